// Rust's symbols as people read them. rustc writes each function's name above it in LLVM IR, so only the symbols of
// statics, which are plain paths, have to be decoded here.

import { LEGACY_HASH } from "../binary/rust-mangling.js";

/** Mach-O and 32-bit Windows put one more underscore in front. */
const MANGLED = new RegExp(String.raw`(?<![\w$])_?(_R[A-Z]\w+|_ZN[\w$.]+?${LEGACY_HASH})`, "g");
const LEGACY_PATH = new RegExp(String.raw`^_ZN(\w+)${LEGACY_HASH}$`);
const COMMENTED = /^; (?!Function Attrs)(.+)\n(?:; Function Attrs.*\n)?(?:define|declare) [^@\n]*@"?([\w$.]+)/gm;

export type Demangler = (symbol: string) => string | undefined;

export function demanglerFor(ir: string): Demangler {
  const known = new Map(Array.from(ir.matchAll(COMMENTED), ([, name = "", symbol = ""]) => [symbol, name]));
  return (symbol) => known.get(symbol) ?? plainPath(symbol);
}

export function demangledAssembly(text: string, demangle: Demangler): string {
  return text.replace(MANGLED, (whole, symbol: string) => demangle(symbol) ?? whole);
}

export function demangledIr(text: string, demangle: Demangler): string {
  return text.replace(/([@$])(?:"(_[RZ][^"]*)"|(_[RZ][\w$.]*))/g, (whole, sigil, quoted, bare) => {
    const name = demangle(quoted ?? bare);
    return name === undefined ? whole : `${sigil}"${name.replaceAll('"', "\\22")}"`;
  });
}

function plainPath(symbol: string): string | undefined {
  const [, nesting, rest] = /^_R((?:N[a-z])+)C(\w+)$/.exec(symbol) ?? [];
  if (nesting && rest) return lengthPrefixed(rest, /^(?:s[\da-zA-Z]*_)?(\d+)_?/, nesting.length / 2 + 1);
  const legacy = LEGACY_PATH.exec(symbol)?.[1];
  return legacy && lengthPrefixed(legacy, /^(\d+)/, Number.POSITIVE_INFINITY);
}

function lengthPrefixed(text: string, length: RegExp, most: number): string | undefined {
  const segments: string[] = [];
  for (let rest = text; rest && segments.length < most; ) {
    const match = length.exec(rest);
    if (!match) return undefined;
    const end = match[0].length + Number(match[1]);
    segments.push(rest.slice(match[0].length, end));
    rest = rest.slice(end);
  }
  return segments.join("::");
}
