import { rmSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { commitRepository } from "../resolve/registry.js";
import { Project } from "../support/project.js";
import { mixedProject } from "./support.js";

const WORDY = "pub struct Seven;\npub fn n(_: u8, _: u8) -> u8 { return 1; }\n";

test("clippy lints members and build scripts, follows its settings, and leaves check alone", async () => {
  const project = mixedProject({ "util/src/lib.rs": WORDY, "util/build.rs": "fn main() { if 1 == 1 && true {} }" });
  expect(await project.passes(["check"])).not.toContain("needless_return");
  const said = await project.passes(["clippy", "--", "-A", "clippy::eq_op"]);
  expect(said).toContain("needless_return");
  expect(said).toContain("util/build.rs");
  expect(await project.passes(["check", "--explain"])).not.toMatch(/Checking|Restored|clippy/);

  project.write({ "util/build.rs": "fn main() {}" });
  await project.passes(["clippy"]);
  const again = await project.passes(["clippy"]);
  expect(again).toContain("needless_return");
  expect(again).not.toContain("Checking");
  expect(await project.fails(["clippy", "--", "-D", "warnings"])).toContain("error: unneeded `return`");
  await project.passes(["clippy", "-p", "app", "--no-deps", "--", "-D", "warnings"]);
  project.write({ "clippy.toml": "too-many-arguments-threshold = 1" });
  expect(await project.passes(["clippy"])).toContain("too_many_arguments");
});

test("a package outside the workspace that uses a member sees the same crate under clippy", async () => {
  const project = new Project({
    "ws/rabi.toml": '[crates.base]\n[crates.app.dependencies]\nbase = {}\nouter = { path = "../outer" }',
    "ws/base/src/lib.rs": "pub struct T;",
    "outer/rabi.toml": '[crates.outer.dependencies]\nbase = { path = "../ws/base" }',
    "outer/src/lib.rs": "pub fn make() -> base::T { return base::T; }",
    "ws/app/src/main.rs": "fn main() { let _: base::T = outer::make(); }",
  });
  await project.passes(["clippy", "--", "-D", "warnings"], { cwd: "ws" });
});

test("clippy --fix asks for committed files, and keeps a file's mark and line ends", async () => {
  const saved = (text) => `\ufeff// \u{1f980}\n${text}`.replaceAll("\n", "\r\n");
  const before = 'pub fn n() -> usize { let _ = "\u{1f980}"; return 1; }\n';
  const project = new Project({ "rabi.toml": "[crates.util]", "src/lib.rs": saved(before), ".gitignore": "target" });
  expect(await project.fails(["clippy", "--fix"])).toContain("--allow-no-vcs");
  commitRepository(project.root);
  expect(await project.passes(["clippy", "--fix", "--", "-D", "warnings"])).toContain("Fixed src/lib.rs (1 fix)");
  expect(project.read("src/lib.rs")).toBe(saved(before.replace("return 1; ", "1")));
  expect(await project.fails(["clippy", "--fix"])).toContain("--allow-dirty");
});

test("fixes that break the code are taken back", async () => {
  // The tests need the `mut` that the library's own build calls unused.
  const text = "pub fn n() -> u8 {\n    let mut x = 1;\n    #[cfg(test)]\n    { x += 1; }\n    x\n}\n";
  const project = new Project({ "rabi.toml": "[crates.util]", "src/lib.rs": text });
  expect(await project.fails(["clippy", "--fix", "--allow-no-vcs"])).toContain("none was kept");
  expect(project.read("src/lib.rs")).toBe(text);
});

test("fmt formats Rust by its edition, and C only under a .clang-format", async () => {
  const [c, header] = ["int   seven(void){return 7;}\n", "int   seven(void);\n"];
  const project = mixedProject({
    "util/src/lib.rs": "pub   async fn f(){}",
    "app/a.c": c,
    "app/a.h": header,
    "other/b.c": c,
  });
  expect(await project.fails(["fmt", "--check"], { status: 1 })).toContain("util/src/lib.rs");
  await project.passes(["fmt", "--check", "-p", "app"]);
  await project.passes(["fmt"]);
  expect([project.read("util/src/lib.rs"), project.read("app/a.c")]).toEqual(["pub async fn f() {}\n", c]);

  project.write({ ".clang-format": "BasedOnStyle: LLVM" });
  expect(await project.fails(["fmt", "--", "--check"], { status: 1 })).toContain("a.c:1");
  expect(project.read("app/a.c")).toBe(c);
  await project.passes(["fmt"]);
  expect(["app/a.c", "app/a.h", "other/b.c"].map((file) => project.read(file))).toEqual([
    "int seven(void) { return 7; }\n",
    "int seven(void);\n",
    c,
  ]);
});

test("doc links crates, merges their indexes, and redoes only what changed", async () => {
  const project = mixedProject();
  await project.passes(["doc", "-p", "app"]);
  expect(project.read("target/doc/app/fn.ask.html")).toContain('href="../util/struct.Seven.html"');
  expect(project.read("target/doc/crates.js")).toMatch(/"app","util"/);
  expect(project.has("target/doc/src/util/lib.rs.html")).toBe(true);

  project.write({ "app/src/main.rs": "/// See [nothing].\nfn main() {}" });
  const said = await project.passes(["doc", "-p", "app"]);
  expect(said.match(/Documenting \w+/g)).toEqual(["Documenting app"]);
  expect(said).toContain("unresolved link");
  expect(project.has("target/doc/app/fn.ask.html")).toBe(false);

  rmSync(project.path("target"), { recursive: true });
  writeFileSync(project.path("../browser"), '#!/bin/sh\necho "opened $1"', { mode: 0o755 });
  const restored = await project.passes(["doc", "-p", "app", "--open"], {
    env: { BROWSER: project.path("../browser") },
  });
  expect(restored).not.toContain("Documenting");
  expect(restored).toContain(`opened ${project.path("target/doc/app/index.html")}`);

  await project.passes(["clean", "--doc"]);
  await project.passes(["doc", "-p", "app", "--no-deps"]);
  expect(project.has("target/doc/util")).toBe(false);
  await project.fails(["doc", "-p", "app"], { env: { RUSTDOCFLAGS: "-D warnings" } });
  project.write({ "app/src/main.rs": "#![feature(never_type)]\nfn main() {}" });
  expect(await project.fails(["doc", "-p", "app"])).toContain("never_type");
});

test("a rustdoc that cannot merge indexes documents all crates in one action", async () => {
  const project = mixedProject();
  const real = `${await project.output("rustc", ["--print", "sysroot"])}/bin/rustdoc`;
  project.env.RUSTDOC = project.path("../rustdoc");
  writeFileSync(project.env.RUSTDOC, `#!/bin/sh\ncase "$*" in --help|*--merge*) exit 1;; esac\nexec '${real}' "$@"`, {
    mode: 0o755,
  });
  await project.passes(["doc"]);
  expect(project.read("target/doc/app/fn.ask.html")).toContain('href="../util/struct.Seven.html"');
  expect(await project.passes(["doc"])).not.toContain("Documenting");
});
