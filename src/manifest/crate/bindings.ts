// `[crates.NAME.bindings]`.

import type { Position } from "../../base/diagnostic.js";
import type { Located } from "../model.js";
import type { TomlValue } from "../toml/value.js";

/** The file that bindgen writes in `OUT_DIR`. */
export const BINDINGS_FILE = "bindings.rs";

export interface Bindings {
  /** Files of the crate, or names as they are written after `#include`. */
  headers: Located<string>[];
  /** Names with `*` and `?` as wildcards. One that starts with `!` leaves items out. */
  allow: Located<string>[];
  /** bindgen's own options. */
  args: string[];
  /** What follows `--` in the manifest's `args`. */
  clangArgs: string[];
  position: Position;
}

/** These options would move the output or do what rabi does itself. */
const RESERVED_OPTIONS: [option: RegExp, reason: string][] = [
  [/^(-o|--output|--depfile)(=|$)/, `the bindings are always written to \`OUT_DIR/${BINDINGS_FILE}\``],
  [/^--wrap-static-fns/, "`static inline` functions can be called without it"],
];

export function readBindings(table: TomlValue): Bindings {
  table.checkKeys(["headers", "allow", "args"], true);
  const words = table.get("args")?.items() ?? [];
  const dashes = words.findIndex((word) => word.string() === "--");
  return {
    headers: (table.get("headers")?.items() ?? []).map(readHeaderName),
    allow: (table.get("allow")?.items() ?? []).map(readPattern),
    args: (dashes < 0 ? words : words.slice(0, dashes)).map(readOption),
    clangArgs: dashes < 0 ? [] : words.slice(dashes + 1).map((word) => word.string()),
    position: table.keyPosition,
  };
}

function readHeaderName(item: TomlValue): Located<string> {
  const name = item.slashed().replace(/^[<"](.*)[>"]$/, "$1");
  if (name === "") item.expected("the name of a header");
  return item.located(name);
}

function readPattern(item: TomlValue): Located<string> {
  const pattern = item.string();
  if (/^!?[\p{XID_Continue}$:*?]+$/u.test(pattern)) return item.located(pattern);
  return item.fail(`\`${pattern}\` cannot match a name in C`, {
    hint: "the wildcards are `*` and `?`, as in `yaml_*`; a regular expression goes in `args`, after `--allowlist-function`",
  });
}

function readOption(item: TomlValue): string {
  const word = item.string();
  const reason = RESERVED_OPTIONS.find(([option]) => option.test(word))?.[1];
  if (reason) item.fail(`\`${word}\` cannot be given to bindgen`, { hint: `remove it, since ${reason}` });
  return word;
}
