import { parseCondition } from "./cfg-expression.js";
import type { PerPlatform } from "./model.js";
import type { TomlValue } from "./toml/value.js";

const CFG_NAMES = ["unix", "windows"];
const SYSTEMS = ["linux", "macos", "android", "ios", "freebsd"];

/** The tables under `target`. Each one's key is a valid platform. */
export function platformTables(owner: TomlValue | undefined): TomlValue[] {
  const tables = owner?.get("target")?.entries() ?? [];
  for (const table of tables) {
    parseCondition(table.key, table.keyPosition);
    const meant = CFG_NAMES.includes(table.key)
      ? table.key
      : SYSTEMS.includes(table.key) && `target_os = "${table.key}"`;
    if (meant)
      table.warn(`\`${table.key}\` is taken as a target triple, and matches none`, `write \`'cfg(${meant})'\``);
  }
  return tables;
}

/** Applies `read` to a table, on top of `defaults`, and to each of its platform tables. */
export function readPerPlatform<Settings>(
  defaults: Settings,
  table: TomlValue | undefined,
  platforms: TomlValue[],
  read: (table: TomlValue) => Partial<Settings>,
): PerPlatform<Settings> {
  return {
    common: { ...defaults, ...(table && stated(read(table))) },
    conditional: platforms.map((platform) => ({ platform: platform.key, settings: stated(read(platform)) })),
  };
}

/** Drops the properties that are undefined, so that spreading the result overrides only what was stated. */
export function stated<Value extends object>(value: Value): Partial<Value> {
  return Object.fromEntries(Object.entries(value).filter(([, item]) => item !== undefined)) as Partial<Value>;
}
