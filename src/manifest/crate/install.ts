// `[crates.NAME.install]`.

import type { Located } from "../model.js";
import type { TomlValue } from "../toml/value.js";
import { globOf } from "./values.js";

export interface InstallSettings {
  soname: string | undefined;
  fileName: string | undefined;
  pkgConfig: string | undefined;
  /** Each folder lies below the prefix. */
  files: { folder: Located<string>; patterns: Located<string>[] }[];
}

export function readInstall(table: TomlValue, _folder: string): InstallSettings {
  table.checkKeys(["soname", "file-name", "pkg-config", "files"], true);
  return {
    soname: table.get("soname")?.string(),
    fileName: table.get("file-name")?.string(),
    pkgConfig: table.get("pkg-config")?.string(),
    files: (table.get("files")?.entries() ?? []).map((entry) => ({
      folder: { value: entry.key, position: entry.keyPosition },
      patterns: entry.items().map((item) => item.located(globOf(item))),
    })),
  };
}
