import { mkdirSync, symlinkSync } from "node:fs";
import path from "node:path";
import { Project, RABI } from "../support/project.js";

/** Puts `rabi` in the project's `PATH`. */
export function withRabiInPath(project) {
  const bin = path.join(project.scratch, "bin");
  mkdirSync(bin);
  symlinkSync(RABI, path.join(bin, "rabi"));
  project.env.PATH = [bin, project.env.PATH ?? process.env.PATH].join(path.delimiter);
  return project;
}

/** A program that calls C and uses a library. */
export function mixedProject(files = {}, options = {}) {
  const usual = {
    "rabi.toml": '[crates.util]\n\n[crates.app]\ndependencies = ["util"]\nsources = ["*.c"]\n',
    "util/src/lib.rs": "/// A number.\npub struct Seven;\n",
    "app/a.c": "int seven(void) { return 7; }\n",
    "app/src/main.rs": `extern "C" {
    fn seven() -> i32;
}

/// Asks C, for a [util::Seven].
fn ask(_: util::Seven) -> i32 {
    unsafe { seven() }
}

fn main() {
    println!("{}", ask(util::Seven));
}

#[test]
fn asks() {
    assert_eq!(ask(util::Seven), 7);
}
`,
  };
  return new Project({ ...usual, ...files }, options);
}

export async function messagesOf(project, args) {
  const { stdout } = await project.rabi([...args, "--message-format=json"]);
  return stdout.split("\n").map((line) => JSON.parse(line));
}
