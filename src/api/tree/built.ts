import { memoize, reachable } from "../../base/collections.js";
import type { Host } from "../../base/host.js";
import { hasType, isLocal } from "../../compile/crate.js";
import { findLibrary } from "../../link/find-library.js";
import type { Package } from "../../manifest/model.js";
import { libraryOf } from "../../manifest/targets.js";
import type { Plan } from "../../plan/core/plan.js";
import { librariesOf, linkArgsOf } from "../../plan/native/libraries.js";
import type { Unit } from "../../resolve/unit.js";
import type { BuildOptions } from "../../session/options.js";
import { withPlan } from "../../session/with-plan.js";

export interface TreeNode {
  name: string;
  version: string | undefined;
  /** Only a local package has one. */
  folder: string | undefined;
  isMacro: boolean;
  /** `link` edges may lead back to this node. */
  edges: { kind: "normal" | "link" | "build"; node: TreeNode }[];
  native: NativeNode[];
  /** This is set at the root of an inverted tree that starts from a native library. */
  library?: NativeNode;
}

export interface NativeNode {
  name: string;
  /** This is undefined when the library is not found, or when a downloaded package only says that it links it. */
  file: string | undefined;
  declaredOnly: boolean;
}

/** Gives the packages of a build with their native libraries. Finding those may run a local crate's build script. */
export function dependencyTree(host: Host, options: BuildOptions): Promise<TreeNode[]> {
  return withPlan(host, "check", options, async (plan) => {
    const nodes = new Map<Package, TreeNode>();
    const seen = new Set(plan.graph.roots);
    const nodeOf = (unit: Unit): TreeNode => {
      const node = nodes.get(unit.package) ?? emptyNode(unit);
      nodes.set(unit.package, node);
      return node;
    };
    for (const unit of seen) {
      const node = nodeOf(unit);
      const { native, crates } = await nativeOf(plan, unit);
      node.native.push(...native.filter(({ name }) => !node.native.some((other) => other.name === name)));
      const script = unit.script && "program" in unit.script.source ? unit.script.source.program : undefined;
      const edges = [
        ...unit.dependencies.map((edge) => ["normal", edge.unit] as const),
        ...[...unit.linkEdges, ...crates].map((other) => ["link", other] as const),
        ...(script?.dependencies ?? []).map((edge) => ["build", edge.unit] as const),
      ];
      for (const [kind, other] of edges) {
        seen.add(other);
        const known = node.edges.some((edge) => edge.node === nodeOf(other) && (edge.kind === kind || kind === "link"));
        if (!known && other.package !== unit.package) node.edges.push({ kind, node: nodeOf(other) });
      }
    }
    return [...new Set(plan.graph.roots.map(nodeOf))];
  });
}

/** Gives, for each crate or native library of this name, the tree of those that use it. */
export function usersOf(roots: readonly TreeNode[], name: string): TreeNode[] {
  const nodes = reachable(roots, ({ edges }) => edges.map(({ node }) => node));
  const inverted = memoize((node: TreeNode): TreeNode => ({ ...node, edges: [], native: [] }));
  const libraries = new Map<string | undefined, TreeNode>();
  for (const user of nodes) {
    for (const { kind, node } of user.edges) inverted(node).edges.push({ kind, node: inverted(user) });
    for (const library of user.native.filter((one) => one.name === name)) {
      const root = libraries.get(library.file) ?? { ...user, library, edges: [], native: [] };
      root.edges.push({ kind: "normal", node: inverted(user) });
      libraries.set(library.file, root);
    }
  }
  return [...nodes.filter((node) => node.name === name).map(inverted), ...libraries.values()];
}

function emptyNode(unit: Unit): TreeNode {
  const { name, version, versioned, folder } = unit.package;
  const place = isLocal(unit.package) ? folder : undefined;
  return {
    name,
    version: versioned ? version : undefined,
    folder: place,
    isMacro: hasType(unit, "proc-macro"),
    edges: [],
    native: [],
  };
}

async function nativeOf(plan: Plan, unit: Unit): Promise<{ native: NativeNode[]; crates: Unit[] }> {
  const { links } = unit.package;
  if (!isLocal(unit.package))
    return { native: links ? [{ name: links, file: undefined, declaredOnly: true }] : [], crates: [] };
  const asked = await librariesOf(plan, unit);
  const flagged = linkArgsOf(unit);
  const laterFolders = flagged.folders;
  const requests = [...asked.filter(({ crate }) => !crate), ...flagged.libraries];
  const native = requests.map(async ({ request, folders }): Promise<NativeNode> => {
    const { found } = await findLibrary(plan.context, request, { platform: unit.platform, folders, laterFolders });
    return { name: request.name, file: found[0]?.file, declaredOnly: false };
  });
  const crates = asked.flatMap(({ crate }) => (crate && libraryOf(crate) ? [plan.graph.libraryUnit(crate, unit)] : []));
  return { native: await Promise.all(native), crates };
}
