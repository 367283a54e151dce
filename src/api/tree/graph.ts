// The graph that `cargo tree` draws: packages as the manifests join them, whether or not a build would compile them.

import semverCompare from "semver/functions/compare-build.js";
import { unique } from "../../base/collections.js";
import { compareText } from "../../base/text.js";
import { parseFeatureValue } from "../../manifest/features.js";
import type { Dependency, Package } from "../../manifest/model.js";
import { isProcMacro, libraryOf } from "../../manifest/targets.js";
import type { FeatureResolution } from "../../resolve/features.js";
import type { PackageGraph } from "../../resolve/package-graph.js";

/** The kinds are drawn in this order. `link` is rabi's own. */
export const EDGE_KINDS = ["normal", "link", "build", "dev", "features"] as const;
export type EdgeKind = (typeof EDGE_KINDS)[number];

interface Joined {
  edges: Record<EdgeKind, Set<GraphNode>>;
}

/** A package is in the graph once for each set of features that it gets, and once more for the host of a cross build. */
export interface PackageNode extends Joined {
  pkg: Package;
  features: string[];
  isForTarget: boolean;
  /** The registry's name in the configuration, where a manifest gives one. */
  registry: string | undefined;
}

export interface FeatureNode extends Joined {
  owner: PackageNode;
  feature: string;
  isFromCommandLine: boolean;
}

export type GraphNode = PackageNode | FeatureNode;

export interface EdgeChoice {
  kinds: ReadonlySet<EdgeKind>;
  withMacros: boolean;
}

const DEPENDENCY_KINDS: Dependency["kind"][] = ["normal", "dev", "build"];

export class DependencyGraph {
  /** These are in the order in which they were reached, which is also the order of their features in a drawing. */
  readonly packages: PackageNode[] = [];
  readonly #byKey = new Map<string, PackageNode>();
  readonly #features = new Map<PackageNode, Map<string, FeatureNode>>();
  /** The dependencies of each package, by their names in its manifest. */
  readonly #named = new Map<PackageNode, { dependency: Dependency; node: PackageNode }[]>();

  /** Each of `starts` is a member with the features that the command line gives it. */
  constructor(
    private readonly graph: PackageGraph,
    private readonly resolution: FeatureResolution,
    private readonly choice: EdgeChoice,
    starts: readonly { pkg: Package; values: string[] }[],
  ) {
    const withFeatures = choice.kinds.has("features");
    for (const { pkg, values } of starts.toSorted((a, b) => comparePackages(a.pkg, b.pkg))) {
      const node = this.#add(pkg, isMacro(pkg), undefined);
      for (const feature of withFeatures ? values.flatMap((value) => this.#meaning(node, value, true)) : [])
        feature.isFromCommandLine = true;
    }
    // A feature that is added on the way is visited too, since a set's iteration takes in what joins it.
    const pending = new Set(this.#allFeatures());
    for (const from of pending) {
      const values = Object.hasOwn(from.owner.pkg.features, from.feature) ? from.owner.pkg.features[from.feature] : [];
      for (const other of (values ?? []).flatMap((value) => this.#meaning(from.owner, value, false))) {
        from.edges.features.add(other);
        pending.add(other);
      }
    }
  }

  /** Turns every edge round. With `among`, the other nodes lose their edges. */
  invert(among: readonly GraphNode[] = [...this.packages, ...this.#allFeatures()]): void {
    const edges = among.flatMap((from) =>
      EDGE_KINDS.flatMap((kind) => [...from.edges[kind]].map((to) => ({ from, kind, to }))),
    );
    for (const node of [...this.packages, ...this.#allFeatures()]) node.edges = noEdges();
    for (const { from, kind, to } of edges) to.edges[kind].add(from);
  }

  /**
   * Sorts as cargo does. Packages come first, by name and version. Features follow, in the order in which their
   * packages were reached.
   */
  sorted<Node extends GraphNode>(nodes: Iterable<Node>): Node[] {
    return [...nodes].sort((a: GraphNode, b: GraphNode) => {
      if ("pkg" in a && "pkg" in b) {
        const byFeatures = compareText(a.features.join("\0"), b.features.join("\0"));
        return comparePackages(a.pkg, b.pkg) || byFeatures || Number(a.isForTarget) - Number(b.isForTarget);
      }
      if ("pkg" in a || "pkg" in b) return "pkg" in a ? -1 : 1;
      return this.packages.indexOf(a.owner) - this.packages.indexOf(b.owner) || compareText(a.feature, b.feature);
    });
  }

  #allFeatures(): FeatureNode[] {
    return [...this.#features.values()].flatMap((features) => [...features.values()]);
  }

  #add(pkg: Package, onHost: boolean, registry: string | undefined): PackageNode {
    const { graph, choice } = this;
    const { platforms } = graph;
    const activation = this.resolution.of(pkg, onHost);
    const features = [...(activation?.features ?? [])].sort();
    const isForTarget = !onHost && platforms.target.explicit;
    const key = JSON.stringify([pkg.id, features, isForTarget]);
    const known = this.#byKey.get(key);
    if (known) return known;
    const node: PackageNode = { pkg, features, isForTarget, registry, edges: noEdges() };
    this.#byKey.set(key, node);
    this.packages.push(node);

    const platform = onHost ? platforms.host : platforms.target;
    const counts = ({ kind, platform: condition, optional, name }: Dependency): boolean =>
      choice.kinds.has(kind) &&
      graph.applies(condition, kind === "build" ? platforms.host : platform) &&
      (!optional || Boolean(activation?.enabled.has(name)));
    const edges = (activation?.dependencies ?? [])
      .filter(counts)
      .flatMap((dependency) => {
        const other = graph.packageOf(dependency);
        return other && (choice.withMacros || !isMacro(other)) ? [{ dependency, other }] : [];
      })
      .sort(
        (a, b) =>
          comparePackages(a.other, b.other) ||
          DEPENDENCY_KINDS.indexOf(a.dependency.kind) - DEPENDENCY_KINDS.indexOf(b.dependency.kind),
      );
    const named = edges.map(({ dependency, other }) => {
      const { kind, request, defaultFeatures, features: asked } = dependency;
      const child = this.#add(other, onHost || kind === "build" || isMacro(other), request.registry);
      const through = choice.kinds.has("features") ? [...(defaultFeatures ? ["default"] : []), ...asked] : [];
      for (const feature of through) node.edges[kind].add(this.#feature(child, feature));
      if (through.length === 0) node.edges[kind].add(child);
      return { dependency, node: child };
    });
    this.#named.set(node, named);
    for (const linked of choice.kinds.has("link") ? graph.linkedBy(pkg, platform) : [])
      node.edges.link.add(this.#add(linked, onHost, undefined));
    return node;
  }

  #feature(owner: PackageNode, feature: string): FeatureNode {
    const known = this.#features.get(owner) ?? new Map<string, FeatureNode>();
    const node = known.get(feature) ?? { owner, feature, isFromCommandLine: false, edges: noEdges(owner) };
    this.#features.set(owner, known.set(feature, node));
    return node;
  }

  /** Gives the features that one value of a feature's list, or of `--features`, turns on. */
  #meaning(owner: PackageNode, text: string, isFromCommandLine: boolean): FeatureNode[] {
    const value = parseFeatureValue(text);
    if (value.kind === "feature") return [this.#feature(owner, value.feature)];
    if (value.kind === "dependency") return [];
    const edges = (this.#named.get(owner) ?? []).filter(({ dependency }) => dependency.name === value.dependency);
    return edges.flatMap(({ dependency, node }) => [
      ...(dependency.optional && (isFromCommandLine || !value.weak) ? [this.#feature(owner, dependency.name)] : []),
      this.#feature(node, value.feature),
    ]);
  }
}

export function neighboursOf(node: GraphNode): GraphNode[] {
  return EDGE_KINDS.flatMap((kind) => [...node.edges[kind]]);
}

/** Gives the packages that would be compiled more than once: in several versions, or with several sets of features. */
export function duplicatesAmong(nodes: readonly PackageNode[]): PackageNode[] {
  const waysOf = (name: string): string[] =>
    unique(nodes.filter(({ pkg }) => pkg.name === name).map(({ pkg, features }) => `${pkg.id} ${features}`));
  return nodes.filter(({ pkg }) => waysOf(pkg.name).length > 1);
}

export function isMacro(pkg: Package): boolean {
  return isProcMacro(libraryOf(pkg));
}

/** Gives a new node's edges. A feature starts with one, to the package that owns it. */
function noEdges(owner?: PackageNode): Joined["edges"] {
  return { normal: new Set(), link: new Set(), build: new Set(), dev: new Set(), features: new Set(owner && [owner]) };
}

function comparePackages(a: Package, b: Package): number {
  return (
    compareText(a.name, b.name) ||
    semverCompare(a.version, b.version) ||
    // A local package comes before a downloaded one.
    compareText(a.source ?? `\0${a.folder}`, b.source ?? `\0${b.folder}`)
  );
}
