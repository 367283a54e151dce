// The key `export`.

import type { Located } from "../model.js";
import type { TomlValue } from "../toml/value.js";

export interface ExportSettings {
  export: Located<string>[];
}

export function noExports(): ExportSettings {
  return { export: [] };
}

export function readExports(value: TomlValue): ExportSettings {
  return { export: value.items().map((item) => item.located(item.string())) };
}
