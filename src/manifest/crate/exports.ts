// The key `export`.

import type { Located } from "../model.js";
import type { TomlValue } from "../toml/value.js";

/** The entry that stands for all that the crate's public headers declare. */
export const HEADERS = "headers";

/** A symbol's name or a glob, with `!` before it to hide what it matches, or `HEADERS`. */
export interface ExportEntry extends Located<string> {
  /** This is set for `export = "headers"`. In a list, that word may also be the name of a symbol. */
  isKeyword?: boolean;
}

export function readExports(value: TomlValue): ExportEntry[] {
  if (value.data === HEADERS) return [{ ...value.located(HEADERS), isKeyword: true }];
  if (!Array.isArray(value.data)) {
    const example = typeof value.data === "string" ? JSON.stringify(value.data) : '"mylib_*"';
    value.expected(`"${HEADERS}" or a list`, `write \`"${HEADERS}"\`, or patterns such as \`[${example}]\``);
  }
  return value.items().map(readEntry);
}

function readEntry(item: TomlValue): ExportEntry {
  const text = item.string();
  if (/^!?$|^!!/.test(text)) {
    item.fail(`\`${text}\` in \`export\` names no symbol`, {
      hint: 'write a name or a pattern, such as "mylib_*" to export or "!mylib_inner_*" to hide',
    });
  }
  return item.located(text);
}
