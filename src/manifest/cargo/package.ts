import path from "node:path";
import { didYouMean } from "../../base/suggest.js";
import { warnOfIdleTables } from "../crate/idle-keys.js";
import { DEPENDENCY_TABLES, readCfgPicks } from "../dependencies.js";
import { buildScriptTargets, nativeTargets, programTargets, type TargetSearch } from "../find-targets.js";
import type { Manifest, ManifestFiles } from "../manifest-files.js";
import type { Package, Target } from "../model.js";
import { checkName, rustName } from "../names.js";
import { FIELD_KEYS, fieldOf, type PackageSource, readCommonFields, TABLE_KEYS } from "../package-fields.js";
import { platformTables } from "../platform-tables.js";
import { readSettings, SETTING_KEYS } from "../settings.js";
import { configureTarget, EDITIONS, isTestSettings, libraryOf, newTarget, PROGRAM_KINDS } from "../targets.js";
import type { TomlValue } from "../toml/value.js";

/** Keys that only publishing reads. */
export const PUBLISHING_KEYS = ["documentation", "keywords", "categories", "exclude", "include", "publish"];
const PACKAGE_KEYS = ["name", ...FIELD_KEYS, ...PUBLISHING_KEYS, "autolib", "workspace", "resolver", "metadata"];
const RABI_TABLES = ["abi", "native"];
const TOP_KEYS = [
  "package",
  "project",
  "workspace",
  "lib",
  ...TABLE_KEYS,
  "profile",
  "patch",
  "replace",
  "badges",
  "hints",
];

/** Reads the package of a `Cargo.toml`. Gives undefined if the manifest is only a workspace. */
export function readCargoPackage(files: ManifestFiles, manifest: Manifest): Package | undefined {
  const { root, folder } = manifest;
  // rabi's own hints name these tables as a `rabi.toml` has them.
  for (const table of root.entries().filter(({ key }) => RABI_TABLES.includes(key))) {
    table.warn(
      `\`[${table.key}]\` has no effect here`,
      `in a Cargo.toml, write it as \`[workspace.metadata.rabi.${table.key}]\``,
    );
  }
  const fields = root
    .checkKeys([...TOP_KEYS, ...RABI_TABLES.filter((key) => root.get(key))])
    .get("package", "project")
    ?.checkKeys(PACKAGE_KEYS);
  if (!fields) {
    const stray = root.get("lib", ...TABLE_KEYS);
    if (manifest.workspace && !stray) return undefined;
    return (stray ?? root).failAtKey("this manifest has no `[package]`", {
      hint: 'add `[package]` with `name = "..."`; a workspace shares dependencies in `[workspace.dependencies]`',
    });
  }
  // A hint is always safe to ignore.
  if (root.get("hints")?.isTable) root.get("hints")?.checkKeys(["mostly-unused"]);
  const nameValue = fields.require("name");
  const name = checkName(nameValue, nameValue.string());
  const platforms = platformTables(root).map((table) => table.checkKeys(DEPENDENCY_TABLES));
  const source = { files, manifest, name, folder, fields, tables: root, platforms };
  const edition = fieldOf(source, "edition")?.oneOf(EDITIONS) ?? "2015";
  const common = readCommonFields(source, edition, readTargets(source, edition));

  const metadata = fields.get("metadata");
  const extras = metadata?.isTable ? metadata.get("rabi") : undefined;
  const misplaced = extras?.get("native", "abi");
  misplaced?.failAtKey(`\`${misplaced.key}\` belongs to the workspace`, {
    hint: `move it to \`[workspace.metadata.rabi.${misplaced.key}]\``,
  });
  extras?.checkKeys([...SETTING_KEYS, ...PROGRAM_KINDS, "dependencies", "target"], !files.quiet);
  const extraPlatforms = platformTables(extras).map((table) => table.checkKeys(SETTING_KEYS, !files.quiet));
  const pkg = { ...common, ...readSettings(extras, extraPlatforms, folder), strictLink: asksForRules(extras) };
  if (extras && !files.quiet) {
    warnOfIdleTables(pkg, extraPlatforms);
    const libraryTypes = libraryOf(pkg)?.crateTypes ?? [];
    const search = { ...searchOf(source, edition), tables: extras, takesRabiKeys: true, libraryTypes };
    pkg.targets = [...pkg.targets, ...nativeTargets(search, pkg.targets)];
  }
  for (const entry of extras?.get("dependencies")?.entries() ?? []) addCfgPicks(pkg, entry);
  return pkg;
}

/**
 * Whether the metadata asks for rabi's link rules. A package that only says how its tests are run, or sets `min-glibc`
 * or `build-std`, is still built as cargo builds it.
 */
function asksForRules(extras: TomlValue | undefined): boolean {
  const entries = extras?.entries();
  const isForRelease = ({ key }: TomlValue): boolean => key === "min-glibc" || key === "build-std";
  const isNeutral = (entry: TomlValue): boolean =>
    entry.key === "target"
      ? entry.entries().every((table) => table.entries().length > 0 && table.entries().every(isForRelease))
      : isTestSettings(entry) || isForRelease(entry);
  return entries !== undefined && !(entries.length > 0 && entries.every(isNeutral));
}

/** Cargo would warn of `cfg` in a dependency's own table, so the picks stand under the metadata. */
function addCfgPicks(pkg: Package, entry: TomlValue): void {
  const named = pkg.dependencies.filter((dependency) => dependency.name === entry.key);
  if (named.length === 0) {
    const names = pkg.dependencies.map((dependency) => dependency.name);
    entry.failAtKey(`\`${entry.key}\` is not a dependency of \`${pkg.name}\``, {
      hint: didYouMean(entry.key, names) ?? "declare it in `[dependencies]`; only its `cfg` stands here",
    });
  }
  for (const dependency of named) dependency.cfg = readCfgPicks(entry.checkKeys(["cfg"], true));
}

function searchOf({ files: { host }, folder, fields, tables }: PackageSource, edition: string): TargetSearch {
  const place = { files: host.files, folder, edition, owns: () => true };
  return { ...place, switches: fields, tables, takesRabiKeys: false, libraryTypes: [] };
}

function readTargets(source: PackageSource, edition: string): Target[] {
  const { name, folder, fields } = source;
  const { files } = source.files.host;
  const search = searchOf(source, edition);
  const library = readLibrary(search, name);
  // Only the library of a downloaded package is ever built.
  if (source.files.quiet) return [...library, ...buildScriptTargets(search)];
  const main = path.join(folder, "src/main.rs");
  const programs = programTargets(
    { ...search, libraryTypes: library[0]?.crateTypes ?? [] },
    files.isFile(main) ? newTarget("bin", name, main, edition) : undefined,
  );
  if (library.length + programs.length === 0) {
    fields.failAtKey(`the package \`${name}\` has nothing to build`, { hint: "add `src/main.rs` or `src/lib.rs`" });
  }
  return [...library, ...programs, ...buildScriptTargets(search)];
}

function readLibrary({ files, folder, edition, switches, tables }: TargetSearch, packageName: string): Target[] {
  const table = tables.get("lib");
  if (!table && switches.get("autolib")?.boolean() === false) return [];
  const nameValue = table?.get("name");
  const name = rustName(nameValue ? checkName(nameValue, nameValue.string()) : packageName);
  const places = ["src/lib.rs", ...(table && edition === "2015" ? [`src/${name}.rs`] : [])];
  const root =
    table?.get("path")?.path() ?? places.map((place) => path.join(folder, place)).find((file) => files.isFile(file));
  if (root) return [configureTarget(newTarget("lib", name, root, edition), table)];
  return table?.failAtKey("cannot find the library's source", { hint: "add `src/lib.rs`, or give its `path`" }) ?? [];
}
