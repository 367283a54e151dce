import { chmodSync, existsSync, lstatSync, readFileSync, statSync, symlinkSync } from "node:fs";
import path from "node:path";
import { execa } from "execa";
import fastGlob from "fast-glob";
import toml from "toml";
import { describe, expect, test } from "vitest";
import { createProject } from "../../src/scaffold/create-project.js";
import { scratchFolder } from "../support/folder.js";
import { testHost } from "../support/host.js";

function place(files = {}, env = {}) {
  const root = scratchFolder(files);
  const read = (name) => readFileSync(path.join(root, name), "utf8");
  const create = async (folder, options = {}) => {
    const host = testHost(root, env);
    await createProject(host, { folder, vcs: "none", existing: false, ...options });
    return host.events;
  };
  const tree = () => fastGlob.sync("**", { cwd: root, dot: true, onlyFiles: false }).sort();
  return {
    root,
    read,
    create,
    tree,
    has: (name) => existsSync(path.join(root, name)),
    manifest: (name) => toml.parse(read(name)),
    /** The error of a run that must fail and change nothing. */
    async refuses(folder, options) {
      const before = tree();
      const error = await create(folder, options).then(expect.unreachable, (thrown) => thrown);
      expect(error.name, error.stack).toBe("RabiError");
      expect(tree()).toEqual(before);
      return `${error.message}\n${error.diagnostics[0].hint}`;
    },
  };
}

describe("a new project", () => {
  test("is named after its folder, and says what was made", async () => {
    const here = place();
    const events = await here.create("deep/er/hello", { edition: "2018" });
    expect(here.manifest("deep/er/hello/rabi.toml")).toEqual({
      crates: { hello: { version: "0.1.0", edition: "2018" } },
    });
    expect(events).toEqual([{ type: "status", verb: "Created", text: "program `hello` in deep/er/hello" }]);
  });

  test("gets a repository unless it lies in one", async () => {
    const here = place();
    await here.create("outer", { vcs: undefined, kind: "workspace" });
    expect(here.has("outer/.git/HEAD")).toBe(true);
    expect(here.read("outer/.gitignore")).toContain("/target/\n");
    await here.create("outer/inner", { vcs: undefined });
    await here.create("plain");
    expect(["outer/inner/.git", "outer/inner/.gitignore", "plain/.git"].filter(here.has)).toEqual([]);
  });

  test("needs git only when asked for it", async () => {
    const here = place({}, { PATH: "" });
    expect(await here.refuses("a", { vcs: "git" })).toContain("--vcs none");
    await here.create("a", { vcs: undefined });
    expect(here.has("a/rabi.toml")).toBe(true);
  });

  test.each([
    ["1st", "start with a letter", "--name my-1st"],
    ["my app", "ASCII letters", "--name my-app"],
    ["café", "ASCII letters", "--name cafe"],
    ["fn", "keyword", "--name my-fn"],
    ["proc-macro", "Rust's own libraries", "--name my-proc-macro"],
    ["deps", "collide", "--name my-deps"],
    ["x".repeat(65), "longer than 64", "--name my-crate"],
  ])("cannot be named %s", async (name, reason, advice) => {
    const message = await place().refuses(name);
    expect(message).toContain(reason);
    expect(message).toContain(advice);
  });

  test("refuses an unknown edition", async () => {
    expect(await place().refuses("a", { edition: "2020" })).toContain("`2021`");
  });

  test("replaces nothing", async () => {
    const here = place({ "folder/note": "", file: "", "made/Cargo.toml": "", "half/include/half/half.h": "mine" });
    symlinkSync("nowhere", path.join(here.root, "broken"));
    expect(await here.refuses("folder")).toContain("rabi init");
    expect(await here.refuses("file", { existing: true })).toContain("not a folder");
    expect(await here.refuses("broken")).toContain("already exists");
    expect(await here.refuses("made", { existing: true })).toContain("made/Cargo.toml` already exists");
    expect(await here.refuses("half", { existing: true, kind: "cdylib" })).toContain("half.h` already exists");
    expect(here.read("half/include/half/half.h")).toBe("mine");
  });

  test("is taken back when a step fails", async () => {
    const here = place(
      { "blocked/src": "a file", "bin/git": "#!/bin/sh\n/bin/mkdir .git; exit 1\n" },
      { PATH: "../bin:bin" },
    );
    chmodSync(path.join(here.root, "bin/git"), 0o755);
    expect(await here.refuses("blocked", { existing: true, kind: "mixed" })).toContain("cannot write");
    expect(await here.refuses("fresh", { vcs: "git" })).toContain("`git init` failed");
  });
});

describe("init", () => {
  test.each([
    [{ "src/main.rs": "" }, undefined, {}],
    [{ "src/lib.rs": "" }, undefined, {}],
    [{ "main.rs": "" }, undefined, { root: "main.rs", type: "bin" }],
    [{ "old.rs": "fn main() {}" }, undefined, { root: "old.rs", type: "bin" }],
    [{ "src/main.rs": "", "src/lib.rs": "" }, undefined, {}],
    [{ "src/lib.rs": "" }, "cdylib", { type: "cdylib" }],
    [{ "src/main.rs": "", "old/notes": "" }, "bin", { path: "." }],
    [
      { "src/main.rs": "", "src/a/b.cpp": "", "include/b.h": "" },
      "mixed",
      { sources: ["src/**/*.cpp"], include: ["include"], cflags: ["-Wall", "-Wextra"] },
    ],
    [{ "src/main.rs": "", "src/b.c": "", "build.rs": "" }, undefined, {}],
    [{ "prog.c": "int\nmain(void) {}" }, undefined, { type: "bin", sources: ["*.c"], edition: undefined }],
    [{ "a.c": "" }, "staticlib", { type: "staticlib", sources: ["*.c"], export: ["*"], edition: undefined }],
  ])("adopts %j as %s", async (files, kind, keys) => {
    const here = place(files);
    const before = here.tree();
    await here.create(".", { existing: true, name: "old", kind });
    expect(here.manifest("rabi.toml").crates.old).toEqual({ version: "0.1.0", edition: "2021", ...keys });
    expect(here.tree()).toEqual([...before, "rabi.toml"].sort());
    for (const [name, text] of Object.entries(files)) expect(here.read(name)).toBe(text);
  });

  test("names the C that it leaves out of a crate in Rust", async () => {
    const here = place({ "src/main.rs": "", "c/in.c": "", "third/out.c": "" });
    const events = await here.create(".", { existing: true, name: "old" });
    expect(events.at(-1).diagnostic.notes).toEqual(["these are not in `sources`: `third/out.c`"]);
  });

  test("makes a workspace of the crates below it, and keeps a .gitignore", async () => {
    const here = place({ "a/rabi.toml": "", "libs/b/Cargo.toml": "", ".gitignore": "mine" });
    await here.create(".", { existing: true, name: "all", kind: "workspace", vcs: "git" });
    expect(here.manifest("rabi.toml")).toEqual({ workspace: { members: ["a", "libs/b"] } });
    expect(here.read(".gitignore")).toBe("mine");
  });
});

describe("inside a workspace", () => {
  test("the crate joins the root, not the member around it, and shares its edition", async () => {
    const here = place({
      "rabi.toml": '[workspace]\nmembers = ["a"]\nedition = "2018"\n',
      "a/rabi.toml": "[crates.a]",
    });
    await here.create("a/b");
    expect(here.manifest("rabi.toml").workspace.members).toEqual(["a", "a/b"]);
    expect(here.read("a/rabi.toml")).toBe("[crates.a]");
    expect(here.manifest("a/b/rabi.toml").crates.b).toEqual({ version: "0.1.0" });
  });

  test("a pattern that covers the folder, or an exclusion, leaves the manifest alone", async () => {
    const text = "[workspace]\nmembers = ['.\\libs\\*']\nexclude = ['aside']\n";
    const here = place({ "rabi.toml": text });
    expect(await here.create("libs/one")).toHaveLength(2);
    expect(await here.create("aside/two")).toHaveLength(1);
    expect(here.read("rabi.toml")).toBe(text);
    expect(await here.refuses("libs/nested", { kind: "workspace" })).toContain("exclude");
  });

  test("a name or place in use, a broken manifest or a wrong `members` is refused", async () => {
    const taken = place({ "rabi.toml": '[workspace]\nmembers = ["x"]', "x/rabi.toml": "[crates.my_lib]" });
    expect(await taken.refuses("my-lib")).toContain("already exists");
    await place({ "rabi.toml": "[workspace" }).refuses("a");
    expect(await place({ "rabi.toml": "[workspace]\nmembers = 3" }).refuses("a")).toContain("must be a list");
    expect(await place({ "rabi.toml": "[crates.app]" }).refuses("app/sub")).toContain('path = "."');
  });

  test("a linked manifest stays a link, with its permissions", async () => {
    const here = place({ "real.toml": "[workspace]\n" });
    chmodSync(path.join(here.root, "real.toml"), 0o664);
    symlinkSync("real.toml", path.join(here.root, "rabi.toml"));
    await here.create("a");
    expect(lstatSync(path.join(here.root, "rabi.toml")).isSymbolicLink()).toBe(true);
    expect(statSync(path.join(here.root, "real.toml")).mode & 0o777).toBe(0o664);
    expect(here.read("real.toml")).toBe('[workspace]\nmembers = ["a"]\n');
  });

  test("cargo still loads a Cargo workspace that crates have joined", async () => {
    const here = place({ "Cargo.toml": '[workspace]\nresolver = "2"\n[workspace.package]\nedition = "2021"\n' });
    await here.create("shared", { kind: "cdylib" });
    await here.create("odd [1]", { kind: "mixed", name: "both" });
    const { stdout } = await execa("cargo", ["metadata", "--no-deps", "--format-version=1"], { cwd: here.root });
    expect(JSON.parse(stdout).packages).toMatchObject([
      { name: "shared", edition: "2021", targets: [{ crate_types: ["cdylib"] }] },
      { name: "both", metadata: { rabi: { sources: ["c/**/*.c"] } } },
    ]);
  });
});
