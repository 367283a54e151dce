// `[package.metadata.capi]`, by which cargo-c installs a package as a library for C.

import path from "node:path";
import type { Position } from "../../base/diagnostic.js";
import { didYouMean } from "../../base/suggest.js";
import type { Located, Package, Target } from "../model.js";
import type { TomlValue } from "../toml/value.js";
import { readOutputName } from "./values.js";

export interface CapiAsset {
  /** A glob, from the package's folder or, if `generated`, from its `OUT_DIR`. */
  from: string;
  generated: boolean;
  /** A folder below the include or the data folder. */
  to: string;
  /** This is undefined for one of cargo-c's default places, which may well be empty. */
  position: Position | undefined;
}

export interface Capi {
  library: {
    name: string;
    version: string;
    versioning: boolean;
    /** How many parts of the version the soname has; by default, up to the first that is not 0. */
    suffixParts: number | undefined;
    subdirectory: string;
    importLibrary: boolean;
    rustflags: Located<string[]>;
  };
  header: { enabled: boolean; generation: boolean; name: string; subdirectory: string; versionMacros: boolean };
  pkgConfig: {
    name: string;
    filename: string;
    description: string | undefined;
    version: string;
    requires: string;
    requiresPrivate: string;
    /** The folder below the include folder that `Cflags` names. */
    includeFolder: string;
  };
  include: CapiAsset[];
  data: CapiAsset[];
}

const KEYS = {
  capi: ["min_version", "header_name", "header", "library", "pkg_config", "install"],
  header: ["name", "subdirectory", "generation", "enabled", "emit_version_constants"],
  library: [
    ...["name", "version", "install_subdir", "versioning", "version_suffix_components", "import_library", "rustflags"],
  ],
  pkg_config: [
    ...["name", "filename", "description", "version", "requires", "requires_private", "strip_include_path_components"],
  ],
  install: ["include", "data"],
  include: ["asset", "generated"],
  data: ["asset", "generated", "subdirectory"],
  asset: ["from", "to"],
};

/** The release of cargo-c whose keys and defaults these are. */
const FOLLOWED_RELEASE = "0.10.15";

/** `table` is undefined for a package that has only the `capi` feature. */
export function readCapi(table: TomlValue | undefined, owner: Package, { name: crate }: Target): Capi {
  const capi = checked(table, "capi");
  const [header, library, pkgConfig, install] = (["header", "library", "pkg_config", "install"] as const).map((key) =>
    checked(capi?.get(key), key),
  );
  const [include, data] = (["include", "data"] as const).map((key) => checked(install?.get(key), key));
  const needed = capi?.get("min_version");
  if (needed && needed.string().localeCompare(FOLLOWED_RELEASE, "en", { numeric: true }) > 0) {
    needed.warn(`this asks for cargo-c ${needed.string()}, and rabi installs as ${FOLLOWED_RELEASE} does`);
  }

  const stated = header?.get("subdirectory");
  const subdirectory = !stated || stated.data === true ? crate : stated.data === false ? "" : folderBelow(stated);
  const nameValue = header?.get("name") ?? capi?.get("header_name");
  const headerName = (nameValue ? folderBelow(nameValue) : crate).replace(/\.h$/, "");
  const dataFolder = optional(data?.get("subdirectory"), folderBelow) ?? crate;
  const usual = (from: string, generated: boolean, to: string): CapiAsset => ({
    from,
    generated,
    to,
    position: undefined,
  });
  const flags = library?.get("rustflags");
  const kept = subdirectory.split("/").filter(Boolean);
  kept.splice(Math.max(0, kept.length - (pkgConfig?.get("strip_include_path_components")?.integer() ?? 0)));
  return {
    library: {
      name: optional(library?.get("name"), readOutputName) ?? crate,
      version: optional(library?.get("version"), readVersion) ?? owner.version,
      versioning: library?.get("versioning")?.boolean() ?? true,
      suffixParts: optional(library?.get("version_suffix_components"), (value) =>
        [1, 2, 3].includes(value.integer()) ? value.integer() : value.rejectValue(["1", "2", "3"]),
      ),
      subdirectory: optional(library?.get("install_subdir"), folderBelow) ?? "",
      importLibrary: library?.get("import_library")?.boolean() ?? true,
      rustflags: {
        value: flags?.string().split(" ").filter(Boolean) ?? [],
        position: flags?.position ?? owner.position,
      },
    },
    header: {
      enabled: header?.get("enabled")?.boolean() ?? true,
      generation: header?.get("generation")?.boolean() ?? true,
      name: headerName,
      subdirectory,
      versionMacros: header?.get("emit_version_constants")?.boolean() ?? true,
    },
    pkgConfig: {
      name: pkgConfig?.get("name")?.string() ?? crate,
      filename: optional(pkgConfig?.get("filename"), readOutputName) ?? crate,
      description: pkgConfig?.get("description")?.string(),
      version: pkgConfig?.get("version")?.string() ?? owner.version,
      requires: pkgConfig?.get("requires")?.string() ?? "",
      requiresPrivate: pkgConfig?.get("requires_private")?.string() ?? "",
      includeFolder: kept.join("/"),
    },
    include: [
      usual("assets/capi/include/**/*", false, subdirectory),
      usual(`assets/${headerName}.h`, false, subdirectory),
      usual("capi/include/**/*", true, subdirectory),
      ...assetsIn(include, subdirectory),
    ],
    data: [
      ...assetsIn(data, dataFolder),
      usual("assets/capi/share/**/*", false, dataFolder),
      usual("capi/share/**/*", true, dataFolder),
    ],
  };
}

function checked(table: TomlValue | undefined, kind: keyof typeof KEYS): TomlValue | undefined {
  for (const entry of table?.entries() ?? []) {
    if (KEYS[kind].includes(entry.key)) continue;
    entry.warn(`the key \`${entry.name}\` is not supported, and has no effect`, didYouMean(entry.key, KEYS[kind]));
  }
  return table;
}

function optional<Result>(value: TomlValue | undefined, read: (value: TomlValue) => Result): Result | undefined {
  return value && read(value);
}

function assetsIn(table: TomlValue | undefined, to: string): CapiAsset[] {
  return ["asset", "generated"].flatMap((key) =>
    (table?.get(key)?.items() ?? []).map((item) => {
      checked(item, "asset");
      const from = item.require("from");
      const stated = optional(item.get("to"), folderBelow);
      return { from: from.slashed(), generated: key === "generated", to: stated ?? to, position: from.position };
    }),
  );
}

/** A path that stays inside the folder to which it is joined. */
function folderBelow(value: TomlValue): string {
  const folder = path.posix.normalize(value.slashed()).replace(/^\.$|\/$/, "");
  if (!path.win32.isAbsolute(value.slashed()) && !/^\.\.(\/|$)/.test(folder)) return folder;
  return value.fail(`\`${value.name}\` leads out of its folder in the prefix`, {
    hint: "write a relative path without `..`",
  });
}

function readVersion(value: TomlValue): string {
  const version = value.string();
  return /^\d+\.\d+\.\d+([-+][\w.+-]+)?$/.test(version)
    ? version
    : value.expected("a version", 'write three numbers, such as "1.2.0"');
}
