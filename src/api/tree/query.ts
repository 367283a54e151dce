// `tree` with cargo's questions: what uses a package, what is there twice, and by which kinds of edge.

import { reachable } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import type { Host } from "../../base/host.js";
import { didYouMean } from "../../base/suggest.js";
import { stateFolderOf } from "../../engine/state-folder.js";
import type { Package, Workspace } from "../../manifest/model.js";
import { matchesSpec } from "../../manifest/package-id.js";
import { FeatureResolution } from "../../resolve/features.js";
import { fetchPackages } from "../../resolve/fetch.js";
import { PackageGraph } from "../../resolve/package-graph.js";
import { resolvePlatforms } from "../../resolve/platform.js";
import { requestedFeatures } from "../../resolve/requested-features.js";
import { allPackageNames, selectPackages } from "../../resolve/selection.js";
import type { BuildOptions } from "../../session/options.js";
import { buildFolderOf } from "../../session/target-folder.js";
import { withOneTarget } from "../../session/targets.js";
import { withLockedProject } from "../dependencies/project.js";
import type { EdgeChoice, GraphNode, PackageNode } from "./graph.js";
import { DependencyGraph, duplicatesAmong, neighboursOf } from "./graph.js";

export interface TreeQuery extends BuildOptions {
  edges: EdgeChoice;
  /** The packages to start from, with every edge turned round. */
  invert: readonly string[];
  duplicates: boolean;
  /** The packages to leave out. */
  prune: readonly string[];
  onlyMembers: boolean;
}

export interface TreeAnswer {
  roots: GraphNode[];
  /** Gives those of the nodes that are drawn, in order. */
  shown(nodes: Iterable<GraphNode>): GraphNode[];
  /** These names in `invert` match no downloaded package and nothing in the graph. They may still be native libraries. */
  unmatched: string[];
  /** Gives the error for a name that no manifest has, or undefined for a known one. */
  unknown(spec: string): RabiError | undefined;
}

/** `--target all` shows the dependencies of every platform. */
class EveryPlatform extends PackageGraph {
  override applies(): boolean {
    return true;
  }
}

/** Reads only manifests: nothing is compiled, and no build script runs. */
export function queryTree(host: Host, query: TreeQuery): Promise<TreeAnswer> {
  return withLockedProject(host, query, async ({ workspace, config, cargo }) => {
    const { target } = withOneTarget(query, config);
    const everyPlatform = target === "all";
    const triple = everyPlatform ? undefined : target;
    const own = everyPlatform ? { ...config, target: undefined } : config;
    const platforms = await resolvePlatforms(host, workspace, own, cargo.toolchain, triple);
    const stateFolder = stateFolderOf(buildFolderOf(host, workspace, config, query));
    await fetchPackages(host, workspace, { ...cargo, config, stateFolder, triple, everyPlatform });

    const selection = { ...query, command: "build" as const };
    const selected = selectPackages(workspace, selection, host);
    const requests = requestedFeatures(workspace, selected, selection);
    const packages = new (everyPlatform ? EveryPlatform : PackageGraph)(workspace, platforms);
    const resolution = new FeatureResolution(packages, requests, { devTargets: query.edges.kinds.has("dev") });
    // cargo shows `default` as asked for even where the package has no such feature.
    const keepsDefault = (pkg: Package): boolean =>
      !query.noDefaultFeatures || (workspace.featureRecipient ?? pkg) !== pkg;
    const starts = requests.map(({ pkg, values }) => ({
      pkg,
      values: keepsDefault(pkg) ? [...values, "default"] : values,
    }));
    return answer(workspace, new DependencyGraph(packages, resolution, query.edges, starts), selected, query);
  });
}

function answer(workspace: Workspace, graph: DependencyGraph, selected: Package[], query: TreeQuery): TreeAnswer {
  const { invert, duplicates, prune, onlyMembers } = query;
  const matchesAny = (pkg: Package, specs: readonly string[]): boolean => specs.some((spec) => matchesSpec(pkg, spec));
  const all = [...workspace.packages.values()];
  const names = allPackageNames(workspace);
  const unknown = (spec: string): RabiError | undefined => {
    if (names.includes(spec) || all.some((pkg) => matchesSpec(pkg, spec))) return undefined;
    const versions = all.filter(({ name }) => name === spec.split("@")[0]).map((pkg) => `${pkg.name}@${pkg.version}`);
    return new RabiError(`there is no package \`${spec}\` among the dependencies`, {
      hint:
        versions.length > 0 ? `there is ${versions.join(", ")}` : (didYouMean(spec, names) ?? "`rabi tree` shows them"),
    });
  };
  const mistake = prune.map(unknown).find(Boolean);
  if (mistake) throw mistake;

  let roots = graph.packages.filter(({ pkg }) =>
    invert.length > 0 ? matchesAny(pkg, invert) : selected.includes(pkg),
  );
  if (duplicates) {
    const below = reachable<GraphNode>(roots, neighboursOf);
    roots = duplicatesAmong(below.filter((node): node is PackageNode => "pkg" in node));
    graph.invert(below);
  } else if (invert.length > 0) graph.invert();

  const isShown = (node: GraphNode): boolean =>
    !("pkg" in node) || (!matchesAny(node.pkg, prune) && (!onlyMembers || workspace.members.includes(node.pkg)));
  const known = [...graph.packages.map(({ pkg }) => pkg), ...all.filter(({ source }) => source !== undefined)];
  return {
    roots: graph.sorted(roots),
    shown: (nodes) => graph.sorted(nodes).filter(isShown),
    unmatched: invert.filter((spec) => !known.some((pkg) => matchesSpec(pkg, spec))),
    unknown,
  };
}
