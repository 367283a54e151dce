import { expect, test } from "vitest";
import { commitRepository } from "../resolve/registry.js";
import { scratchFolder } from "../support/folder.js";
import { Project } from "../support/project.js";
import { printing, script, which } from "../support/tools.js";
import { explainedRun, secondCheckout, touch } from "./support.js";

const withMacro = (expression, files = {}) =>
  new Project({
    "rabi.toml": '[crates.app]\ndependencies = ["reader"]\n[crates.reader]\ntype = ["proc-macro"]',
    "reader/src/lib.rs": `#[proc_macro] pub fn read(_: proc_macro::TokenStream) -> proc_macro::TokenStream {
      format!("{}", ${expression}).parse().unwrap() }`,
    "app/src/main.rs": printing("reader::read!()"),
    ...files,
  });

test("a file that only a macro reads counts, and no other file of the package does", async () => {
  const project = withMacro('std::fs::read_to_string("app/data/n").unwrap()', { "app/data/n": "0" });
  expect(await project.run()).toBe("0");
  project.write({ "app/data/n": "1" });
  expect(await project.run()).toBe("1");
  touch(project, "reader/src/lib.rs");
  project.write({ "app/notes.txt": "This alone starts nothing." });
  expect((await explainedRun(project)).ran).toEqual([]);

  const other = secondCheckout(project);
  other.write({ "app/data/n": "9" });
  expect(await other.run()).toBe("9");
});

test("a macro's variables count, and so does the folder that it asks for", async () => {
  const project = withMacro(
    'std::env::var("LEVEL").unwrap().len() + std::env::var("CARGO_MANIFEST_DIR").unwrap().len()',
  );
  const expected = (checkout, level) => String(checkout.path("app").length + level.length);
  const other = secondCheckout(project);
  for (const [checkout, LEVEL] of [
    [project, "a"],
    [project, "abc"],
    [other, "abc"],
  ]) {
    expect(await checkout.run([], { env: { LEVEL } })).toBe(expected(checkout, LEVEL));
  }
});

/** A program over a downloaded package with this build script. `cc` stands in for the crate of that name. */
function withDownloadedScript(main, library) {
  const manifest = (name, more = "") => `[package]\nname = "${name}"\nversion = "1.0.0"\nedition = "2021"\n${more}`;
  const address = commitRepository(
    scratchFolder({
      "Cargo.toml": manifest("fetched", main.includes("cc::") ? '[build-dependencies]\ncc = { path = "cc" }' : ""),
      "build.rs": `fn main() { ${main} }`,
      "src/lib.rs": library,
      "n.c": "#include <outside.h>\nint n(void) { return N + BY_COMPILER; }",
      "cc/Cargo.toml": manifest("cc"),
      "cc/src/lib.rs": `use std::{env::var, process::Command};
        pub fn compile() {
          let (out, cc) = (var("OUT_DIR").unwrap(), var("CC").unwrap());
          assert!(Command::new(cc).args(["-fPIC", "-c", "n.c", "-o", &format!("{out}/n.o")]).status().unwrap().success());
          assert!(Command::new("ar").args(["rcs", "libn.a", "n.o"]).current_dir(&out).status().unwrap().success());
          println!("cargo:rerun-if-env-changed=CC\\ncargo:rustc-link-search={out}\\ncargo:rustc-link-lib=static=n");
        }`,
    }),
  );
  const project = new Project({
    "Cargo.toml": manifest("app", `[dependencies]\nfetched = { git = "${address}" }`),
    "src/main.rs": printing("fetched::value()"),
  });
  project.env.CARGO_HOME = project.path("../cargo-home");
  return project;
}

test("a downloaded script that compiles C is shared, while its compiler and system headers stay the same", async () => {
  const project = withDownloadedScript(
    "cc::compile()",
    'extern "C" { fn n() -> i32; } pub fn value() -> i32 { unsafe { n() } }',
  );
  const compiler = (name, n) => script(project, "../tools/mycc", `exec ${which(name)} -DBY_COMPILER=${n} "$@"`);
  Object.assign(project.env, { CC: compiler("gcc", 10), C_INCLUDE_PATH: project.path("../system") });
  project.write({ "../system/outside.h": "#define N 1" });
  expect(await project.run()).toBe("11");
  expect(await explainedRun(secondCheckout(project))).toMatchObject({ printed: "11", ran: [] });
  project.write({ "../system/outside.h": "#define N 2" });
  expect(await secondCheckout(project).run()).toBe("12");
  compiler("clang", 20);
  expect(await project.run()).toBe("22");
  project.write({ "../system/outside.h": "#define N 3" });
  expect(await project.run()).toBe("23");
});

test("a downloaded script that asks another program follows that program and what it reads", async () => {
  const project = withDownloadedScript(
    `let said = std::process::Command::new("probe-tool").output().map(|o| o.stdout.len()).unwrap_or(0);
     println!("cargo:rerun-if-changed=build.rs\\ncargo:rustc-env=SAID={said}{}", std::env::var("EXTRA").unwrap_or_default());`,
    'pub fn value() -> u32 { env!("SAID").parse().unwrap() }',
  );
  project.env.PATH = `${project.path("../tools")}:${process.env.PATH}`;
  expect(await project.run()).toBe("0");
  expect(await project.run([], { env: { EXTRA: "7" } })).toBe("7");
  script(project, "../tools/probe-tool", `cat ${project.path("../answer")}`);
  project.write({ "../answer": "a" });
  expect(await project.run()).toBe("1");
  project.write({ "../answer": "abc" });
  expect(await secondCheckout(project).run()).toBe("3");
});

test("a downloaded script's other programs may read the clock, and tie it to the environment", async () => {
  const project = withDownloadedScript(
    `let said = std::process::Command::new("perl").args(["-e", "time; print $ENV{LEVEL}"]).output().unwrap().stdout;
     println!("cargo:rustc-env=SAID={}", said[0] as char);`,
    'pub fn value() -> u32 { env!("SAID").parse().unwrap() }',
  );
  expect(await project.run([], { env: { LEVEL: "1" } })).toBe("1");
  const env = { LEVEL: "1", GITHUB_SHA: "0123" };
  expect(await explainedRun(secondCheckout(project), { env })).toMatchObject({ printed: "1", ran: [] });
  expect(await secondCheckout(project).run([], { env: { LEVEL: "2" } })).toBe("2");
});
