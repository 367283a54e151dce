import type { PerPlatform, Workspace } from "./model.js";
import { ABI_LEVELS } from "./model.js";
import type { NativeLibrary } from "./native-model.js";
import { platformTables, readPerPlatform } from "./platform-tables.js";
import type { TomlValue } from "./toml/value.js";

const KEYS = ["name", "search", "pkg-config", "kind", "headers", "include"];

/** One table under `[native]`. */
export function readNativeLibrary(table: TomlValue): PerPlatform<NativeLibrary> {
  table.checkKeys([...KEYS, "target"], true);
  const platforms = platformTables(table).map((platform) => platform.checkKeys(KEYS, true));
  const defaults: NativeLibrary = {
    name: undefined,
    search: [],
    pkgConfig: undefined,
    kind: undefined,
    headers: [],
    include: [],
    folder: table.source.folder,
    position: table.keyPosition,
  };
  return readPerPlatform(defaults, table, platforms, (holder) => {
    const items = (key: string): TomlValue[] | undefined => holder.get(key)?.items();
    return {
      name: holder.get("name")?.string(),
      search: items("search")?.map((item) => item.path()),
      pkgConfig: holder.get("pkg-config")?.string(),
      kind: holder.get("kind")?.oneOf(["dylib", "static", "framework", "raw-dylib"]),
      headers: items("headers")?.map((item) => item.located(item.slashed())),
      include: items("include")?.map((item) => item.path()),
    };
  });
}

export function readAbi(table: TomlValue | undefined, defaultLevel: "error" | "warn"): Workspace["abi"] {
  table?.checkKeys(["level", "allow"], true);
  return {
    level: table?.get("level")?.oneOf(ABI_LEVELS) ?? defaultLevel,
    allow: table?.get("allow")?.strings() ?? [],
  };
}
