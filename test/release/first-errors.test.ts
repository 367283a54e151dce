// The errors that a new user meets first, each pinned whole. A change of wording shows here, to be read as that user would.

import { expect, test } from "vitest";
import { Project } from "../support/project.js";

const MAIN = { "src/main.rs": "fn main() {}\n" };
const app = (keys = "", files = MAIN) => ({ "rabi.toml": `[crates.app]\n${keys}\n`, ...files });
const WITH_C = 'sources = ["*.c"]';
const C_PROGRAM = `type = "bin"\n${WITH_C}`;
const calling = (attribute = "") => ({
  "src/main.rs": `${attribute}extern "C" {\n    fn half(x: i32);\n}\nfn main() {\n    unsafe { half(1) }\n}\n`,
});

const MISTAKES = {
  "no manifest": ["build", {}],
  "broken TOML": ["build", { "rabi.toml": "[crates.app\n", ...MAIN }],
  "cargo's table in a rabi.toml": ["build", { "rabi.toml": '[package]\nname = "app"\n', ...MAIN }],
  "a misspelt key": ["build", app('source = ["*.c"]')],
  "a string for a list": ["build", app('sources = "half.c"')],
  "a list of defines": ["build", app('defines = ["DEBUG=1"]')],
  "a header among the sources": ["build", app('sources = ["half.h"]', { ...MAIN, "half.h": "" })],
  "a crate with no code": ["build", app("", {})],
  "a misspelt source": ["build", app('sources = ["c/util.c"]', { ...MAIN, "c/utils.c": "" })],
  "a missing dependency": ["build", app('dependencies = { util = { path = "util" } }')],
  "a native library under `link`": ["build", app('link = ["z"]')],
  "a header in another folder": ["build", app(C_PROGRAM, { "main.c": '#include "util.h"\n', "include/util.h": "" })],
  "a missing header": ["build", app(C_PROGRAM, { "main.c": "#include <nowhere.h>\n" })],
  "a missing library": ["build", app("", calling('#[link(name = "nowhere")]\n'))],
  "an undefined symbol": ["build", app("", calling())],
  "a symbol that is defined twice": [
    "build",
    app(C_PROGRAM, { "main.c": "int count = 1;\nint main(void) { return count; }\n", "more.c": "int count = 2;\n" }),
  ],
  "a `main` in both languages": ["build", app(WITH_C, { ...MAIN, "demo.c": "int main(void) { return 0; }\n" })],
  "a mismatch between Rust and C": ["build", app(WITH_C, { ...calling(), "half.c": "void half(double x) {}\n" })],
  "a library to run": ["run", app("", { "src/lib.rs": "" })],
  "an unknown command": ["biuld", {}],
  "an unknown flag": ["build --relase", {}],
  "an unknown program": ["run --bin ap", app()],
  "an unknown target": ["build --target aarch64-linux-musl", app()],
};

/** What other programs word, and what differs between machines. */
function ownWords(stderr, project) {
  return stderr
    .replaceAll(project.root, "PROJECT")
    .replace(/^main\.c:.*?(?=^error: could not compile)/ms, "[the compiler's error]\n")
    .replace(/(^ +\/.*\n)+/gm, "          [the system's folders]\n");
}

test.each(Object.keys(MISTAKES))("%s", async (name) => {
  const [line, files] = MISTAKES[name];
  const project = new Project(files, { env: { RABI_RESIDENT: "0", NO_COLOR: "1" } });
  const { exitCode, stdout, stderr } = await project.rabi([...line.split(" "), "--quiet"]);
  expect(stdout).toBe("");
  expect(`\n$ rabi ${line}\n${ownWords(stderr, project).trimEnd()}\n[exit status ${exitCode}]\n`).toMatchSnapshot();
});
