// What a Cargo package and a crate of `rabi.toml` have in common.
import path from "node:path";
import { didYouMean } from "../base/suggest.js";
import { DEPENDENCY_TABLES, readDependencies } from "./dependencies.js";
import { readFeatures } from "./features.js";
import { readLintFlags } from "./lints.js";
import type { Manifest, ManifestFiles } from "./manifest-files.js";
import type { Package, Target } from "./model.js";
import { DISCOVERY_SWITCHES, PROGRAM_KINDS } from "./targets.js";
import type { TomlValue } from "./toml/value.js";

const TEXT_FIELDS = ["description", "homepage", "repository", "license", "license-file", "rust-version"];
export const INHERITABLE_KEYS = ["version", "edition", "authors", "readme", ...TEXT_FIELDS];
/** The keys of Cargo's `[package]` that both formats have. */
export const FIELD_KEYS = [...INHERITABLE_KEYS, "build", "links", "default-run", ...DISCOVERY_SWITCHES];
/** The tables beside Cargo's `[package]` that both formats have. */
export const TABLE_KEYS = [...DEPENDENCY_TABLES, "features", "lints", "target", ...PROGRAM_KINDS];

export interface PackageSource {
  files: ManifestFiles;
  manifest: Manifest;
  name: string;
  folder: string;
  /** Holds `FIELD_KEYS`. */
  fields: TomlValue;
  /** Holds `TABLE_KEYS`. */
  tables: TomlValue;
  platforms: TomlValue[];
}

/** A field's value, from the workspace when it says `workspace = true`. */
export function fieldOf({ files, manifest, fields }: PackageSource, key: string): TomlValue | undefined {
  const value = fields.get(key);
  return value?.isTable ? files.inherited(manifest, value.checkKeys(["workspace"]), ["package", key]) : value;
}

export function readCommonFields(
  source: PackageSource,
  edition: string,
  targets: Target[],
): Omit<Package, "settings" | "cfgChoices" | "strictLink"> {
  const { files, manifest, name, folder, fields, tables } = source;
  const versionValue = fieldOf(source, "version");
  const variables = { ...versionVariables(versionValue), ...describingVariables(source) };
  const version = variables.CARGO_PKG_VERSION as string;
  const dependencies = readDependencies(files, manifest, tables, source.platforms);
  const links = fields.get("links");
  if (links && !targets.some((target) => target.kind === "build-script")) {
    links.fail(`\`${name}\` has \`links\` but no build script`, {
      hint: "add a `build.rs` or remove the key; a workspace crate to link with goes in `link`",
    });
  }
  return {
    id: `${name}@${version}`,
    name,
    version,
    edition,
    source: undefined,
    folder,
    manifestPath: manifest.file,
    position: fields.keyPosition,
    variables,
    targets,
    dependencies,
    features: readFeatures(tables.get("features"), dependencies),
    links: links?.string(),
    lintFlags: readLintFlags(files, manifest, tables.get("lints")),
    defaultRun: files.quiet ? undefined : readDefaultRun(fields.get("default-run"), targets),
    versioned: versionValue !== undefined,
  };
}

const VERSION = /^(0|[1-9]\d*)\.(0|[1-9]\d*)\.(0|[1-9]\d*)(?:-([\dA-Za-z.-]+))?(?:\+[\dA-Za-z.-]+)?$/;

function versionVariables(value: TomlValue | undefined): Record<string, string> {
  const parts = VERSION.exec(value?.string().trim() ?? "0.0.0");
  if (!parts) value?.expected("a version", 'write three numbers, such as "1.2.0"');
  const [version = "", major = "", minor = "", patch = "", pre = ""] = parts ?? [];
  return {
    CARGO_PKG_VERSION: version,
    CARGO_PKG_VERSION_MAJOR: major,
    CARGO_PKG_VERSION_MINOR: minor,
    CARGO_PKG_VERSION_PATCH: patch,
    CARGO_PKG_VERSION_PRE: pre,
  };
}

function describingVariables(source: PackageSource): Record<string, string> {
  const text = (value: TomlValue | undefined): string => {
    const inheritedPath = value && /^(readme|license-file)$/.test(value.key) && value.parent !== source.fields;
    return inheritedPath ? path.relative(source.folder, value.path()) : (value?.string() ?? "");
  };
  const rustVersion = fieldOf(source, "rust-version");
  if (rustVersion && !/^\d+(\.\d+){0,2}$/.test(rustVersion.string())) rustVersion.expected('a release such as "1.80"');
  const readme = (value: TomlValue | undefined): string => {
    if (typeof value?.data === "boolean") return value.data ? "README.md" : "";
    const exists = (name: string): boolean => source.files.host.files.isFile(path.join(source.folder, name));
    return value ? text(value) : (["README.md", "README.txt", "README"].find(exists) ?? "");
  };
  const variables: Record<string, string> = {
    CARGO_PKG_NAME: source.name,
    CARGO_PKG_AUTHORS: fieldOf(source, "authors")?.strings().join(":") ?? "",
    CARGO_PKG_README: readme(fieldOf(source, "readme")),
  };
  for (const key of TEXT_FIELDS) variables[`CARGO_PKG_${variableSpelling(key)}`] = text(fieldOf(source, key));
  return variables;
}

/** A key as cargo spells it within the name of an environment variable. */
export function variableSpelling(key: string): string {
  return key.toUpperCase().replace(/[-.]/g, "_");
}

function readDefaultRun(value: TomlValue | undefined, targets: Target[]): string | undefined {
  const programs = targets.filter((target) => target.kind === "bin").map((target) => target.name);
  if (!value || programs.includes(value.string())) return value?.string();
  return value.fail(`there is no program \`${value.string()}\` to run by default`, {
    hint: didYouMean(value.string(), programs) ?? "name one of this crate's programs",
  });
}
