// The list of a shared library's exports, in each linker's form.
import type { LinkStyle } from "../toolchain/target.js";
import { globalPatterns, versionScript } from "./version-script.js";

export interface Export {
  name: string;
  /** Windows reaches a variable in a DLL another way than a function, and must be told which it is. */
  data: boolean;
}

/** Gives the exports in a list that rustc wrote. */
export function readExportList(style: LinkStyle, text: string): Export[] {
  if (style === "elf" || style === "elf-direct") return globalPatterns(text).map((name) => ({ name, data: false }));
  const lines = text.split("\n").map((line) => line.trim());
  if (style === "darwin") return lines.filter(Boolean).map((line) => ({ name: line.slice(1), data: false }));
  return lines.slice(lines.indexOf("EXPORTS") + 1).flatMap((line) => {
    const [, quoted, plain, data] = line.match(/^(?:"(.*)"|(\S+))(\s+DATA)?$/) ?? [];
    const name = quoted ?? plain;
    return name === undefined ? [] : [{ name, data: data !== undefined }];
  });
}

/** For WebAssembly rustc writes no list, and names each export on the line. */
export function exportsOnLine(style: LinkStyle, words: readonly string[]): Export[] {
  const names = style === "wasm" ? words.filter((_, at) => words[at - 1] === "--export") : [];
  return names.map((name) => ({ name, data: false }));
}

/** Removes the exports of these symbols from a line for WebAssembly. */
export function withoutExports(words: readonly string[], symbols: ReadonlySet<string>): string[] {
  const startsPair = (at: number): boolean => words[at] === "--export" && symbols.has(words[at + 1] ?? "");
  return words.filter((_, at) => !startsPair(at) && !startsPair(at - 1));
}

export function exportList(style: LinkStyle, exports: readonly Export[]): string {
  if (style === "elf" || style === "elf-direct") return versionScript(exports.map(({ name }) => name));
  if (style === "darwin") return exports.map(({ name }) => `_${name}\n`).join("");
  return `EXPORTS\n${exports.map(({ name, data }) => `  "${name}"${data ? " DATA" : ""}\n`).join("")}`;
}
