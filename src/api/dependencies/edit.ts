// What `add` and `remove` share: finding the table, and changing manifest and lock file together or not at all.

import { readFileSync } from "node:fs";
import path from "node:path";
import { RabiError } from "../../base/diagnostic.js";
import type { Host } from "../../base/host.js";
import { warn } from "../../base/host.js";
import { displayPath } from "../../base/paths.js";
import { shortList } from "../../base/text.js";
import { rewriteFile } from "../../base/write-file.js";
import { type DependencyTable, type TableChoice, tableKeys } from "../../manifest/edit/dependency-table.js";
import { TomlEditor } from "../../manifest/edit/toml-editor.js";
import { CARGO_MANIFEST } from "../../manifest/manifest-files.js";
import type { Package, Workspace } from "../../manifest/model.js";
import { askCargo, contentOf, firstDownload, lockFileOf } from "../../resolve/cargo.js";
import { selectPackages } from "../../resolve/selection.js";
import type { DependencyOptions, OpenProject } from "./project.js";
import { reloadWorkspace, withLockedProject } from "./project.js";

export interface EditOptions extends DependencyOptions, TableChoice {
  packages?: string[] | undefined;
  dryRun?: boolean | undefined;
}

export interface ManifestEdit extends OpenProject, DependencyTable {}

/** `verify` sees the crate as the edited manifest has it. */
export function editManifest(
  host: Host,
  options: EditOptions,
  change: (edit: ManifestEdit) => Promise<void>,
  verify?: (owner: Package, workspace: Workspace) => void,
): Promise<void> {
  return withLockedProject(host, options, async (project) => {
    const owner = onlyPackage(host, project.workspace, options);
    const file = owner.manifestPath;
    const before = readFileSync(file);
    const editor = new TomlEditor(before);
    const isCargo = path.basename(owner.manifestPath) === CARGO_MANIFEST;
    const crate = isCargo ? [] : ["crates", owner.name];
    await change({ ...project, owner, editor, isCargo, crate, table: tableKeys(editor, crate, owner, options) });
    if (options.dryRun) return warn(host, "nothing was changed, since this is a dry run");
    rewriteFile(file, editor.bytes);
    try {
      const workspace = reloadWorkspace(host, project, options);
      verify?.(workspace.packages.get(owner.id) as Package, workspace);
      if (firstDownload(workspace) || contentOf(lockFileOf(workspace)))
        await askCargo(host, workspace, ["update", "--workspace"], project.cargo);
    } catch (error) {
      rewriteFile(file, before);
      if (!(error instanceof RabiError)) throw error;
      // The labels point into the edited text, which is gone now.
      const note = `${displayPath(owner.manifestPath, host.cwd)} is as it was`;
      throw new RabiError(
        error.diagnostics.map(({ labels: _, notes = [], ...rest }) => ({ ...rest, notes: [...notes, note] })),
      );
    }
  });
}

function onlyPackage(host: Host, workspace: Workspace, { packages }: EditOptions): Package {
  const chosen = selectPackages(workspace, { command: "check", packages }, host);
  const [only] = chosen;
  if (only && chosen.length === 1 && workspace.members.includes(only)) return only;
  throw new RabiError("it is not clear which crate's dependencies are meant", {
    hint: `choose one of ${shortList(workspace.members.map(({ name }) => name))} with \`-p\``,
  });
}
