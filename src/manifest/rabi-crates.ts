import path from "node:path";
import { addTo } from "../base/collections.js";
import { warnOfIdleRustKeys, warnOfIdleTables } from "./crate/idle-keys.js";
import { type CrateLayout, LIBRARY_FILE, layOutCrates, MAIN_FILE } from "./crate-roots.js";
import { DEPENDENCY_TABLES } from "./dependencies.js";
import { buildScriptTargets, programTargets } from "./find-targets.js";
import type { Manifest, ManifestFiles } from "./manifest-files.js";
import type { Package, Target } from "./model.js";
import { checkName, rustName } from "./names.js";
import { FIELD_KEYS, fieldOf, type PackageSource, readCommonFields, TABLE_KEYS } from "./package-fields.js";
import { platformTables } from "./platform-tables.js";
import { readSettings, SETTING_KEYS } from "./settings.js";
import { EDITIONS, newTarget } from "./targets.js";

const TOP_KEYS = ["workspace", "crates", "native", "abi", "test", "profile", "patch"];
const CRATE_KEYS = ["type", "path", "root", ...SETTING_KEYS, ...TABLE_KEYS, ...FIELD_KEYS];

/** The crates of a `rabi.toml`. */
export function readRabiCrates(files: ManifestFiles, manifest: Manifest): Package[] {
  const cargoTable = manifest.root.get("package", "dependencies", "lib");
  cargoTable?.failAtKey(`\`${cargoTable.key}\` at the top of a manifest belongs in a \`Cargo.toml\``, {
    hint: "in `rabi.toml` each crate is a table `[crates.NAME]`, which holds its `dependencies` too",
  });
  const tables = manifest.root.checkKeys(TOP_KEYS).get("crates")?.entries() ?? [];
  for (const table of tables) {
    checkName(table, table.key);
    if (!table.isTable) table.expected("a table", "each crate has its own header, `[crates.NAME]`");
    table.get("crate-type")?.failAtKey("`crate-type` belongs in a `Cargo.toml`", { hint: "here it is `type`" });
    table.checkKeys(CRATE_KEYS);
  }
  const layouts = layOutCrates(files.host.files, tables);
  const owners = folderOwners(layouts);
  const taken = new Set(layouts.flatMap((layout) => [layout.libraryRoot, layout.programRoot, statedScript(layout)]));
  const [workspace] = files.workspacesAround(manifest);
  const defaultEdition = workspace?.workspace?.get("edition")?.oneOf(EDITIONS) ?? "2021";

  return layouts.map((layout) => {
    const { table, folder } = layout;
    const platforms = platformTables(table).map((holder) => holder.checkKeys([...SETTING_KEYS, ...DEPENDENCY_TABLES]));
    const source = { files, manifest, name: table.key, folder, fields: table, tables: table, platforms };
    const owns = (file: string): boolean => owners.get(folder) === layout && !taken.has(file);
    const edition = fieldOf(source, "edition")?.oneOf(EDITIONS) ?? defaultEdition;
    const common = readCommonFields(source, edition, readTargets(source, layout, edition, owns));
    const pkg = { ...common, ...readSettings(table, platforms, folder), strictLink: true };
    warnOfIdleTables(pkg, platforms);
    warnOfIdleRustKeys(pkg, table);
    return pkg;
  });
}

function statedScript({ table, folder }: CrateLayout): string | undefined {
  const build = table.get("build");
  return build?.data === true ? path.join(folder, "build.rs") : build?.data ? build.path(folder) : undefined;
}

/** `build.rs`, `tests/` and the like go to a folder's only crate, else to that of `src/main.rs` or `src/lib.rs`. */
function folderOwners(layouts: CrateLayout[]): Map<string, CrateLayout | undefined> {
  const sharers = new Map<string, CrateLayout[]>();
  for (const layout of layouts) addTo(sharers, layout.folder, layout);
  const ownerOf = (folder: string, crates: CrateLayout[]): CrateLayout | undefined =>
    crates.length === 1
      ? crates[0]
      : (crates.find((crate) => crate.programRoot === path.join(folder, MAIN_FILE)) ??
        crates.find((crate) => crate.libraryRoot === path.join(folder, LIBRARY_FILE)));
  return new Map([...sharers].map(([folder, crates]) => [folder, ownerOf(folder, crates)]));
}

function readTargets(
  source: PackageSource,
  { table, folder, types, libraryRoot, programRoot }: CrateLayout,
  edition: string,
  owns: (file: string) => boolean,
): Target[] {
  const crateTypes = types.filter((type) => type !== "bin");
  const { files } = source.files.host;
  const tables = { switches: table, tables: table, takesRabiKeys: true };
  const search = { files, folder, edition, ...tables, libraryTypes: crateTypes, owns };
  const library = { ...newTarget("lib", rustName(table.key), libraryRoot, edition), crateTypes };
  const main = types.includes("bin") ? newTarget("bin", table.key, programRoot, edition) : undefined;
  const programs = programTargets(search, main);
  // A main program with no Rust gives way to listed programs in C. Otherwise its `main` would be among the sources of
  // each.
  const mainIsListed = programs.some(
    ({ kind, name, root }) => kind === "bin" && (name === main?.name || root === main?.root),
  );
  return [
    ...(crateTypes.length > 0 ? [library] : []),
    ...(main && !mainIsListed ? [main] : []),
    ...programs,
    ...buildScriptTargets(search),
  ];
}
