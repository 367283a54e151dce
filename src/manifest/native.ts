import type { PerPlatform, Workspace } from "./model.js";
import { ABI_LEVELS } from "./model.js";
import type { NativeLibrary } from "./native-model.js";
import { platformTables, readPerPlatform } from "./platform-tables.js";
import { readDefine } from "./settings.js";
import type { TomlValue } from "./toml/value.js";

const KEYS = ["name", "search", "pkg-config", "kind", "headers", "include", "defines"];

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
    defines: {},
    folder: table.source.folder,
    position: table.keyPosition,
  };
  return readPerPlatform(defaults, table, platforms, (holder) => {
    const items = (key: string): TomlValue[] | undefined => holder.get(key)?.items();
    const defines = holder.get("defines")?.entries();
    return {
      name: holder.get("name")?.string(),
      search: items("search")?.map((item) => item.path()),
      pkgConfig: holder.get("pkg-config")?.string(),
      kind: holder.get("kind")?.oneOf(["dylib", "static", "framework", "raw-dylib"]),
      headers: items("headers")?.map((item) => item.located(item.slashed())),
      include: items("include")?.map((item) => item.path()),
      defines: defines && Object.fromEntries(defines.map((entry) => [entry.key, readDefine(entry)])),
    };
  });
}

export function readAbi(table: TomlValue | undefined, defaultLevel: "error" | "warn"): Workspace["abi"] {
  table?.checkKeys(["level", "allow", "strict"], true);
  return {
    level: table?.get("level")?.oneOf(ABI_LEVELS) ?? defaultLevel,
    allow: table?.get("allow")?.strings() ?? [],
    ...(table?.get("strict")?.boolean() && { strict: true }),
  };
}
