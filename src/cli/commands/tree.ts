import { dependencyTree, type NativeNode, type TreeNode } from "../../api/tree.js";
import { UsageError } from "../../base/diagnostic.js";
import { displayPath } from "../../base/paths.js";
import { defineCommand } from "../command.js";
import { buildOptions, COMPILE_FLAGS, single, WORKSPACE_FLAGS } from "../flags.js";

export const tree = defineCommand({
  name: "tree",
  describe: "Show the crates of a build, with their native libraries",
  flags: { ...COMPILE_FLAGS, ...WORKSPACE_FLAGS, depth: single("depth", "N", "How many levels to show") },
  run: async (console, { flags }) => {
    const depth = Number(flags.depth ?? Number.POSITIVE_INFINITY);
    if (!(depth >= 0)) throw new UsageError(`\`--depth\` cannot be \`${flags.depth}\``, { hint: "give a number" });
    const roots = await console.attend((host) => dependencyTree(host, buildOptions(flags)));
    const drawn = roots.map((root) => draw(root, console.terminal.cwd, depth));
    console.terminal.out(drawn.join("\n"));
    return 0;
  },
});

/** A crate that was already shown with all below it is marked `(*)`, as in cargo's tree. */
function draw(root: TreeNode, cwd: string, depth: number): string {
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

function titleOf({ name, version, isMacro, folder }: TreeNode, cwd: string): string {
  return [name, version && `v${version}`, isMacro && "(proc-macro)", folder && `(${displayPath(folder, cwd)})`]
    .filter(Boolean)
    .join(" ");
}

function nativeTitle({ name, file, declaredOnly }: NativeNode, cwd: string): string {
  return `${name} [native] (${file ? displayPath(file, cwd) : declaredOnly ? "from its build script" : "not found"})`;
}
