import path from "node:path";
import satisfies from "semver/functions/satisfies.js";
import { memoize } from "../base/collections.js";
import type { Host } from "../base/host.js";
import { readCargoPackage } from "../manifest/cargo/package.js";
import { npmRange } from "../manifest/dependencies.js";
import { CARGO_MANIFEST, ManifestFiles } from "../manifest/manifest-files.js";
import type { Dependency, Package, Workspace } from "../manifest/model.js";

/**
 * Settles a workspace's dependencies from a folder of the packages that it was shipped with, without cargo.
 * cargo insists on every dev-dependency, which distributions leave out of the standard library's source.
 */
export function adoptVendored(host: Host, workspace: Workspace, vendor: string): void {
  const manifests = new ManifestFiles(host, true);
  const known = new Map([...workspace.packages.values()].map((owner) => [owner.folder, owner]));
  const packageIn = memoize(
    (folder: string): Package | undefined =>
      known.get(folder) ?? readCargoPackage(manifests, manifests.read(path.join(folder, CARGO_MANIFEST))),
  );
  const folders = host.files.list(vendor).map((entry) => entry.name);
  const find = ({ request }: Dependency): Package | undefined => {
    const local =
      request.path ?? workspace.patches.find((patch) => patch.request.package === request.package)?.request.path;
    if (local !== undefined) return packageIn(local);
    return folders
      .filter((name) => name.replace(/-\d+\.\d+\.\d+.*$/, "") === request.package)
      .map((name) => packageIn(path.join(vendor, name)))
      .findLast((candidate) => candidate && satisfies(candidate.version, npmRange(request.version ?? "*")));
  };
  for (const owner of workspace.packages.values()) {
    owner.dependencies = owner.dependencies.filter(({ kind }) => kind !== "dev");
    for (const dependency of owner.dependencies.filter(({ packageId }) => packageId === undefined)) {
      const found = find(dependency);
      dependency.packageId = found?.id;
      if (found) workspace.packages.set(found.id, found);
    }
  }
}
