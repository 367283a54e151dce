// Which source files the crates of one `rabi.toml` start from. Several of them may share a folder.

import path from "node:path";
import type { FileView } from "../base/files/file-view.js";
import { sourceKindOf } from "./crate/source-kinds.js";
import { missingFile } from "./find-targets.js";
import type { CrateType } from "./model.js";
import { PROGRAM_KINDS, readCrateTypes } from "./targets.js";
import type { TomlValue } from "./toml/value.js";

export interface CrateLayout {
  table: TomlValue;
  folder: string;
  types: CrateType[];
  libraryRoot: string | undefined;
  programRoot: string | undefined;
}

export const MAIN_FILE = "src/main.rs";
export const LIBRARY_FILE = "src/lib.rs";

interface Claim {
  table: TomlValue;
  rank: number;
}

/** The result is in the order of `tables`. */
export function layOutCrates(files: FileView, tables: TomlValue[]): CrateLayout[] {
  const claims = new Map<string, Claim>();
  const layouts = new Map<TomlValue, CrateLayout>();
  for (const table of tables.toSorted((a, b) => rankOf(a) - rankOf(b)))
    layouts.set(table, layOut(files, table, claims));
  return tables.map((table) => {
    const layout = layouts.get(table) as CrateLayout;
    const library = path.join(layout.folder, LIBRARY_FILE);
    // As in a Cargo package, a program with a library beside it has both.
    const both = layout.programRoot && !table.get("type", "root") && !claims.has(library) && files.isFile(library);
    return both ? { ...layout, types: ["lib", "bin"], libraryRoot: library } : layout;
  });
}

function states(table: TomlValue, ...keys: string[]): boolean {
  return [table, ...(table.get("target")?.entries() ?? [])].some((holder) => holder.get(...keys));
}

function hasSources(table: TomlValue): boolean {
  return states(table, "sources");
}

/** Whether a crate has anything to build without Rust. A library may be all headers, and a step may write the code. */
function standsWithoutRust(table: TomlValue, isLibrary: boolean): boolean {
  const isNative = (item: TomlValue): boolean => typeof item.data === "string" && sourceKindOf(item.data) !== undefined;
  const steps = [table, ...(table.get("target")?.entries() ?? [])].flatMap(
    (holder) => holder.get("steps")?.entries() ?? [],
  );
  const outputs = steps.flatMap((step) =>
    [step.get("stdout"), step.get("outputs")].flatMap((key) => key?.oneOrMore() ?? []),
  );
  // A library with nothing in it can hold tests and examples in C.
  const programs = (isLibrary ? PROGRAM_KINDS : ["bin"])
    .flatMap((kind) => table.get(kind)?.oneOrMore() ?? [])
    .flatMap((program) => program.get("path") ?? []);
  if (hasSources(table) || [...outputs, ...programs].some(isNative)) return true;
  return (
    isLibrary &&
    (states(table, "headers") ||
      (table.get("root")?.data === false && states(table, "include", "steps", "config-header")))
  );
}

/**
 * A crate with a lower rank has the better claim to a root file. One with C sources ranks higher, since it can do
 * without Rust.
 */
function rankOf(table: TomlValue): number {
  return table.get("root") ? 0 : 1 + (hasSources(table) ? 2 : 0) + (table.get("type") ? 0 : 1);
}

function folderOf(files: FileView, table: TomlValue): string {
  const stated = table.get("path");
  if (stated && !files.isFolder(stated.path())) {
    stated.fail(`there is no folder ${stated.path()}`, {
      hint: "`path` names the crate's folder, and `root` its file",
    });
  }
  const named = path.join(table.source.folder, table.key);
  return stated?.path() ?? (files.isFolder(named) ? named : table.source.folder);
}

function layOut(files: FileView, table: TomlValue, claims: Map<string, Claim>): CrateLayout {
  const folder = folderOf(files, table);
  const rank = rankOf(table);
  const [typeValue, rootValue] = [table.get("type"), table.get("root")];
  const root = rootValue && rootValue.data !== false ? rootValue.path(folder) : undefined;
  if (rootValue && root && !files.isFile(root)) missingFile(files, rootValue, root);
  if (root) claims.set(root, { table, rank });

  const claim = (name: string): string | undefined => {
    const file = path.join(folder, name);
    if (rootValue?.data === false || !files.isFile(file)) return undefined;
    const other = claims.get(file);
    if (other?.rank === rank && other.table !== table) {
      table.failAtKey(`\`${other.table.key}\` and \`${table.key}\` would both be built from ${file}`, {
        labels: [{ position: other.table.keyPosition }],
        hint: "give each its own folder or `root`; a crate with no Rust takes `root = false`",
      });
    }
    if (other) return undefined;
    claims.set(file, { table, rank });
    return file;
  };
  const rootIsProgram = root !== undefined && /(^|\/)main\.rs$|^src\/bin\//.test(rootValue?.slashed() ?? "");
  const defaultMain = typeValue || root ? undefined : claim(MAIN_FILE);
  const types: CrateType[] = typeValue ? readCrateTypes(typeValue) : [rootIsProgram || defaultMain ? "bin" : "lib"];
  const [program, library] = [types.includes("bin"), types.some((type) => type !== "bin")];
  const ownProgramRoot = !library || rootIsProgram ? root : undefined;
  const ownLibraryRoot = program && rootIsProgram ? undefined : root;
  const programRoot = program ? (ownProgramRoot ?? defaultMain ?? claim(MAIN_FILE)) : undefined;
  const libraryRoot = library ? (ownLibraryRoot ?? claim(LIBRARY_FILE)) : undefined;

  const lacking = library && !libraryRoot ? LIBRARY_FILE : program && !programRoot ? MAIN_FILE : undefined;
  if (lacking && (!standsWithoutRust(table, !program) || (types.includes("proc-macro") && !libraryRoot))) {
    const wanted = (typeValue ? [lacking] : [MAIN_FILE, LIBRARY_FILE]).join(" or ");
    const other = claims.get(path.join(folder, lacking)) ?? claims.get(path.join(folder, MAIN_FILE));
    table.failAtKey(`the crate \`${table.key}\` has no source`, {
      notes: [
        `looked for ${wanted} in ${folder}`,
        ...(other && other.table !== table ? [`the Rust code there belongs to \`${other.table.key}\``] : []),
      ],
      hint: "create the file, or say where the code is with `path`, `root` or `sources`",
    });
  }
  return { table, folder, types, libraryRoot, programRoot };
}
