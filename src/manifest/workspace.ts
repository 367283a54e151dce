import path from "node:path";
import { memoize, unique } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { isInside } from "../base/paths.js";
import { warnOfRefusals, warnOfStrayMember } from "./cargo/refusals.js";
import { releaseFormsIn } from "./cargo/release-forms.js";
import { checkEdges } from "./check-edges.js";
import { collectLocalPackages } from "./local-packages.js";
import { CARGO_MANIFEST, findManifest, type Manifest, ManifestFiles, manifestIn } from "./manifest-files.js";
import type { Package, Workspace } from "./model.js";
import { PackageLoader } from "./package-loader.js";
import { checkWorkspaceKeys, readPatches, readWorkspaceSettings } from "./workspace-settings.js";

/** The workspace around `host.cwd`, or around the given manifest. */
export function loadWorkspace(caller: Host, options: { manifestPath?: string | undefined } = {}): Workspace {
  // A manifest may be read twice below.
  const emitOnce = memoize((json: string) => caller.emit(JSON.parse(json)));
  const host: Host = { ...caller, emit: (event) => emitOnce(JSON.stringify(event)) };
  const files = new ManifestFiles(host);
  const start = files.read(startingManifest(host, options.manifestPath));
  const from = options.manifestPath === undefined ? host.cwd : start.folder;
  const [around = start] = files.workspacesAround(start);
  const workspace = loadFrom(files, around, start, from);
  if (workspace) return workspace;
  if (around.format === "cargo" && start.format === "cargo") {
    start.root.get("package")?.failAtKey("this package lies inside a workspace that does not list it", {
      hint: `add its folder to \`members\` or \`exclude\` in ${around.file}, or give it an empty \`[workspace]\``,
    });
  }
  // The manifests are read again, since the first attempt has filled in their packages as parts of the outer workspace.
  const ownFiles = new ManifestFiles(host);
  const alone = ownFiles.read(start.file);
  return loadFrom(ownFiles, alone, alone, from) as Workspace;
}

export function startingManifest(host: Host, manifestPath: string | undefined): string {
  if (manifestPath !== undefined) {
    const given = path.resolve(host.cwd, manifestPath);
    // Some tools insist on a Cargo.toml. One that says nothing stands for the rabi.toml beside it.
    const isBlank =
      path.basename(given) === CARGO_MANIFEST &&
      host.files.isFile(given) &&
      !/^\s*[^#\s]/m.test(host.files.text(given));
    const folder = isBlank ? path.dirname(given) : given;
    return (host.files.isFolder(folder) && manifestIn(host, folder)) || given;
  }
  const found = findManifest(host, host.cwd);
  if (found) return found;
  throw new RabiError(`there is no rabi.toml or Cargo.toml in ${host.cwd} or any folder above it`, {
    hint: "`rabi init` starts a project here, and `--manifest-path` names one elsewhere",
  });
}

/** Gives undefined if `start` is no part of the workspace of `root`. */
function loadFrom(files: ManifestFiles, root: Manifest, start: Manifest, from: string): Workspace | undefined {
  checkWorkspaceKeys(root);
  const loader = new PackageLoader(files, [start, root]);
  const patches = readPatches(root);
  const { members, all } = collectLocalPackages(loader, root, patches);
  const own = members.filter((pkg) => pkg.manifestPath === start.file);
  if (start !== root && own.length === 0) return undefined;
  if (members.length === 0) {
    (root.workspace ?? root.root).failAtKey("this workspace has no crates", {
      hint: `list folders in \`[workspace] members\`${root.format === "rabi" ? ", or add `[crates.NAME]`" : ""}`,
    });
  }
  const packages = new Map(all.map((pkg) => [pkg.id, pkg]));
  checkEdges(files.host, packages);
  const manifestsOf = (list: Package[]): Manifest[] => unique([root, ...list.map((pkg) => loader.manifestOf(pkg))]);
  const manifests = manifestsOf(all);
  const isCargo = ({ format }: Manifest): boolean => format === "cargo";
  for (const manifest of manifests.filter(isCargo)) warnOfRefusals(manifest, loader.packagesIn(manifest)[0]);
  for (const manifest of manifestsOf(members).filter(isCargo)) warnOfStrayMember(files, manifest, root);
  const settings = readWorkspaceSettings(root, manifestsOf(members), manifests, loader.packagesIn(root)[0]);
  const here = start.format === "rabi" && from !== start.folder ? cratesAround(own, from) : [];
  const rootDefault = (): Package[] =>
    statedDefaultMembers(loader, root, members) ?? (root.format === "cargo" && own.length > 0 ? own : members);
  return {
    root: root.folder,
    manifestPath: root.file,
    members,
    defaultMembers: here.length > 0 ? here : start === root ? rootDefault() : own,
    packages,
    patches,
    ...settings,
    featureRecipient: settings.resolver === "1" && root.root.get("package") ? own[0] : undefined,
    suitsCargo: manifests.every((manifest) => manifest.suitsCargo),
    releaseForms: manifests.filter(isCargo).flatMap(releaseFormsIn),
  };
}

/** The crates whose folder is the nearest that holds `folder`. */
function cratesAround(crates: Package[], folder: string): Package[] {
  const around = crates.filter((pkg) => isInside(folder, pkg.folder));
  const depth = around.reduce((deepest, pkg) => Math.max(deepest, pkg.folder.length), 0);
  return around.filter((pkg) => pkg.folder.length === depth);
}

function statedDefaultMembers(loader: PackageLoader, root: Manifest, members: Package[]): Package[] | undefined {
  const chosen = root.workspace
    ?.get("default-members")
    ?.items()
    .flatMap((item) => {
      const folders = new Set(loader.foldersOf(item));
      const matching = members.filter((pkg) => folders.has(pkg.folder) || folders.has(path.dirname(pkg.manifestPath)));
      if (matching.length > 0) return matching;
      return item.fail(`\`${item.string()}\` is not the folder of a member`, { hint: "add it to `members` too" });
    });
  return chosen && unique(chosen);
}
