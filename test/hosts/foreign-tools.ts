// conda-forge's Rust with the standard libraries for macOS and MSVC, and Apple's own linker and object tools.
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import path from "node:path";
import { execaSync } from "execa";

export const FOREIGN = path.join(homedir(), ".cache/rabi-test/foreign-std");
export const foreignTool = (name) => path.join(FOREIGN, "bin", name);

export function appleTool(name) {
  const pattern = new RegExp(`^arm64-apple-darwin[\\d.]+-${name}$`);
  return foreignTool(readdirSync(path.join(FOREIGN, "bin")).find((file) => pattern.test(file)));
}

export function put(file, text, mode = 0o644) {
  mkdirSync(path.dirname(file), { recursive: true });
  writeFileSync(file, text, { mode });
  return file;
}

export const putScript = (file, body) => put(file, `#!/bin/sh\n${body}\n`, 0o755);

/** A rustc that says it runs on `triple`, and compiles for that unless it is told otherwise. */
export function posingRustc(file, triple) {
  const rustc = foreignTool("rustc");
  return putScript(
    file,
    `case "$*" in
      -vV) '${rustc}' -vV | sed 's/^host: .*/host: ${triple}/';;
      *--target*) exec '${rustc}' "$@";;
      *) exec '${rustc}' --target ${triple} "$@";;
    esac`,
  );
}

/** What the standard library for `triple` leaves to the system. */
export function systemSymbols(triple) {
  const folder = path.join(FOREIGN, "lib/rustlib", triple, "lib");
  const rlibs = readdirSync(folder).filter((name) => name.endsWith(".rlib"));
  const symbols = (option) => execaSync("llvm-nm-22", [option, "-j", ...rlibs], { cwd: folder }).stdout.split("\n");
  const defined = new Set(symbols("--defined-only"));
  return [...new Set(symbols("-u"))].filter(
    (name) => /^[\w$]+$/.test(name) && !defined.has(name) && !/^__?R|^section/.test(name),
  );
}
