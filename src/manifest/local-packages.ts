import { memoize } from "../base/collections.js";
import { type Position, RabiError } from "../base/diagnostic.js";
import { isInside } from "../base/paths.js";
import { didYouMean } from "../base/suggest.js";
import { isByName } from "./dependencies.js";
import { excludes, type Manifest, workspacePointer } from "./manifest-files.js";
import type { Dependency, Located, Package, Patch } from "./model.js";
import type { PackageLoader } from "./package-loader.js";

export interface LocalPackages {
  members: Package[];
  /** The members, and all else on disk that they lead to. */
  all: Package[];
}

/** Follows `path` dependencies, names and `link` from a workspace's root, and fills in what each one means. */
export function collectLocalPackages(loader: PackageLoader, root: Manifest, patches: Patch[]): LocalPackages {
  const follow = (dependency: Pick<Dependency, "request" | "position">): Package | undefined => {
    const { path } = dependency.request;
    return path === undefined ? undefined : loader.atPath({ ...dependency.request, path }, dependency.position);
  };
  const joins = (pkg: Package): boolean => {
    if (!root.workspace) return false;
    const manifest = loader.manifestOf(pkg);
    const pointer = workspacePointer(manifest);
    const near = pointer ? pointer.path() === root.folder : isInside(manifest.folder, root.folder);
    return near && !manifest.workspace && !excludes(root, manifest.folder);
  };
  const members = new Set(loader.listedIn(root));
  for (const member of members) {
    for (const pkg of member.dependencies.map(follow)) {
      if (!pkg || members.has(pkg) || !joins(pkg)) continue;
      for (const sibling of loader.packagesIn(loader.manifestOf(pkg))) members.add(sibling);
    }
  }
  const membersByName = indexBy(members, (pkg) => pkg.name, "in the workspace");

  const outsideScope = memoize((manifest: Manifest): Map<string, Package> => {
    const [around] = loader.files.workspacesAround(manifest);
    const visible = [...(around ? loader.listedIn(around) : []), ...loader.packagesIn(manifest)];
    return new Map(visible.map((pkg) => [pkg.name, pkg]));
  });
  const named = (asker: Package, name: string, position: Position, otherwise: string): Package => {
    const scope = members.has(asker) ? membersByName : outsideScope(loader.manifestOf(asker));
    const pkg = scope.get(name);
    if (pkg) return pkg;
    const hint =
      didYouMean(
        name,
        [...scope.keys()].filter((other) => other !== asker.name),
      ) ?? `add \`[crates.${name}]\`; ${otherwise}`;
    throw new RabiError(`there is no crate \`${name}\` in the workspace`, { position, hint });
  };

  const all = new Set([...members, ...patches.flatMap((patch) => follow(patch) ?? [])]);
  for (const pkg of all) {
    if (!members.has(pkg)) pkg.dependencies = pkg.dependencies.filter(({ kind }) => kind !== "dev");
    for (const dependency of pkg.dependencies) {
      const { request, position } = dependency;
      const registryHint = `a package from the registry needs a version, as in \`{ ${request.package} = "1" }\``;
      const target = isByName(request) ? named(pkg, request.package, position, registryHint) : follow(dependency);
      dependency.packageId = target?.id;
      if (target) all.add(target);
    }
    for (const { value, position } of everyLink(pkg)) {
      const nativeHint = `a native library is named by \`#[link]\` in the source, or by \`link-args = ["-l${value}"]\``;
      const target = named(pkg, value, position, nativeHint);
      pkg.linkedIds = { ...pkg.linkedIds, [value]: target.id };
      all.add(target);
    }
  }
  indexBy(all, (pkg) => pkg.id, "on disk");
  return { members: [...members], all: [...all] };
}

/** The `link` entries for every platform. */
export function everyLink({ settings }: Package): Located<string>[] {
  return [...settings.common.link, ...settings.conditional.flatMap((table) => table.settings.link ?? [])];
}

function indexBy(packages: Iterable<Package>, keyOf: (pkg: Package) => string, where: string): Map<string, Package> {
  const index = new Map<string, Package>();
  for (const pkg of packages) {
    const twin = index.get(keyOf(pkg));
    if (twin) {
      throw new RabiError(`two crates ${where} are both \`${keyOf(pkg)}\``, {
        labels: [{ position: pkg.position }, { position: twin.position }],
        hint: "rename one of them",
      });
    }
    index.set(keyOf(pkg), pkg);
  }
  return index;
}
