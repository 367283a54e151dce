import { readBindings } from "./crate/bindings.js";
import { readConfigHeader } from "./crate/config-headers.js";
import { readExports } from "./crate/exports.js";
import { readInstall } from "./crate/install.js";
import { readStep } from "./crate/steps.js";
import { globOf, macroText, readOutputName } from "./crate/values.js";
import type { CfgChoice, CrateSettings, Package } from "./model.js";
import { readPerPlatform } from "./platform-tables.js";
import type { TomlValue } from "./toml/value.js";

/** The keys that rabi adds to a crate. All of them may stand in a platform table too. */
export const SETTING_KEYS = [
  ...["link", "sources", "include", "defines", "cflags", "whole-archive", "export", "version-script", "link-args"],
  ...["runtime", "inputs", "cfg", "header", "headers", "private-include", "public-defines", "conlyflags", "cxxflags"],
  ...["nasmflags", "file-flags", "config-header", "steps", "output-name", "soversion", "bindings", "install"],
  ...["min-glibc", "build-std"],
];

export function emptySettings(): CrateSettings {
  return {
    statedKeys: [],
    link: [],
    sources: [],
    include: [],
    privateInclude: [],
    statedFolders: [],
    headers: [],
    defines: {},
    publicDefines: [],
    cflags: [],
    conlyflags: [],
    cxxflags: [],
    nasmflags: [],
    fileFlags: [],
    configHeaders: [],
    steps: [],
    outputName: undefined,
    soversion: undefined,
    wholeArchive: false,
    export: [],
    versionScript: undefined,
    linkArgs: [],
    header: undefined,
    runtime: undefined,
    inputs: [],
    statedInputs: [],
  };
}

/** Paths start from `folder`, the crate's own. */
export function readSettings(
  table: TomlValue | undefined,
  platforms: TomlValue[],
  folder: string,
): Pick<Package, "settings" | "cfgChoices"> {
  const choicesIn = (holder: TomlValue | undefined, platform?: string): CfgChoice[] =>
    (holder?.get("cfg")?.entries() ?? []).map((entry) => ({ ...readCfgChoice(entry), platform }));
  return {
    settings: readPerPlatform(emptySettings(), table, platforms, (holder) => readStated(holder, folder)),
    cfgChoices: [...choicesIn(table), ...platforms.flatMap((holder) => choicesIn(holder, holder.key))],
  };
}

function readStated(table: TomlValue, folder: string): Partial<CrateSettings> {
  const each = <Value>(key: string, read: (item: TomlValue) => Value): Value[] | undefined =>
    table.get(key)?.items().map(read);
  const eachEntry = <Value>(key: string, read: (entry: TomlValue) => Value): Value[] | undefined =>
    table.get(key)?.entries().map(read);
  const versionScript = table.get("version-script");
  const [outputName, soversion] = [table.get("output-name"), table.get("soversion")];
  const [bindings, install, exported] = [table.get("bindings"), table.get("install"), table.get("export")];
  return {
    statedKeys: table
      .entries()
      .filter(({ key }) => SETTING_KEYS.includes(key))
      .map(({ key, keyPosition }) => ({ value: key, position: keyPosition })),
    link: each("link", (item) => item.located(item.string())),
    sources: each("sources", (item) => item.located(globOf(item))),
    include: each("include", (item) => item.path(folder)),
    defines: readDefines(table.get("defines")),
    privateInclude: each("private-include", (item) => item.path(folder)),
    statedFolders: ["include", "private-include"].flatMap(
      (key) => each(key, (item) => item.located(item.path(folder))) ?? [],
    ),
    headers: each("headers", (item) => item.located(globOf(item))),
    publicDefines: defineEntries(table.get("public-defines"))?.map((entry) =>
      entry.located({ name: entry.key, text: readDefine(entry) }),
    ),
    cflags: table.get("cflags")?.strings(),
    conlyflags: table.get("conlyflags")?.strings(),
    cxxflags: table.get("cxxflags")?.strings(),
    nasmflags: table.get("nasmflags")?.strings(),
    fileFlags: eachEntry("file-flags", readFileFlags),
    configHeaders: eachEntry("config-header", (entry) => readConfigHeader(entry, folder)),
    steps: eachEntry("steps", readStep),
    bindings: bindings && readBindings(bindings),
    install: install && readInstall(install),
    outputName: outputName && readOutputName(outputName),
    soversion: soversion && readSoversion(soversion),
    wholeArchive: table.get("whole-archive")?.boolean(),
    export: exported && readExports(exported),
    versionScript: versionScript?.located(versionScript.path(folder)),
    linkArgs: table.get("link-args")?.strings(),
    header: readHeader(table.get("header")),
    minGlibc: readGlibcRelease(table.get("min-glibc")),
    buildStd: table.get("build-std")?.boolean(),
    runtime: table.get("runtime")?.oneOf(["std", "libc", "none"]),
    inputs: each("inputs", globOf),
    statedInputs: each("inputs", (item) => item.located(globOf(item))),
  };
}

function readFileFlags(entry: TomlValue): CrateSettings["fileFlags"][number] {
  if (entry.isTable) entry.expected("a list", 'put a pattern with a dot in quotes: `"fast.c" = ["-O3"]`');
  if (entry.key === "") entry.failAtKey("`file-flags` has an empty pattern", { hint: "remove it" });
  return { pattern: { value: entry.key.replace(/\\+/g, "/"), position: entry.keyPosition }, flags: entry.strings() };
}

function readSoversion(value: TomlValue): string {
  const text = typeof value.data === "bigint" ? String(value.data) : value.string();
  if (/^(\w+(\.\w+)*)?$/.test(text)) return text;
  return value.expected("what follows `.so.` in the library's name", 'write it as "1" or "5.4", or "" for none');
}

function readGlibcRelease(value: TomlValue | undefined): CrateSettings["minGlibc"] {
  if (!value) return undefined;
  // As numbers, 2.3 and 2.30 would be the same.
  if (typeof value.data === "string" && isGlibcRelease(value.data)) return value.located(value.data);
  return value.expected("a release of glibc", 'write it in quotes, as "2.17"');
}

export function isGlibcRelease(text: string): boolean {
  return /^2\.\d+(\.\d+)?$/.test(text);
}

function readHeader(value: TomlValue | undefined): CrateSettings["header"] {
  if (!value) return undefined;
  if (typeof value.data === "boolean") return value.data && value.located("");
  if (typeof value.data !== "string" || /^(true|false)$/.test(value.data))
    value.expected("`true`, `false` or a file name");
  const name = value.slashed();
  if (/[":<>]/.test(name) || name.split("/").some((part) => /^\.{0,2}$/.test(part))) {
    value.fail(`\`${name}\` cannot be the name of a header`, {
      hint: 'write it as C includes it, such as "geo/geo.h"',
    });
  }
  return value.located(name);
}

export function readDefines(table: TomlValue | undefined): Record<string, string> | undefined {
  const entries = defineEntries(table);
  return entries && Object.fromEntries(entries.map((entry) => [entry.key, readDefine(entry)]));
}

/** Gives the entries of a table of C macros, which other build tools take as a list. */
function defineEntries(table: TomlValue | undefined): TomlValue[] | undefined {
  if (table?.isList) table.expected("a table", 'write `{ NAME = "value", OTHER = true }`');
  return table?.entries();
}

function readDefine(entry: TomlValue): string {
  if (!/^[A-Za-z_$][\w$]*(\([\w\s,.]*\))?$/.test(entry.key)) {
    entry.failAtKey(`\`${entry.key}\` cannot be the name of a C macro`, { hint: "write `NAME = VALUE`" });
  }
  return macroText(entry);
}

function readCfgChoice(entry: TomlValue): CfgChoice {
  if (!/^[A-Za-z_]\w*$/.test(entry.key) || ["feature", "true", "false"].includes(entry.key)) {
    entry.failAtKey(`\`${entry.key}\` cannot be a cfg key`, { hint: "use a Rust identifier of your own" });
  }
  const named = { key: entry.key, position: entry.keyPosition };
  if (typeof entry.data === "boolean") return { ...named, values: undefined, default: entry.data };
  if (typeof entry.data === "string") return { ...named, values: [entry.string()], default: entry.string() };
  if (!entry.isTable) entry.expected("`true`, `false` or a table", 'write `{ values = ["a", "b"], default = "a" }`');
  entry.checkKeys(["values", "default"], true);
  if (typeof entry.get("default")?.data === "boolean" && !entry.get("values")) {
    return { ...named, values: undefined, default: entry.require("default").boolean() };
  }
  const values = entry.require("values").strings();
  if (values.length === 0) entry.require("values").fail("a cfg choice needs at least one value", { hint: "add one" });
  return { ...named, values, default: entry.get("default")?.oneOf(values) };
}
