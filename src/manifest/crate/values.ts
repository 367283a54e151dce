// Kinds of value that several of a crate's keys take.

import type { TomlValue } from "../toml/value.js";

export function globOf(item: TomlValue): string {
  const pattern = item.slashed();
  if (/^!?$/.test(pattern)) item.fail(`\`${item.name}\` has an empty pattern`, { hint: "remove it" });
  return pattern;
}

/** Gives a glob that matches this path alone. It has no backslash, which a manifest would take for a separator. */
export function literalGlob(file: string): string {
  return file.replace(/[*?[{(]/g, "[$&]").replace(/^!/, "./!");
}

/** The value of a macro as C spells it. */
export function macroText(entry: TomlValue): string {
  const { data } = entry;
  if (typeof data === "object") return entry.expected("a string, a number, `true` or `false`");
  if (typeof data === "boolean") return data ? "1" : "0";
  if (typeof data === "bigint") return String(data);
  if (typeof data === "number") {
    if (!Number.isFinite(data)) entry.expected("a number that C can spell");
    // `2.0` must stay a double in C.
    return /^-?\d+$/.test(String(data)) ? `${data}.0` : String(data);
  }
  if (/[\r\n]/.test(data)) entry.fail("a C macro cannot span lines", { hint: "write its value on one line" });
  return entry.string();
}

/** What goes between `lib` and `.so`. */
export function readOutputName(value: TomlValue): string {
  const name = value.string();
  if (/^[\p{L}\p{N}_][\p{L}\p{N}_.+-]*$/u.test(name) && !/\.(so|a|dll|dylib|lib|exe)$/.test(name)) return name;
  return value.fail(`\`${name}\` cannot be the name of a library or a program`, {
    hint: 'use letters, digits and `_.+-`, with no folder and no suffix: "zip" gives libzip.so',
  });
}
