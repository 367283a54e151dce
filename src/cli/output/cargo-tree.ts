// Draws the answer to a question about dependencies as `cargo tree` does, to the byte.

import type { EdgeKind, GraphNode, PackageNode } from "../../api/tree/graph.js";
import { EDGE_KINDS, isMacro, neighboursOf } from "../../api/tree/graph.js";
import type { TreeAnswer } from "../../api/tree/query.js";
import { UsageError } from "../../base/diagnostic.js";
import { libraryOf } from "../../manifest/targets.js";

export interface TreeLook {
  depth: number;
  prefix: "indent" | "depth" | "none";
  charset: keyof typeof LINES;
  /** Whether a package is drawn in full each time, and not marked `(*)`. */
  repeats: boolean;
  title(node: PackageNode): string;
}

const LINES = {
  utf8: { branch: "├── ", last: "└── ", down: "│   " },
  ascii: { branch: "|-- ", last: "`-- ", down: "|   " },
};

const HEADINGS: Partial<Record<EdgeKind, string>> = {
  link: "[link]",
  build: "[build-dependencies]",
  dev: "[dev-dependencies]",
};

export function drawAsCargo({ roots, shown }: TreeAnswer, look: TreeLook): string[] {
  const { branch, last, down } = LINES[look.charset];
  const drawn = new Set<GraphNode>();
  const draw = (node: GraphNode, above: readonly GraphNode[], lead: string, indent: string): string => {
    const isRepeated = look.repeats ? above.includes(node) : drawn.has(node);
    drawn.add(node);
    const start = { indent: lead, depth: String(above.length), none: "" }[look.prefix];
    let text = `${start}${titleOf(node, look)}${isRepeated && neighboursOf(node).length > 0 ? " (*)" : ""}\n`;
    for (const kind of isRepeated ? [] : EDGE_KINDS.filter((one) => node.edges[one].size > 0)) {
      if (look.prefix === "indent" && HEADINGS[kind]) text += `${indent}${HEADINGS[kind]}\n`;
      const children = above.length < look.depth ? shown(node.edges[kind]) : [];
      for (const child of children) {
        const [own, below] = child === children.at(-1) ? [last, "    "] : [branch, down];
        text += draw(child, [...above, node], indent + own, indent + below);
      }
    }
    return text;
  };
  return roots.map((root) => draw(root, [], "", ""));
}

function titleOf(node: GraphNode, look: TreeLook): string {
  if ("pkg" in node) return look.title(node);
  return `${node.owner.pkg.name} feature "${node.feature}"${node.isFromCommandLine ? " (command-line)" : ""}`;
}

const FIELDS = new Map<string, (node: PackageNode) => string>([
  ["p", packageTitle],
  ["l", ({ pkg }) => pkg.variables.CARGO_PKG_LICENSE ?? ""],
  ["r", ({ pkg }) => pkg.variables.CARGO_PKG_REPOSITORY ?? ""],
  ["f", ({ features }) => features.join(",")],
  ["lib", ({ pkg }) => libraryOf(pkg)?.name ?? ""],
]);
const LONG_NAMES = new Map(Object.entries({ package: "p", license: "l", repository: "r", features: "f" }));

/** Reads the value of `--format`. A doubled brace stands for itself. */
export function titleFormat(format: string): TreeLook["title"] {
  const parts = format.split(/(\{\{|\}\}|\{\w*\}|[{}])/).map((part): TreeLook["title"] => {
    if (part === "{{" || part === "}}") return () => part.charAt(0);
    if (!/[{}]/.test(part)) return () => part;
    const name = part.slice(1, -1);
    const field = FIELDS.get(LONG_NAMES.get(name) ?? name);
    if (field) return field;
    throw new UsageError(`\`--format\` cannot hold \`${part}\``, {
      hint: "it takes {p} for the package, {l} its licence, {r} its repository, {f} its features, and {lib}",
    });
  });
  return (node) => parts.map((part) => part(node)).join("");
}

function packageTitle(node: PackageNode): string {
  const { pkg } = node;
  const origin = originOf(node);
  return `${pkg.name} v${pkg.version}${isMacro(pkg) ? " (proc-macro)" : ""}${origin ? ` (${origin})` : ""}`;
}

/** Gives undefined for the default registry. */
function originOf({ pkg: { source, folder }, registry }: PackageNode): string | undefined {
  if (source === undefined) return folder;
  if (source.startsWith("git+")) return source.slice("git+".length).replace(/(#\w{8})\w*$/, "$1");
  if (source.endsWith("/rust-lang/crates.io-index")) return undefined;
  return `registry \`${registry ?? source.replace(/^registry\+/, "")}\``;
}
