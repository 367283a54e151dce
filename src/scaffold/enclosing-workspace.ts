import { readFileSync } from "node:fs";
import path from "node:path";
import picomatch from "picomatch";
import { glob } from "../base/files/glob.js";
import { ancestors, relativePath } from "../base/paths.js";
import { rewriteFile } from "../base/write-file.js";
import { literalGlob } from "../manifest/crate/values.js";
import { TomlEditor } from "../manifest/edit/toml-editor.js";
import { excludes, type Manifest, type ManifestFiles, manifestIn } from "../manifest/manifest-files.js";
import { rustName } from "../manifest/names.js";

/** The root manifest of the workspace that a new crate in `folder` belongs to. */
export function enclosingWorkspace(manifests: ManifestFiles, folder: string): Manifest | undefined {
  let implicitRoot: Manifest | undefined;
  for (const above of ancestors(folder).slice(1)) {
    const manifest = readIn(manifests, above);
    if (manifest?.workspace) {
      const ownsRoot =
        implicitRoot && listsMember(manifest, implicitRoot.folder) && !excludes(manifest, implicitRoot.folder);
      if (implicitRoot && !ownsRoot) return implicitRoot;
      return excludes(manifest, folder) ? undefined : manifest;
    }
    // A rabi.toml needs no [workspace] table to be a workspace.
    if (manifest?.format === "rabi") implicitRoot ??= manifest;
  }
  return implicitRoot;
}

export function listsMember(workspace: Manifest, folder: string): boolean {
  const relative = relativePath(workspace.folder, folder);
  return memberPatterns(workspace).some((pattern) => picomatch.isMatch(relative, pattern));
}

export function sharesEdition({ format, workspace }: Manifest): boolean {
  return (format === "cargo" ? workspace?.get("package") : workspace)?.get("edition") !== undefined;
}

/** Throws if the new crate would take the name or the place of one that the workspace has. */
export function checkRoom(manifests: ManifestFiles, workspace: Manifest, folder: string, name: string): void {
  const { files } = manifests.host;
  const members = glob(files, memberPatterns(workspace), { cwd: workspace.folder, only: "folders" })
    .filter((member) => !excludes(workspace, member))
    .flatMap((member) => readIn(manifests, member) ?? []);
  for (const { root } of [workspace, ...members]) {
    const isNamesake = (other: string): boolean => rustName(other) === rustName(name);
    const packageName = root.get("package")?.get("name");
    const namesake =
      packageName && isNamesake(packageName.string())
        ? packageName
        : root
            .get("crates")
            ?.entries()
            .find((table) => isNamesake(table.key));
    namesake?.failAtKey(`a crate named \`${name}\` already exists in this workspace`, {
      hint: "give the new crate another name with `--name`",
    });
  }

  // A crate's folder defaults to the subfolder of its name, as soon as there is one.
  const [top = ""] = relativePath(workspace.folder, folder).split("/");
  const displaced = workspace.root.get("crates")?.get(top);
  if (displaced && !displaced.get("path") && !files.isFolder(path.join(workspace.folder, top))) {
    displaced.failAtKey(`a new folder \`${top}\` would be taken for this crate's`, {
      hint: 'choose another folder, or give this crate `path = "."`',
    });
  }
}

/** Adds `folder` to the members, unless a pattern there already covers it. */
export function addMember(workspace: Manifest, folder: string): void {
  if (listsMember(workspace, folder)) return;
  const member = literalGlob(relativePath(workspace.folder, folder));
  const editor = new TomlEditor(readFileSync(workspace.file));
  editor.append(["workspace", "members"], member);
  rewriteFile(workspace.file, editor.bytes);
}

function memberPatterns(manifest: Manifest): string[] {
  return (manifest.workspace?.get("members")?.items() ?? []).map(
    (item) => relativePath(manifest.folder, item.path()) || ".",
  );
}

function readIn(manifests: ManifestFiles, folder: string): Manifest | undefined {
  const file = manifestIn(manifests.host, folder);
  return file === undefined ? undefined : manifests.read(file);
}
