// Looks into a manifest without ever failing, for checks that also meet keys which nothing else reads.

import type { TomlValue } from "../toml/value.js";

/** Gives the value below these keys, or undefined if one is missing or is not in a table. */
export function at(table: TomlValue | undefined, ...keys: string[]): TomlValue | undefined {
  return keys.reduce((value, key) => (value?.isTable ? value.get(key) : undefined), table);
}

/** Gives the entries of a table or the items of a list, and nothing for any other value. */
export function partsOf(value: TomlValue | undefined): TomlValue[] {
  return value?.isTable ? value.entries() : value?.isList ? value.items() : [];
}
