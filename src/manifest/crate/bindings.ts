// `[crates.NAME.bindings]`.

import type { Located } from "../model.js";
import type { TomlValue } from "../toml/value.js";

export interface Bindings {
  /** Files of the crate, or names as they are written after `#include`. */
  headers: Located<string>[];
  allow: string[];
  args: string[];
}

export function readBindings(table: TomlValue, _folder: string): Bindings {
  table.checkKeys(["headers", "allow", "args"], true);
  return {
    headers: (table.get("headers")?.items() ?? []).map((item) => item.located(item.slashed())),
    allow: table.get("allow")?.strings() ?? [],
    args: table.get("args")?.strings() ?? [],
  };
}
