import { FileView } from "../base/files/file-view.js";
import type { Host } from "../base/host.js";
import { readCargoPackage } from "../manifest/cargo/package.js";
import { parseCondition } from "../manifest/cfg-expression.js";
import { ManifestFiles } from "../manifest/manifest-files.js";
import type { Dependency, Package } from "../manifest/model.js";
import { rustName } from "../manifest/names.js";
import { libraryOf } from "../manifest/targets.js";
import type { Metadata, MetadataEdge } from "./cargo-metadata.js";

/** Reads the packages in cargo's answer that are not `known`, and fills in every dependency that it settles. */
export function adopt(host: Host, metadata: Metadata, known: Map<string, Package>): Package[] {
  // A downloaded package is never edited, so only its manifest is watched. One that is patched in from disk can gain a
  // build script at any time.
  const unwatched = { ...host, files: new FileView(), emit: (): void => {} };
  const [downloaded, patched] = [new ManifestFiles(unwatched, true), new ManifestFiles(host)];
  const added: Package[] = [];
  const byCargoId = new Map<string, Package>();
  const takenIds = new Set([...known.values()].map(({ id }) => id));
  for (const { id, source, manifest_path: file } of metadata.packages) {
    let pkg = known.get(file);
    if (!pkg) {
      const files = source === null ? patched : downloaded;
      if (source !== null) host.files.statOwn(file);
      const read = readCargoPackage(files, files.read(file)) as Package;
      const dependencies = read.dependencies.filter(({ kind }) => kind !== "dev");
      pkg = { ...read, dependencies, ...(source !== null && { source, id: `${read.id} ${source}` }) };
      // One from `paths` may have the name and version of the package that it replaces.
      if (takenIds.has(pkg.id)) pkg.id += " override";
      added.push(pkg);
    }
    byCargoId.set(id, pkg);
  }
  for (const { id, deps } of metadata.resolve.nodes) {
    for (const dependency of byCargoId.get(id)?.dependencies ?? []) {
      const edge = deps.find((candidate) => isEdgeOf(dependency, candidate, byCargoId.get(candidate.pkg)));
      dependency.packageId = (edge && byCargoId.get(edge.pkg)?.id) ?? dependency.packageId;
    }
  }
  return added;
}

/** One package can depend on several versions of another, under other names or for other platforms. */
function isEdgeOf(dependency: Dependency, edge: MetadataEdge, target: Package | undefined): boolean {
  if (target?.name !== dependency.request.package) return false;
  const name = dependency.renamed ? rustName(dependency.name) : libraryOf(target)?.name;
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
