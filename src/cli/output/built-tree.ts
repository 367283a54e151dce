// Draws the crates of a build, with their native libraries.

import type { NativeNode, TreeNode } from "../../api/tree/built.js";
import { displayPath } from "../../base/paths.js";

/** A crate that was already shown with all below it is marked `(*)`, as in cargo's tree. */
export function drawBuilt(root: TreeNode, cwd: string, depth: number): string {
  const lines: string[] = [];
  const shown = new Set<TreeNode>();
  const visit = (node: TreeNode, mark: string, lead: string, indent: string, level: number): void => {
    const repeated = shown.has(node) && node.edges.length + node.native.length > 0;
    lines.push(`${lead}${titleOf(node, cwd)}${mark}${repeated ? " (*)" : ""}`);
    if (repeated || level >= depth) return;
    shown.add(node);
    const edges = node.edges.toSorted((a, b) => b.kind.localeCompare(a.kind) || a.node.name.localeCompare(b.node.name));
    [...edges, ...node.native].forEach((child, at, all) => {
      const [branch, below] = at === all.length - 1 ? ["└── ", "    "] : ["├── ", "│   "];
      if (!("node" in child)) lines.push(indent + branch + nativeTitle(child, cwd));
      else
        visit(
          child.node,
          child.kind === "normal" ? "" : ` [${child.kind}]`,
          indent + branch,
          indent + below,
          level + 1,
        );
    });
  };
  visit(root, "", "", "", 0);
  return `${lines.join("\n")}\n`;
}

function titleOf({ name, version, isMacro, folder, library }: TreeNode, cwd: string): string {
  if (library) return nativeTitle(library, cwd);
  return [name, version && `v${version}`, isMacro && "(proc-macro)", folder && `(${displayPath(folder, cwd)})`]
    .filter(Boolean)
    .join(" ");
}

function nativeTitle({ name, file, declaredOnly }: NativeNode, cwd: string): string {
  return `${name} [native] (${file ? displayPath(file, cwd) : declaredOnly ? "from its build script" : "not found"})`;
}
