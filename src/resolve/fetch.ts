// cargo's choice of packages is kept. It is right as long as the question, the lock file's content and the chosen
// packages' manifests are the same.

import path from "node:path";
import { readChecksummed, tryWriteChecksummed, writeChecksummed } from "../base/checksummed-json.js";
import { reachable } from "../base/collections.js";
import { digestOf, shortDigest } from "../base/digest.js";
import { type Memory, recall, remember } from "../base/files/memory.js";
import { filesBelow } from "../base/files/walk.js";
import type { Host } from "../base/host.js";
import { CARGO_REFUSES, warn } from "../base/host.js";
import type { Config } from "../manifest/config/model.js";
import { CARGO_MANIFEST, ManifestFiles } from "../manifest/manifest-files.js";
import type { Package, Workspace } from "../manifest/model.js";
import { LOADER_VERSION } from "../manifest/remembered.js";
import { adopt } from "./adopt.js";
import type { CargoAnswer } from "./cargo.js";
import { askCargo, contentOf, firstDownload, lockedPackages, lockFileOf } from "./cargo.js";
import type { Metadata } from "./cargo-metadata.js";
import { metadataArguments, neededTriples } from "./cargo-metadata.js";
import { settleDefaultFeatures } from "./cargo-release.js";
import { namedTriple } from "./platform.js";
import type { CargoOptions } from "./run-cargo.js";
import { syntheticFiles } from "./synthetic-workspace.js";

export interface FetchOptions extends CargoOptions {
  config: Config;
  stateFolder: string;
  /** Where other checkouts leave what cargo told them. */
  sharedFolder?: string | undefined;
  /** Keeps other commands from the lock file while cargo runs. */
  exclusively?<Result>(work: () => Promise<Result>): Promise<Result>;

  /** The value of `--target`. Packages that only other platforms need are not downloaded. */
  triple?: string | undefined;
  /** Downloads the packages of every platform, whatever `triple` says. */
  everyPlatform?: boolean | undefined;
}

/** This is what rabi keeps of cargo's last answer. */
interface Fetched {
  added: Package[];
  /** For each local package's id, this has the id of the package that cargo chose for each dependency. */
  edges: Record<string, (string | null)[]>;
}
const FORMAT = `rabi packages ${LOADER_VERSION}`;

/** Adds the downloaded packages to `workspace`. cargo is started only when its answer could have changed. */
export async function fetchPackages(host: Host, workspace: Workspace, options: FetchOptions): Promise<void> {
  const { config, toolchain, stateFolder } = options;
  const local = [...workspace.packages.values()];

  if (!firstDownload(workspace) && !isOverridden(host, config, local)) {
    if (options.locked) checkLockOfPaths(host, workspace);
    return;
  }
  const target = namedTriple(host, config, toolchain, options.triple) ?? toolchain.hostTriple;
  const triples = neededTriples(workspace, toolchain.hostTriple, options.everyPlatform ? [] : [target]);
  const synthetic = syntheticFiles(workspace);
  const members = workspace.members.map(({ id }) => id);
  const settings = [
    config.digest,
    config.rustflags,
    config.targets,
    overridesIn(host, config),
    options.ignoreRustVersion,
  ];
  const question = shortDigest([synthetic, members, workspace.suitsCargo, settings]);
  // The same relative path means other packages in another checkout.
  const sharedFolder = config.overrideFolders.length > 0 || config.hasLocalSource ? undefined : options.sharedFolder;
  const lock = (): string => {
    host.files.statOwn(lockFileOf(workspace));
    return digestOf(contentOf(lockFileOf(workspace)) ?? "");
  };
  // The edges are kept by position, and the synthetic workspace leaves out a name that is listed twice.
  const order = local.map((pkg) => pkg.dependencies.map(({ name }) => name));
  // cargo may change the lock file, so these two are worked out again after it has run.
  const format = (): string => `${FORMAT} ${shortDigest([question, order, lock()])}`;
  const sharedFile = (): string | undefined =>
    sharedFolder && path.join(sharedFolder, shortDigest([format(), triples, toolchain.identity]));
  const stateFile = path.join(stateFolder, `packages-${shortDigest([workspace.manifestPath, triples])}`);
  const keptIn = (file: string | undefined): Memory<Fetched> | undefined => {
    const kept = file ? readChecksummed<Memory<Fetched>>(file, format()) : undefined;
    return recall(host, kept) && kept;
  };
  const own = keptIn(stateFile);
  let memory = own ?? keptIn(sharedFile());
  if (!memory) {
    const ask = (): Promise<CargoAnswer> => askCargo(host, workspace, metadataArguments(triples), options);
    const answer = await (options.exclusively?.(ask) ?? ask());
    memory = remember(host, (watched) => {
      const added = adopt(watched, JSON.parse(answer.stdout) as Metadata, answer.local);
      const edges = local.map((pkg) => [pkg.id, pkg.dependencies.map(({ packageId }) => packageId ?? null)]);
      return { added, edges: Object.fromEntries(edges) };
    });
    const shared = sharedFile();
    if (shared) tryWriteChecksummed(shared, format(), memory);
  }
  if (!own) writeChecksummed(stateFile, format(), memory);
  const fetched = memory.value;
  for (const pkg of fetched.added) {
    settleDefaultFeatures(pkg, toolchain);
    workspace.packages.set(pkg.id, pkg);
  }
  for (const pkg of local) {
    for (const [index, dependency] of pkg.dependencies.entries()) {
      dependency.packageId = fetched.edges[pkg.id]?.[index] ?? dependency.packageId;
    }
  }
}

/** Gives the manifests that the configuration offers to cargo, whether or not it took them last time. */
function overridesIn(host: Host, { overrideFolders }: Config): string[][] {
  return overrideFolders
    .flatMap((folder) => manifestsBelow(host, folder))
    .map((file) => [file, digestOf(host.files.read(file) ?? "")]);
}

function manifestsBelow({ files }: Host, folder: string): string[] {
  return filesBelow(files, folder, { onePackage: false }).filter((file) => path.basename(file) === CARGO_MANIFEST);
}

/** Whether `paths` offers a package in place of one that is on disk. */
function isOverridden(host: Host, { pathOverrides }: Config, local: Package[]): boolean {
  if (pathOverrides.length === 0) return false;
  const needed = new Set(local.flatMap((pkg) => pkg.dependencies.map(({ request }) => request.package)));
  const manifests = new ManifestFiles(host, true);
  const offered = pathOverrides.flatMap(({ value: folder, position }) => {
    const files = manifestsBelow(host, folder);
    if (files.length === 0)
      warn(host, `${CARGO_REFUSES} \`paths\` names ${folder}, which holds no Cargo.toml`, { position });
    return files.map((file) => manifests.read(file).root.get("package")?.get("name")?.data);
  });
  return offered.some((name) => needed.has(name as string));
}

/** With nothing to choose, the lock file is not needed. `--locked` still asks whether it is up to date. */
function checkLockOfPaths(host: Host, workspace: Workspace): void {
  if (!workspace.suitsCargo) return;
  const text = host.files.text(lockFileOf(workspace));
  const locked = lockedPackages(text).map(({ name, version }) => `${name}@${version}`);
  const needed = reachable(workspace.members, (pkg) =>
    pkg.dependencies.flatMap(({ packageId }) => workspace.packages.get(packageId ?? "") ?? []),
  );
  const ids = needed.map(({ id }) => id);
  if (locked.sort().join() === ids.sort().join()) return;
  warn(host, `${CARGO_REFUSES} \`--locked\` is given, but Cargo.lock is ${text ? "out of date" : "missing"}`, {
    hint: "`rabi update --workspace` writes it",
  });
}
