// `[crates.NAME.install]`: the names of a library that takes another's place, and the files that go along with a crate.

import path from "node:path";
import type { Located } from "../model.js";
import { stated } from "../platform-tables.js";
import type { TomlValue } from "../toml/value.js";
import { globOf } from "./values.js";

export interface InstallTable {
  soname?: Located<string>;
  fileName?: Located<string>;
  /** The name of the `.pc` file without its suffix, or false for no such file. */
  pkgConfig?: Located<string | false>;
  /** The name that `find_package` takes, or false for no CMake package. */
  cmake?: Located<string | false>;
  /** The folder below `include` that gets the headers. */
  headerFolder?: Located<string>;
  /** pkg-config's modules, each with an optional version as in `zlib >= 1.2`. */
  requires: Located<string>[];
  requiresPrivate: Located<string>[];
  /** Each folder starts at the prefix. The patterns are globs like `headers`. */
  files: { folder: string; patterns: Located<string>[] }[];
}

/** The crate's own table, and then those of the platform tables that apply. */
export type InstallSettings = InstallTable[];

const KEYS = ["soname", "file-name", "pkg-config", "cmake", "header-folder", "requires", "requires-private", "files"];
const PLAIN_NAME = /^[\p{L}\p{N}_][\p{L}\p{N}_.+~-]*$/u;

export function readInstall(table: TomlValue): InstallSettings {
  table.checkKeys(KEYS, true);
  const one = <Value>(key: string, read: (value: TomlValue) => Value): Located<Value> | undefined => {
    const value = table.get(key);
    return value?.located(read(value));
  };
  const modules = (key: string): Located<string>[] =>
    (table.get(key)?.items() ?? []).map((item) => item.located(readModule(item)));
  const names = stated({
    soname: one("soname", readLibraryFile),
    fileName: one("file-name", readLibraryFile),
    pkgConfig: one("pkg-config", readPackageName),
    cmake: one("cmake", readPackageName),
    headerFolder: one("header-folder", (value) => readFolder(value, value.slashed(), "`include`", "zip")),
  }) as Partial<InstallTable>;
  const files = (table.get("files")?.entries() ?? []).map(readFiles);
  return [{ ...names, requires: modules("requires"), requiresPrivate: modules("requires-private"), files }];
}

/** Merges the tables. Lists add up, and a later name replaces an earlier one. */
export function installOf({ install = [] }: { install?: InstallSettings | undefined }): InstallTable {
  return {
    ...Object.assign({}, ...install),
    requires: install.flatMap(({ requires }) => requires),
    requiresPrivate: install.flatMap(({ requiresPrivate }) => requiresPrivate),
    files: install.flatMap(({ files }) => files),
  };
}

function readLibraryFile(value: TomlValue): string {
  const name = value.string();
  if (PLAIN_NAME.test(name) && /\.so(\.|$)/.test(name)) return name;
  return value.fail(`\`${name}\` cannot be the name of a shared library`, {
    hint: 'write the whole name with no folder, such as "libzip.so.5"',
  });
}

function readPackageName(value: TomlValue): string | false {
  if (value.data === false) return false;
  if (typeof value.data !== "string") value.expected("a name, or `false` for none");
  const name = value.string();
  if (PLAIN_NAME.test(name) && !/\.(pc|cmake)$/.test(name)) return name;
  return value.fail(`\`${name}\` cannot be the name of a package`, {
    hint: 'write the name that its users ask for, with no folder and no suffix, such as "zip-1.0"',
  });
}

function readModule(item: TomlValue): string {
  const [, name = "", relation, version] =
    item.string().match(/^\s*([^\s<>=!]+)\s*(?:([<>!]?=|[<>])\s*([\w.+~:-]+)\s*)?$/) ?? [];
  if (PLAIN_NAME.test(name)) return [name, relation, version].filter(Boolean).join(" ");
  return item.expected("one of pkg-config's modules", 'write "zlib" or "zlib >= 1.2", one to an item');
}

function readFiles(entry: TomlValue): InstallTable["files"][number] {
  if (entry.isTable) entry.expected("a list", 'put a folder with a dot in quotes: `"share/zip-1.0" = ["data/*"]`');
  const folder = readFolder(entry, entry.key.replace(/\\+/g, "/"), "the prefix", "share/man/man3");
  return { folder, patterns: entry.items().map((item) => item.located(globOf(item))) };
}

function readFolder(entry: TomlValue, written: string, top: string, example: string): string {
  const folder = path.posix.normalize(written);
  if (!/^(\/|[a-z]:|\.\.(\/|$))|\p{Cc}/iu.test(folder)) return folder;
  return entry.failAtKey(`\`${written}\` is not a folder below ${top}`, {
    hint: `write it from there on, such as "${example}"`,
  });
}
