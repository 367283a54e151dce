import { accessSync, chmodSync, constants, realpathSync, statSync } from "node:fs";
import path from "node:path";
import picomatch from "picomatch";
import toml from "toml";
import { RabiError } from "../base/diagnostic.js";
import type { FileView } from "../base/file-view.js";
import { glob } from "../base/glob.js";
import { ancestors, isInside } from "../base/paths.js";
import { decodeText } from "../base/text.js";
import { writeAtomically } from "../base/write-file.js";
import { withMember } from "./add-member.js";

export const MANIFEST_NAMES = ["rabi.toml", "Cargo.toml"] as const;

/** The little that joining needs of a manifest. Judging the rest is the loader's job. */
interface ManifestTables {
  workspace?: { members?: unknown; exclude?: unknown; edition?: unknown; package?: { edition?: unknown } };
  crates?: object;
  package?: { name?: unknown };
}

export interface Manifest {
  file: string;
  folder: string;
  isCargo: boolean;
  bytes: Buffer;
  tables: ManifestTables;
}

/** The root manifest of the workspace that a new crate in `folder` belongs to. */
export function enclosingWorkspace(files: FileView, folder: string): Manifest | undefined {
  let implicitRoot: Manifest | undefined;
  for (const above of ancestors(folder).slice(1)) {
    const manifest = manifestIn(files, above);
    if (manifest?.tables.workspace) {
      const claims = (inner: string): boolean => !excludes(manifest, inner);
      if (implicitRoot && !(claims(implicitRoot.folder) && lists(manifest, implicitRoot.folder))) return implicitRoot;
      return claims(folder) ? manifest : undefined;
    }
    // A rabi.toml needs no [workspace] table to be a workspace.
    if (manifest && !manifest.isCargo) implicitRoot ??= manifest;
  }
  return implicitRoot;
}

export function lists(workspace: Manifest, folder: string): boolean {
  const relative = relativePath(workspace, folder);
  return patternsOf(workspace, "members").some((pattern) => picomatch.isMatch(relative, pattern));
}

export function sharesEdition({ isCargo, tables }: Manifest): boolean {
  return (isCargo ? tables.workspace?.package?.edition : tables.workspace?.edition) !== undefined;
}

/** The manifest of the workspace's crate that Rust knows by this name, if there is one. */
export function declarationOf(files: FileView, workspace: Manifest, name: string): string | undefined {
  const members = glob(files, patternsOf(workspace, "members"), { cwd: workspace.folder, only: "folders" })
    .filter((folder) => !excludes(workspace, folder))
    .flatMap((folder) => manifestIn(files, folder) ?? []);
  const isSame = (other: unknown): boolean => String(other).replaceAll("-", "_") === name.replaceAll("-", "_");
  return [workspace, ...members].find(({ tables }) =>
    [...Object.keys(tables.crates ?? {}), tables.package?.name ?? ""].some(isSame),
  )?.file;
}

/** Adds `folder` to the members, unless a pattern there already covers it. */
export function join(workspace: Manifest, folder: string): void {
  if (lists(workspace, folder)) return;
  const member = memberPattern(relativePath(workspace, folder));
  const edited = withMember(workspace.bytes, member);
  if (!edited) {
    throw new RabiError(`cannot add \`${member}\` to the members in ${workspace.file}`, {
      hint: '`workspace.members` must be a list of folders, as in `members = ["libs/*"]`',
    });
  }
  // Replacing the file must not break a link to it, nor get around its permissions.
  const file = realpathSync(workspace.file);
  accessSync(file, constants.W_OK);
  const { mode } = statSync(file);
  writeAtomically(file, edited, mode);
  chmodSync(file, mode);
}

/** A pattern that matches just this folder. */
export function memberPattern(relativeFolder: string): string {
  return relativeFolder.replace(/[*?[{(]/g, "[$&]");
}

function excludes(workspace: Manifest, folder: string): boolean {
  const covers = (entry: string): boolean => isInside(folder, path.resolve(workspace.folder, entry));
  return patternsOf(workspace, "exclude").some(covers) && !patternsOf(workspace, "members").some(covers);
}

function patternsOf({ tables }: Manifest, key: "members" | "exclude"): string[] {
  const entries: unknown = tables.workspace?.[key];
  if (!Array.isArray(entries)) return [];
  return entries.map((entry) => path.posix.normalize(String(entry).replaceAll("\\", "/")).replace(/(.)\/$/, "$1"));
}

function relativePath(workspace: Manifest, folder: string): string {
  return path.relative(workspace.folder, folder).replaceAll(path.sep, "/");
}

function manifestIn(files: FileView, folder: string): Manifest | undefined {
  const name = MANIFEST_NAMES.find((candidate) => files.isFile(path.join(folder, candidate)));
  if (!name) return undefined;
  const file = path.join(folder, name);
  const bytes = files.read(file) ?? Buffer.alloc(0);
  try {
    return { file, folder, isCargo: name === "Cargo.toml", bytes, tables: toml.parse(decodeText(bytes)) };
  } catch (error) {
    const { line = 1, column = 1 } = error as { line?: number; column?: number };
    throw new RabiError("the manifest around the new crate is not valid TOML", {
      position: { file, line, column },
      hint: "mend it first, so that the new crate can join the workspace",
    });
  }
}
