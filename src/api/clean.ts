import { lstatSync, readFileSync, rmdirSync } from "node:fs";
import path from "node:path";
import { TAG_FILE } from "../base/cache-root.js";
import { unique } from "../base/collections.js";
import { RabiError, UsageError } from "../base/diagnostic.js";
import { entriesOf } from "../base/files/observations.js";
import { statOf } from "../base/files/stamp.js";
import type { Host } from "../base/host.js";
import { isInside } from "../base/paths.js";
import { realPathOf } from "../base/real-paths.js";
import { didYouMean } from "../base/suggest.js";
import { remove } from "../base/write-file.js";
import { isLocal } from "../compile/crate.js";
import { WORK_FOLDER } from "../compile/layout.js";
import { acquireLock, WHOLE_FOLDER } from "../engine/lock/lock.js";
import { lockFolderOf, stateFolderOf } from "../engine/state-folder.js";
import { loadConfig } from "../manifest/config/config.js";
import type { Config } from "../manifest/config/model.js";
import type { Workspace } from "../manifest/model.js";
import { rustName } from "../manifest/names.js";
import { OUTPUT_FOLDERS } from "../manifest/targets.js";
import { loadWorkspace } from "../manifest/workspace.js";
import { lockedPackages, usualLockFile } from "../resolve/cargo.js";
import { Profiles } from "../resolve/profiles.js";
import type { ProjectOptions } from "../session/options.js";
import { buildFolderOf, spareFolderOf, targetFolderOf } from "../session/target-folder.js";
import { namedTargets } from "../session/targets.js";
import { targetNameOf } from "../toolchain/platform-rules.js";

export interface CleanOptions extends ProjectOptions {
  /** Only this profile's folder. */
  profile?: string | undefined;
  target?: string | undefined;
  targets?: string[] | undefined;
  /** Only the documentation. */
  doc?: boolean | undefined;
  /** Only these packages' files. */
  packages?: string[] | undefined;
  dryRun?: boolean | undefined;
}

export interface Removed {
  files: number;
  bytes: number;
}

export async function cleanWorkspace(host: Host, options: CleanOptions): Promise<Removed> {
  const config = loadConfig(host);
  const workspace = loadWorkspace(host, options);
  const names = (options.packages ?? []).map((spec) => packageName(host, workspace, config, spec));
  if (options.doc && names.length > 0)
    throw new UsageError("`--doc` and `--package` exclude each other", { hint: "keep one" });
  const folders = unique([targetFolderOf, buildFolderOf].map((folderOf) => folderOf(host, workspace, config, options)));
  const isPartial = names.length > 0 || options.profile !== undefined || options.doc;
  const targets = namedTargets(options, isPartial ? config : { ...config, triples: [] });
  const total = { files: 0, bytes: 0 };
  for (const folder of folders) {
    for (const target of targets.length > 0 ? targets : [undefined]) {
      const { files, bytes } = await cleanFolder(host, { workspace, config, folder, names }, { ...options, target });
      total.files += files;
      total.bytes += bytes;
    }
  }
  return total;
}

async function cleanFolder(
  host: Host,
  { workspace, config, folder, names }: { workspace: Workspace; config: Config; folder: string; names: string[] },
  options: CleanOptions,
): Promise<Removed> {
  if (entriesOf(folder).length === 0 && !statOf(folder)?.isFile()) return { files: 0, bytes: 0 };
  refuseForeignFolder(workspace, folder);
  const { profile, target } = options;
  const platform = target ? path.join(folder, targetNameOf(target)) : folder;
  if (!isInside(platform, folder)) throw new RabiError(`\`${target}\` is not a target triple`);
  const profileFolder = path.join(platform, new Profiles(host, workspace, config, profile ?? "dev").base.folder);
  const place = options.doc ? path.join(platform, "doc") : profile || names.length > 0 ? profileFolder : platform;
  const places = [place, path.join(spareFolderOf(folder), path.relative(folder, place))];
  const whole = names.length === 0 && !profile && !target && !options.doc;
  const lock = await acquireLock(host, lockFolderOf(folder), [WHOLE_FOLDER]);
  let removed: Removed;
  try {
    const chosen = names.length > 0 ? places.flatMap((one) => packageFiles(workspace, one, names)) : places;
    const doomed = whole ? children(folder).filter((file) => file !== stateFolderOf(folder)) : chosen;
    removed = measure(doomed);
    // The lock folder stays, since other commands may be waiting there.
    const state = whole ? children(stateFolderOf(folder)).filter((file) => file !== lockFolderOf(folder)) : [];
    if (!options.dryRun) for (const file of [...doomed, ...state]) remove(file);
  } finally {
    lock.release();
  }
  if (!options.dryRun && whole) removeIfUnused(folder);
  return removed;
}

/** Nothing is downloaded here, so packages from outside the workspace are known only by the lock file. */
function packageName(host: Host, workspace: Workspace, config: Config, spec: string): string {
  const name = spec.replace(/@.*/, "");
  // The compiler's release decides which lock file counts. Cleaning needs no compiler, so both are read.
  const lockFiles = [usualLockFile(workspace.root), config.since97.lockFilePath?.path() ?? []].flat();
  const locked = lockFiles.flatMap((file) => lockedPackages(host.files.text(file)));
  const known = [...workspace.packages.values(), ...locked].map((one) => one.name);
  if (known.includes(name)) return name;
  throw new RabiError(`there is no package \`${name}\` in this workspace`, {
    hint: didYouMean(name, known) ?? "`rabi tree` shows the packages",
  });
}

function refuseForeignFolder(workspace: Workspace, folder: string): void {
  const real = realPathOf(folder);
  const local = [...workspace.packages.values()].filter(isLocal);
  const holdsSource = [workspace.root, ...local.map((owner) => owner.folder)].some((source) =>
    isInside(realPathOf(source), real),
  );
  const tag = statOf(path.join(folder, TAG_FILE))?.isFile() ? readFileSync(path.join(folder, TAG_FILE), "utf8") : "";
  if (!holdsSource && /\b(rabi|cargo)\b/.test(tag)) return;
  throw new RabiError(`${folder} is not a folder that a build made, so nothing was removed`, {
    notes: [holdsSource ? "it holds the workspace's own files" : `it has no ${TAG_FILE} from rabi or cargo`],
    hint: "check `--target-dir` and `CARGO_TARGET_DIR`; if the folder really should go, remove it yourself",
  });
}

function removeIfUnused(folder: string): void {
  try {
    for (const empty of [lockFolderOf(folder), stateFolderOf(folder), folder]) rmdirSync(empty);
  } catch {
    // Another command has begun in it, or it is a link or a mount point.
  }
}

function packageFiles(workspace: Workspace, profileFolder: string, names: string[]): string[] {
  const stems = new Set(
    names.flatMap((name) => {
      const targets = workspace.members.find((member) => member.name === name)?.targets ?? [];
      const crates = targets.filter(({ kind }) => kind !== "build-script").map((target) => target.name);
      return [name, ...crates].map(rustName);
    }),
  );
  const isTheirs = (file: string): boolean => {
    const stem = rustName(
      path
        .basename(file)
        .replace(/\..*/, "")
        .replace(/(-c)?-[0-9a-z]{13,16}$/, ""),
    );
    return stems.has(stem) || stems.has(stem.replace(/^lib/, ""));
  };
  const folders = [...OUTPUT_FOLDERS, WORK_FOLDER].map((name) => path.join(profileFolder, name));
  return [...children(profileFolder).filter((file) => !folders.includes(file)), ...folders.flatMap(children)].filter(
    isTheirs,
  );
}

function children(folder: string): string[] {
  return entriesOf(folder).map((entry) => path.join(folder, entry.name));
}

function measure(files: string[], total: Removed = { files: 0, bytes: 0 }): Removed {
  for (const file of files) {
    const stats = statOf(file, lstatSync);
    if (stats?.isDirectory()) measure(children(file), total);
    else if (stats) Object.assign(total, { files: total.files + 1, bytes: total.bytes + stats.size });
  }
  return total;
}
