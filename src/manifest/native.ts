import type { PerPlatform, Workspace } from "./model.js";
import { ABI_LEVELS } from "./model.js";
import { BUILD_SYSTEMS, type BuildSystem, type ForeignBuild, type NativeLibrary } from "./native-model.js";
import { platformTables, readPerPlatform } from "./platform-tables.js";
import { readDefines } from "./settings.js";
import type { TomlValue } from "./toml/value.js";

const KEYS = ["name", "search", "pkg-config", "kind", "headers", "include", "defines", ...BUILD_SYSTEMS];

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
    return {
      name: holder.get("name")?.string(),
      search: items("search")?.map((item) => item.path()),
      pkgConfig: holder.get("pkg-config")?.string(),
      kind: holder.get("kind")?.oneOf(["dylib", "static", "framework", "raw-dylib"]),
      headers: items("headers")?.map((item) => item.located(item.slashed())),
      include: items("include")?.map((item) => item.path()),
      defines: readDefines(holder.get("defines")),
      build: readBuild(holder),
    };
  });
}

function readBuild(holder: TomlValue): ForeignBuild | undefined {
  const [system, second] = BUILD_SYSTEMS.filter((name) => holder.get(name));
  if (!system) return undefined;
  const value = holder.require(system);
  const rival = second ?? (holder.get("search") && "search");
  if (rival) {
    holder.require(rival).failAtKey(`\`${holder.name}\` has both \`${system}\` and \`${rival}\``, {
      hint: "keep one, or move each to the `target` table of its platform",
    });
  }
  const table = value.isTable ? value.checkKeys(["path", "options", "args"], true) : undefined;
  const folder = table ? table.get("path") : value;
  const options = table?.get("options");
  if (options?.isList) options.expected("a table", "write `{ NAME = VALUE }`, or give whole arguments in `args`");
  const words = [
    ...(options?.entries() ?? []).flatMap((option) => optionArguments(system, option)),
    ...(table?.get("args")?.strings() ?? []),
  ];
  return {
    system,
    ...(folder && { path: folder.located(folder.path()) }),
    args: words.map((text) => ({ system, text })),
    position: value.keyPosition,
  };
}

function optionArguments(system: BuildSystem, option: TomlValue): string[] {
  const { key, data } = option;
  if (!/^[\w-][^=\s]*$/.test(key) || (system !== "configure" && key.startsWith("-")))
    option.failAtKey(`\`${key}\` cannot be the name of an option`, { hint: "write `NAME = VALUE`, without `-D`" });
  const textOf = (item: TomlValue): string => {
    if (typeof item.data === "boolean" && system === "cmake") return item.data ? "ON" : "OFF";
    return ["boolean", "bigint", "number"].includes(typeof item.data) ? String(item.data) : item.string();
  };
  const text = option.oneOrMore().map(textOf).join({ cmake: ";", meson: ",", configure: "," }[system]);
  if (system !== "configure") return [`-D${key}=${text}`];
  // A script takes `LIBS=-lm` and `ac_cv_func_fork=no` as variables.
  if (/^([A-Z][A-Z\d_]*|\w+_cv_\w+)$/.test(key)) return [`${key}=${text}`];
  const name = key.replace(/^-+/, "");
  if (data !== false) return [data === true ? `--${name}` : `--${name}=${text}`];
  const opposite = name.replace(/^enable-/, "disable-").replace(/^with-/, "without-");
  return opposite === name ? [] : [`--${opposite}`];
}

export function readAbi(table: TomlValue | undefined, defaultLevel: "error" | "warn"): Workspace["abi"] {
  table?.checkKeys(["level", "allow", "strict"], true);
  const allow = table?.get("allow");
  return {
    level: table?.get("level")?.oneOf(ABI_LEVELS) ?? defaultLevel,
    allow: allow?.strings() ?? [],
    ...(allow && { allowPositions: allow.items().map(({ position }) => position) }),
    ...(table?.get("strict")?.boolean() && { strict: true }),
  };
}
