import { chmodSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import path from "node:path";
import { execaSync } from "execa";
import { vi } from "vitest";

export function which(name) {
  return execaSync("sh", ["-c", 'command -v "$1"', "sh", name]).stdout;
}

const SHELL_BASICS = ["sh", "env", "cat", "cp", "ln", "mkdir", "mkfifo", "mv", "rm"];

/** A PATH with only Node, rustc, the shell's basics and these programs on it: no clang, no lld and no cargo. */
export function plainRustPath(project, programs = ["cc", "as", "ld", "ar"]) {
  const folder = path.join(project.scratch, `bin-${programs.length}`);
  mkdirSync(folder);
  symlinkSync(process.execPath, path.join(folder, "node"));
  symlinkSync(path.join(execaSync("rustc", ["--print", "sysroot"]).stdout, "bin/rustc"), path.join(folder, "rustc"));
  for (const program of [...SHELL_BASICS, ...programs]) symlinkSync(which(program), path.join(folder, program));
  return folder;
}

/** Writes a shell script into the project, and gives its path. */
export function script(project, name, body) {
  project.write({ [name]: `#!/bin/sh\n${body}\n` });
  chmodSync(project.path(name), 0o755);
  return project.path(name);
}

/** Makes a prebuilt shared library from C text. */
export async function sharedLibrary(project, name, source, flags = []) {
  mkdirSync(path.dirname(project.path(name)), { recursive: true });
  await project.output("cc", ["-shared", "-fPIC", "-x", "c", "-", "-o", name, ...flags], { input: source });
}

/** Builds a C program with the system's compiler, as a user of a library would, and gives what it prints. */
export async function runC(project, args) {
  const program = path.join(project.scratch, "c-program");
  await project.output("cc", [...args, "-o", program]);
  return project.output(program);
}

/** The names that a shared library exports, with their versions. */
export async function exportsOf(project, library) {
  const table = await project.output("nm", ["--dynamic", "--defined-only", "--format=posix", library]);
  return [...table.matchAll(/^(\S+) [^A]/gm)].map((match) => match[1]).sort();
}

/** The values of one kind of entry in a file's dynamic section, such as NEEDED or SONAME. */
export async function dynamicEntries(project, file, kind) {
  const section = await project.output("readelf", ["--dynamic", file]);
  return [...section.matchAll(new RegExp(`\\(${kind}\\).*\\[(.*)\\]`, "g"))].map((match) => match[1]);
}

/** A process that has ended but is not yet reaped does not count. */
export function isRunning(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

export function until(condition) {
  return vi.waitUntil(condition, { timeout: 120_000, interval: 25 });
}

export function occurrences(text, part) {
  return text.split(part).length - 1;
}

/** Rust for a program that prints an expression, with `extern "C"` declarations for it to use. */
export function printing(expression, declarations = "", attributes = "") {
  const block = declarations && `${attributes} extern "C" { ${declarations} }\n`;
  return `${block}#[allow(unused_unsafe)] fn main() { println!("{:?}", unsafe { ${expression} }); }\n`;
}

/** Rust for a build script that prints these lines. */
export function directing(...lines) {
  return `fn main() { ${lines.map((line) => `println!("{}", r##"${line}"##);`).join("\n")} }\n`;
}
