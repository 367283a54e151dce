// What the name of a symbol or of an archive member says about it.

import picomatch from "picomatch";
import type { ArchiveMember } from "./archive.js";
import { isRustMangled } from "./rust-mangling.js";

/** This goes before the name of an `extern "Rust"` item that the C library has too. */
export const PRIVATE_PREFIX = "__rabi_";

/**
 * These are unmangled, but the compiler makes them, and they are no interface. Older releases call the panic handler
 * `rust_begin_unwind`.
 */
const INTERNAL =
  /^(?:rust_eh_personality|rust_begin_unwind$|__imp_|\.(?:weak|refptr)\.|__(?:real|xmm|ymm)@|DW\.ref\.|anon\.|__rust|__rdl_|__rg_|rust_metadata_)|\.llvm\.\d+$/;

export function isRustObject(member: ArchiveMember): boolean {
  return member.name.endsWith(".rcgu.o");
}

/** Tells whether a member of an rlib was copied from a native library. */
export function isBundled(member: ArchiveMember): boolean {
  return !isRustObject(member) && !member.name.startsWith("lib.rmeta");
}

export function isPlainSymbol(symbol: string): boolean {
  return !isRustMangled(symbol) && !INTERNAL.test(symbol);
}

/** Gives `name` for `name@@V2`, as `.symver` writes it, and for the `name@8` of `stdcall` on 32-bit Windows. */
export function withoutVersion(symbol: string): string {
  return symbol.replace(/^([\w$.]+)@@?[\w.]+$/, "$1");
}

export function isGlob(pattern: string): boolean {
  return /[*?[]/.test(pattern);
}

/**
 * Gives a test of whether one of `patterns` names a symbol, in any version. Patterns may have `*`, `?` and `[...]`, as
 * in a version script.
 */
export function symbolMatcher(patterns: readonly string[]): (symbol: string) => boolean {
  const names = new Set(patterns);
  const globs = patterns
    .filter(isGlob)
    .map((pattern) => picomatch(pattern, { dot: true, nobrace: true, noextglob: true, nonegate: true }));
  const matches = (name: string): boolean => names.has(name) || globs.some((glob) => glob(name));
  return (symbol) => matches(symbol) || (symbol.includes("@") && matches(withoutVersion(symbol)));
}

/** Gives the symbols that `no_mangle` and `export_name` define in these members. */
export function unmangledRustSymbols(members: readonly ArchiveMember[]): string[] {
  return members
    .filter(isRustObject)
    .flatMap((member) =>
      member.symbols.filter((symbol) => isPlainSymbol(symbol) && !isStandardInternal(member, symbol)),
    );
}

/**
 * Older releases leave `rust_panic` unmangled in `std`. An object's name alone does not tell whose its symbols are, since
 * full LTO may name its one object after `std`.
 */
export function isStandardInternal({ name }: ArchiveMember, symbol: string): boolean {
  return symbol === "rust_panic" && /(^|\.)std-[0-9a-f]{16}\.std\..*\.rcgu\.o$/.test(name);
}

/** Removes hashes, escapes and the platform's prefix from a name that a linker has demangled. */
export function readableName(name: string, prefix = ""): string {
  if (/^\w+$/.test(name) && name.startsWith(prefix)) return name.slice(prefix.length).replace(PRIVATE_PREFIX, "");
  const escapes: Record<string, string> = { LT: "<", GT: ">", RF: "&", BP: "*", LP: "(", RP: ")", C: ",", SP: "@" };
  if (!/::h[0-9a-f]{16}$/.test(name)) return name.replace(/\[[0-9a-f]{8,16}\]/g, "");
  return name
    .replace(/::h[0-9a-f]{16}$/, "")
    .replace(/(^|::)_\$/g, "$1$")
    .replace(/\$u([0-9a-f]+)\$/g, (_, code: string) => String.fromCodePoint(Number.parseInt(code, 16)))
    .replace(/\$([A-Z]+)\$/g, (whole, code: string) => escapes[code] ?? whole)
    .replaceAll("..", "::");
}

/** Tells whether `symbol` is the C++ spelling of a function called `name`, in any namespace. */
export function isCxxSpelling(symbol: string, name: string): boolean {
  const part = `${name.length}${name}`;
  return (
    !isRustMangled(symbol) &&
    (symbol.startsWith(`_Z${part}`) || (symbol.startsWith("_ZN") && symbol.includes(`${part}E`)))
  );
}
