// The symbols of a linked file as people read them, and the crate that a Rust symbol comes from.

import { unique } from "../base/collections.js";
import type { Host } from "../base/host.js";
import { findProgram } from "../base/process.js";
import { runTool } from "../process/run.js";
import { readableName } from "./symbols.js";

/** Short enough for a command line on every system. */
const LONGEST_BATCH = 30_000;

/** Without the number that LTO adds to a name which it makes global. */
export function withoutLtoSuffix(symbol: string): string {
  return symbol.replace(/\.(llvm|lto_priv)\.\d+$/, "");
}

/** Demangles Rust's and C++'s names with LLVM's or binutils' tool. Where neither is installed, they stay as they are. */
export async function demanglerOf(host: Host, symbols: readonly string[]): Promise<(symbol: string) => string> {
  const program = findProgram(host, "llvm-cxxfilt") ?? findProgram(host, "c++filt");
  const mangled = unique(symbols.filter((symbol) => /^_[RZ]/.test(symbol)).map(stemOf));
  const names = new Map<string, string>();
  for (const batch of batches(mangled)) {
    const result = program ? await runTool(host, { program, args: ["-n", ...batch], cwd: host.cwd }) : undefined;
    const lines = result?.succeeded ? result.stdout.split(/\r?\n/) : [];
    for (const [at, symbol] of batch.entries()) names.set(symbol, lines[at] || symbol);
  }
  return (symbol) => readableName(names.get(stemOf(symbol)) ?? withoutLtoSuffix(symbol));
}

/** LLVM numbers the copies of a Rust symbol, and the tools take such a name for C++. */
function stemOf(symbol: string): string {
  return withoutLtoSuffix(symbol).replace(/(17h[\da-f]{16}E)\..*$/, "$1");
}

function batches(words: readonly string[]): string[][] {
  const all: string[][] = [];
  let length = Number.POSITIVE_INFINITY;
  for (const word of words.filter((one) => one.length < LONGEST_BATCH)) {
    length += word.length + 1;
    if (length > LONGEST_BATCH) {
      all.push([]);
      length = word.length;
    }
    all.at(-1)?.push(word);
  }
  return all;
}

/**
 * The crates in whose source a Rust symbol may be defined, the likeliest first; none for any other symbol. The legacy
 * form names a method by its type and its trait, and the `impl` may lie with either.
 */
export function cratesNamedBy(symbol: string): string[] {
  const legacy = symbol.match(/^_ZN(\d+)(.*)17h[\da-f]{16}E/);
  if (legacy) {
    const first = legacy[2]?.slice(0, Number(legacy[1])) ?? "";
    if (!first.includes("$")) return [first];
    const [type = "", ...others] = first.split("$u20$as$u20$");
    return [type, ...others.slice(-1)].flatMap((part) => part.match(/(?:^|\$)([A-Za-z_]\w*)\.\./)?.[1] ?? []);
  }
  const [, length, rest = ""] = symbol.match(/^_R\w*?Cs[\da-zA-Z]*_(\d+)_?(\w+)/) ?? [];
  return length ? [rest.slice(0, Number(length))] : [];
}

/** The function or variable for whose sake a compiler made a section such as `.text.unlikely.NAME`. */
export function symbolOfSection(section: string): string | undefined {
  const prefix =
    /^(?:\.ARM\.ex(?:idx|tab))?\.(?:l?text(?:\.(?:unlikely|hot|startup|exit))?|gcc_except_table|[ls]?rodata|l?data\.rel(?:\.ro)?(?:\.local)?|[lst]?data|[lst]?bss)\./;
  const name = prefix.test(section) ? section.replace(prefix, "").replace(/^\.Lswitch\.table\./, "") : "";
  return /^(?!(str|cst)\d|anon\.|(ro|rel|local|unlikely|hot|startup|exit)$)[A-Za-z_]/.test(name) ? name : undefined;
}
