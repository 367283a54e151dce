// The symbols of a linked file as people read them.

import { unique } from "../base/collections.js";
import { findProgram } from "../base/command.js";
import type { Host } from "../base/host.js";
import { runTool } from "../process/run.js";
import { withoutCopyNumber } from "./rust-mangling.js";
import { readableName } from "./symbols.js";

/** This is short enough for a command line on every system. */
const LONGEST_BATCH = 30_000;

/** Removes the number that LTO adds to a name which it makes global. */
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
  return withoutCopyNumber(withoutLtoSuffix(symbol));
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

/** Gives the function or variable that a section such as `.text.unlikely.NAME` is named after. */
export function symbolOfSection(section: string): string | undefined {
  const prefix =
    /^(?:\.ARM\.ex(?:idx|tab))?\.(?:l?text(?:\.(?:unlikely|hot|startup|exit))?|gcc_except_table|[ls]?rodata|l?data\.rel(?:\.ro)?(?:\.local)?|[lst]?data|[lst]?bss)\./;
  const name = prefix.test(section) ? section.replace(prefix, "").replace(/^\.Lswitch\.table\./, "") : "";
  return /^(?!(str|cst)\d|anon\.|(ro|rel|local|unlikely|hot|startup|exit)$)[A-Za-z_]/.test(name) ? name : undefined;
}
