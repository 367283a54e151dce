// How Rust's mangled names are recognised, in the legacy form (`_ZN...`) and in v0 (`_R...`).

/** A legacy name ends in a hash, which tells it from a name of C++. This is the source of a regular expression. */
export const LEGACY_HASH = "17h[0-9a-f]{16}E";
/** A v0 name goes on with the letter for a kind of path. This serves both in a regular expression and in a glob. */
const V0_PATH = "[CMXYNI]";

const MANGLED = new RegExp(String.raw`^_(?:ZN.*${LEGACY_HASH}|R${V0_PATH}.*\d)`);
const LEGACY_PARTS = new RegExp(String.raw`^_ZN(\d+)(.*)${LEGACY_HASH}`);
const LEGACY_COPY = new RegExp(String.raw`(${LEGACY_HASH})\..*$`);

export function isRustMangled(symbol: string): boolean {
  return MANGLED.test(symbol);
}

/**
 * Matches a crate's mangled name at `lastIndex` in a string table, where each name ends in a zero byte. The compiler's own
 * symbols, such as the allocator's, are mangled too, but they are the same for every crate, and do not match.
 */
export const CRATE_SYMBOL_IN_TABLE = new RegExp(
  String.raw`_ZN[^\0]*${LEGACY_HASH}[.\0]|_R(?![^\0]{0,24}7___rustc)${V0_PATH}[^\0]*\d`,
  "y",
);

/**
 * These globs export Rust's mangled names in a version script. `--fast` does not check the names that match
 * `CRATE_SYMBOL_IN_TABLE`, so its library has to export them all.
 */
export const RUST_SYMBOL_GLOBS = [`_ZN*17h${"?".repeat(16)}E`, `_R${V0_PATH}*`];

/** Removes the number that LLVM adds to each further copy of a legacy name. */
export function withoutCopyNumber(symbol: string): string {
  return symbol.replace(LEGACY_COPY, "$1");
}

/**
 * Gives the crates in whose source a Rust symbol may be defined, the likeliest first, and none for any other symbol. The
 * legacy form names a method by its type and its trait, and the `impl` may lie with either.
 */
export function cratesNamedBy(symbol: string): string[] {
  const legacy = symbol.match(LEGACY_PARTS);
  if (legacy) {
    const first = legacy[2]?.slice(0, Number(legacy[1])) ?? "";
    if (!first.includes("$")) return [first];
    const [type = "", ...others] = first.split("$u20$as$u20$");
    return [type, ...others.slice(-1)].flatMap((part) => part.match(/(?:^|\$)([A-Za-z_]\w*)\.\./)?.[1] ?? []);
  }
  const [, length, rest = ""] = symbol.match(/^_R\w*?Cs[\da-zA-Z]*_(\d+)_?(\w+)/) ?? [];
  return length ? [rest.slice(0, Number(length))] : [];
}
