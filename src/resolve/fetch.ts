import { rmSync } from "node:fs";
import path from "node:path";
import { RabiError } from "../base/diagnostic.js";
import { digestOf, shortDigest } from "../base/digest.js";
import { FileView } from "../base/file-view.js";
import type { Host } from "../base/host.js";
import { readSealed, writeSealed } from "../base/sealed-json.js";
import { type Stamp, stampOf } from "../base/stamp.js";
import { writeIfChanged } from "../base/write-file.js";
import { readCargoPackage } from "../manifest/cargo-package.js";
import { parseCondition } from "../manifest/cfg-expression.js";
import { isDownloaded } from "../manifest/dependencies.js";
import { ManifestFiles } from "../manifest/manifest-files.js";
import type { Config, Dependency, Package, Workspace } from "../manifest/model.js";
import { crateName } from "../manifest/names.js";
import { LOADER_VERSION } from "../manifest/remembered.js";
import { libraryOf } from "../manifest/targets.js";
import type { RustToolchain } from "../toolchain/rust-toolchain.js";
import { askCargo, contentOf, type Metadata, type MetadataEdge } from "./cargo-metadata.js";
import { namedTriple } from "./platform.js";
import { standInFiles, standInManifest } from "./stand-in.js";

export interface FetchOptions {
  config: Config;
  toolchain: RustToolchain;
  stateFolder: string;
  locked?: boolean | undefined;
  offline?: boolean | undefined;
  /** The value of `--target`. Packages that only other platforms need are not downloaded. */
  triple?: string | undefined;
}

/** What cargo's last answer came to. */
interface Fetched {
  question: string;
  lock: string;
  /** Of the manifests of `added`. */
  stamps: Stamp[];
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
  const triples = workspace.resolver === "1" ? [] : [...new Set([toolchain.hostTriple, target])];
  const standIn = standInFiles(workspace);
  const order = local.map((pkg) => pkg.dependencies.map(({ name }) => name));
  const question = shortDigest([standIn, order, workspace.root, config.digest, config.rustflags, config.targets]);
  const stateFile = path.join(stateFolder, `packages-${shortDigest([workspace.manifestPath, triples])}`);
  const lockFile = path.join(workspace.root, "Cargo.lock");
  const stampsOf = (packages: Package[]): Stamp[] =>
    packages.map((pkg) => stampOf(host.files.statOwn(pkg.manifestPath)));
  const lockDigest = (): string => digestOf(contentOf(lockFile) ?? "");

  let fetched = readSealed<Fetched>(stateFile, FORMAT);
  host.files.statOwn(lockFile);
  if (
    fetched?.question !== question ||
    fetched.lock !== lockDigest() ||
    `${fetched.stamps}` !== `${stampsOf(fetched.added)}`
  ) {
    const { cargo } = toolchain;
    if (!cargo) {
      throw new RabiError(`\`${wanted.name}\` has to be downloaded, which takes cargo, and cargo is not installed`, {
        position: wanted.position,
        hint: "install it with `rustup component add cargo` or your system's package manager",
      });
    }
    const folder = workspace.suitsCargo ? workspace.root : path.join(stateFolder, `stand-in-${process.pid}`);
    try {
      if (!workspace.suitsCargo)
        for (const [name, text] of Object.entries(standIn)) writeIfChanged(path.join(folder, name), text);
      const metadata = await askCargo(host, {
        toolchain: { ...toolchain, cargo },
        manifestPath: path.join(folder, "Cargo.toml"),
        lockFile,
        triples,
        locked: options.locked ?? false,
        offline: options.offline ?? false,
      });
      const seenAs = (pkg: Package): string =>
        workspace.suitsCargo ? pkg.manifestPath : path.join(folder, standInManifest(pkg));
      const added = adopt(host, metadata, new Map(local.map((pkg) => [seenAs(pkg), pkg])));
      const edges = local.map((pkg) => [pkg.id, pkg.dependencies.map(({ packageId }) => packageId ?? null)]);
      host.files.statOwn(lockFile);
      fetched = { question, lock: lockDigest(), stamps: stampsOf(added), added, edges: Object.fromEntries(edges) };
    } finally {
      if (!workspace.suitsCargo) rmSync(folder, { recursive: true, force: true });
    }
    writeSealed(stateFile, FORMAT, fetched);
  }
  for (const pkg of fetched.added) workspace.packages.set(pkg.id, pkg);
  for (const pkg of local) {
    for (const [index, dependency] of pkg.dependencies.entries())
      dependency.packageId ??= fetched.edges[pkg.id]?.[index] ?? undefined;
  }
}

/** Reads the packages in cargo's answer that are not `known`, and fills in every dependency that it settles. */
function adopt(host: Host, metadata: Metadata, known: Map<string, Package>): Package[] {
  // The stamp of a downloaded package's manifest stands for all its files, so these reads are not watched.
  const unwatched = { ...host, files: new FileView() };
  const [downloaded, patched] = [new ManifestFiles(unwatched, true), new ManifestFiles(unwatched)];
  const added: Package[] = [];
  const byCargoId = new Map<string, Package>();
  for (const { id, source, manifest_path: file } of metadata.packages) {
    let pkg = known.get(file);
    if (!pkg) {
      const files = source === null ? patched : downloaded;
      const read = readCargoPackage(files, files.read(file)) as Package;
      const dependencies = read.dependencies.filter(({ kind }) => kind !== "dev");
      pkg = { ...read, dependencies, ...(source !== null && { source, id: `${read.id} ${source}` }) };
      added.push(pkg);
    }
    byCargoId.set(id, pkg);
  }
  for (const { id, deps } of metadata.resolve.nodes) {
    for (const dependency of byCargoId.get(id)?.dependencies ?? []) {
      const edge = deps.find((candidate) => isEdgeOf(dependency, candidate, byCargoId.get(candidate.pkg)));
      dependency.packageId ??= edge && byCargoId.get(edge.pkg)?.id;
    }
  }
  return added;
}

/** One package can depend on several versions of another, under other names or for other platforms. */
function isEdgeOf(dependency: Dependency, edge: MetadataEdge, target: Package | undefined): boolean {
  if (target?.name !== dependency.request.package) return false;
  const name = dependency.renamed ? crateName(dependency.name) : libraryOf(target)?.name;
  const meaning = (platform: string | null | undefined): string =>
    JSON.stringify(platform ? parseCondition(platform) : null);
  return (
    edge.name === name &&
    edge.dep_kinds.some(
      ({ kind, target: platform }) =>
        (kind ?? "normal") === dependency.kind && meaning(platform) === meaning(dependency.platform),
    )
  );
}
