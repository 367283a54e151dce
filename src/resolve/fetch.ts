import { rmSync } from "node:fs";
import path from "node:path";
import { readChecksummed, tryWriteChecksummed, writeChecksummed } from "../base/checksummed-json.js";
import { unique } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import { digestOf, shortDigest } from "../base/digest.js";
import type { Host } from "../base/host.js";
import { filesBelow } from "../base/walk.js";
import { writeIfChanged } from "../base/write-file.js";
import type { Config } from "../manifest/config/model.js";
import { isDownloaded } from "../manifest/dependencies.js";
import { CARGO_MANIFEST } from "../manifest/manifest-files.js";
import type { Dependency, Package, Workspace } from "../manifest/model.js";
import { LOADER_VERSION } from "../manifest/remembered.js";
import type { RustToolchain } from "../toolchain/rust-toolchain.js";
import { adopt, fingerprintOf } from "./adopt.js";
import { askCargo, contentOf } from "./cargo-metadata.js";
import { namedTriple } from "./platform.js";
import { syntheticFiles, syntheticManifest } from "./synthetic-workspace.js";

export interface FetchOptions {
  config: Config;
  toolchain: RustToolchain;
  stateFolder: string;
  /** Where other checkouts leave what cargo told them. */
  sharedFolder?: string | undefined;
  locked?: boolean | undefined;
  offline?: boolean | undefined;
  /** The value of `--target`. Packages that only other platforms need are not downloaded. */
  triple?: string | undefined;
}

/** What cargo's last answer came to. */
interface Fetched {
  /** A digest of all that the answer depends on. */
  key: string;
  added: Package[];
  /** By the id of a local package: the id that each of its dependencies came to. */
  edges: Record<string, (string | null)[]>;
}
const FORMAT = `rabi packages ${LOADER_VERSION}`;

/** Adds the downloaded packages to `workspace`. cargo is started only when its answer could have changed. */
export async function fetchPackages(host: Host, workspace: Workspace, options: FetchOptions): Promise<void> {
  const { config, toolchain, stateFolder } = options;
  const local = [...workspace.packages.values()];
  const wanted = local.flatMap((pkg) => pkg.dependencies).find(({ request }) => isDownloaded(request));
  if (!wanted) return;

  const target = namedTriple(host, config, toolchain, options.triple) ?? toolchain.hostTriple;
  // Under resolver 1, a package for another platform still adds to the features of those that are built.
  const triples = workspace.resolver === "1" ? [] : unique([toolchain.hostTriple, target]);
  const synthetic = syntheticFiles(workspace);
  const members = workspace.members.map(({ id }) => id);
  const settings = [config.digest, config.rustflags, config.targets, overridesIn(host, config)];
  const question = shortDigest([synthetic, members, workspace.suitsCargo, settings]);
  // The same relative path means other packages in another checkout.
  const sharedFolder = config.overrideFolders.length > 0 || config.hasLocalSource ? undefined : options.sharedFolder;
  const lock = (): string => {
    host.files.statOwn(lockFileOf(workspace));
    return digestOf(contentOf(lockFileOf(workspace)) ?? "");
  };
  const keyFor = (added: Package[]): string => {
    // The edges are kept by position, and the synthetic workspace leaves out a name that is listed twice.
    const order = local.map((pkg) => pkg.dependencies.map(({ name }) => name));
    return shortDigest([question, order, lock(), added.map((pkg) => fingerprintOf(host, pkg))]);
  };

  const stateFile = path.join(stateFolder, `packages-${shortDigest([workspace.manifestPath, triples])}`);
  const sharedFile = (): string | undefined =>
    sharedFolder && path.join(sharedFolder, shortDigest([FORMAT, question, triples, lock(), toolchain.identity]));
  const recall = (file: string | undefined): Fetched | undefined => {
    const kept = file ? readChecksummed<Fetched>(file, FORMAT) : undefined;
    return kept && kept.key === keyFor(kept.added) ? kept : undefined;
  };
  const own = recall(stateFile);
  let fetched = own ?? recall(sharedFile());
  if (!fetched) {
    const added = await download(host, workspace, options, { wanted, triples, synthetic });
    const edges = local.map((pkg) => [pkg.id, pkg.dependencies.map(({ packageId }) => packageId ?? null)]);
    fetched = { key: keyFor(added), added, edges: Object.fromEntries(edges) };
    const shared = sharedFile();
    if (shared) tryWriteChecksummed(shared, FORMAT, fetched);
  }
  if (!own) writeChecksummed(stateFile, FORMAT, fetched);
  for (const pkg of fetched.added) workspace.packages.set(pkg.id, pkg);
  for (const pkg of local) {
    for (const [index, dependency] of pkg.dependencies.entries()) {
      dependency.packageId ??= fetched.edges[pkg.id]?.[index] ?? undefined;
    }
  }
}

/** The manifests that the configuration offers to cargo, whether or not it took them last time. */
function overridesIn({ files }: Host, { overrideFolders }: Config): string[][] {
  return overrideFolders
    .flatMap((folder) => filesBelow(files, folder, { onePackage: false }))
    .filter((file) => path.basename(file) === CARGO_MANIFEST)
    .map((file) => [file, digestOf(files.read(file) ?? "")]);
}

function lockFileOf(workspace: Workspace): string {
  return path.join(workspace.root, "Cargo.lock");
}

/** The packages that cargo adds to those of `workspace`. */
async function download(
  host: Host,
  workspace: Workspace,
  { toolchain, stateFolder, locked = false, offline = false }: FetchOptions,
  { wanted, triples, synthetic }: { wanted: Dependency; triples: string[]; synthetic: Record<string, string> },
): Promise<Package[]> {
  const { cargo } = toolchain;
  if (!cargo) {
    throw new RabiError(`\`${wanted.name}\` has to be downloaded, which takes cargo, and cargo is not installed`, {
      position: wanted.position,
      hint: "install it with `rustup component add cargo` or your system's package manager",
    });
  }
  const ask = async (folder: string, manifestOf: (pkg: Package) => string): Promise<Package[]> => {
    const known = new Map([...workspace.packages.values()].map((pkg) => [manifestOf(pkg), pkg]));
    const inUsersTerms = (text: string): string =>
      [...known].reduce(
        (told, [file, pkg]) => told.replaceAll(`(${path.dirname(file)})`, () => `(${pkg.folder})`),
        text,
      );
    const files = { manifestPath: path.join(folder, "Cargo.toml"), lockFile: lockFileOf(workspace) };
    const request = { ...files, toolchain: { ...toolchain, cargo }, triples, locked, offline, inUsersTerms };
    return adopt(host, await askCargo(host, request), known);
  };
  if (workspace.suitsCargo) return ask(workspace.root, (pkg) => pkg.manifestPath);
  const folder = path.join(stateFolder, "synthetic");
  try {
    for (const [name, text] of Object.entries(synthetic)) writeIfChanged(path.join(folder, name), text);
    return await ask(folder, (pkg) => path.join(folder, syntheticManifest(pkg)));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
