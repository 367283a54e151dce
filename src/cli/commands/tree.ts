import type { InferredOptionTypes } from "yargs";
import { dependencyTree, usersOf } from "../../api/tree/built.js";
import type { EdgeChoice, EdgeKind } from "../../api/tree/graph.js";
import { queryTree } from "../../api/tree/query.js";
import { UsageError } from "../../base/diagnostic.js";
import { type Host, warn } from "../../base/host.js";
import { defineCommand } from "../command.js";
import { buildOptions, COMPILE_FLAGS, chosen, flag, grouped, list, single, WORKSPACE_FLAGS } from "../flags.js";
import { drawBuilt } from "../output/built-tree.js";
import { drawAsCargo, titleFormat } from "../output/cargo-tree.js";

/** With any of these, the tree is the one that cargo would draw. */
const CARGO_FLAGS = grouped("Tree", {
  invert: { ...list("NAME", "Show what uses this package or native library"), alias: "i" },
  duplicates: { ...flag("Show the packages that are built more than once, and what uses them"), alias: "d" },
  edges: {
    ...list(
      "KINDS",
      "The edges to show: normal, build, dev, features or all; or no-normal, no-build, no-dev, no-proc-macro",
    ),
    alias: "e",
  },
  prune: list("NAME", "A package to leave out"),
  "no-dedupe": flag("Draw a package in full each time, and not as (*)"),
  prefix: single("prefix", "KIND", "What starts each line", ["indent", "depth", "none"]),
  charset: single("charset", "NAME", "The characters of the lines", ["utf8", "ascii"]),
  format: {
    ...single(
      "format",
      "TEXT",
      "Each package's line: {p} package, {l} licence, {r} repository, {f} features, {lib} library",
    ),
    alias: "f",
  },
} as const);

const FLAGS = {
  ...COMPILE_FLAGS,
  ...WORKSPACE_FLAGS,
  ...grouped("Tree", {
    depth: single("depth", "N", "How many levels to show; --depth workspace shows only the members"),
  }),
  ...CARGO_FLAGS,
} as const;

type Flags = InferredOptionTypes<typeof FLAGS>;

export const tree = defineCommand({
  name: "tree",
  describe: "Show the crates of a build, with their native libraries",
  flags: FLAGS,
  run: async (console, { flags }) => {
    const onlyMembers = flags.depth === "workspace";
    const depth = Number(onlyMembers ? Number.POSITIVE_INFINITY : (flags.depth ?? Number.POSITIVE_INFINITY));
    if (!(depth >= 0))
      throw new UsageError(`\`--depth\` cannot be \`${flags.depth}\``, { hint: "give a number, or `workspace`" });
    const wantsCargosTree =
      onlyMembers || flags.target?.includes("all") || Object.keys(CARGO_FLAGS).some((name) => name in flags);
    const drawn = await console.attend(async (host) =>
      wantsCargosTree
        ? drawCargosTree(host, flags, depth)
        : (await dependencyTree(host, buildOptions(flags))).map((root) => drawBuilt(root, host.cwd, depth)),
    );
    console.terminal.out(drawn.join("\n"));
    return 0;
  },
});

async function drawCargosTree(host: Host, flags: Flags, depth: number): Promise<string[]> {
  const { invert = [], prune = [], duplicates = false, prefix = "indent", charset = "utf8", format = "{p}" } = flags;
  const edges = edgeChoice(flags.edges ?? []);
  if (duplicates && edges.kinds.has("features"))
    throw new UsageError("`--duplicates` cannot show features as edges", { hint: "add `--format '{p} {f}'` instead" });
  const look = { depth, prefix, charset, repeats: flags["no-dedupe"] ?? false, title: titleFormat(format) };
  const options = buildOptions(flags);
  const onlyMembers = flags.depth === "workspace";
  const answer = await queryTree(host, { ...options, edges, invert, duplicates, prune, onlyMembers });
  const drawn = drawAsCargo(answer, look);

  // Only the source and the build scripts tell which native libraries are used, and which crates `#[link]` names.
  const isBuildable = answer.unmatched.length > 0 && !flags.target?.includes("all");
  const built = isBuildable ? await dependencyTree(host, options) : [];
  for (const name of answer.unmatched) {
    const users = usersOf(built, name);
    const mistake = users.length === 0 && answer.unknown(name);
    if (mistake) throw mistake;
    drawn.push(...users.map((root) => drawBuilt(root, host.cwd, depth)));
  }
  if (drawn.length === 0 && duplicates) host.emit({ type: "status", verb: "Found", text: "no package more than once" });
  else if (drawn.length === 0) {
    const hint = "`--workspace`, `--all-features` and `--target all` widen the search";
    warn(host, "there is nothing to print, since the selected crates do not use that package", { hint });
  }
  return drawn;
}

const DEPENDENCY_KINDS = ["normal", "build", "dev"] as const;
const EDGE_WORDS = [...DEPENDENCY_KINDS, "features", "all", "no-normal", "no-build", "no-dev", "no-proc-macro"];

/** Reads `--edges`. The edges of `link` go with the normal ones, since both reach the product. */
function edgeChoice(lists: readonly string[]): EdgeChoice {
  const words = lists.flatMap((text) => text.split(",")).map((word) => chosen("edges", word, EDGE_WORDS));
  const named = DEPENDENCY_KINDS.filter((kind) => words.includes(kind) || words.includes("all"));
  const left = DEPENDENCY_KINDS.filter((kind) => !words.includes(`no-${kind}`));
  if (named.length > 0 && left.length < DEPENDENCY_KINDS.length)
    throw new UsageError("`--edges` names both kinds to show and kinds to leave out", { hint: "name only one sort" });
  const kinds = new Set<EdgeKind>(named.length > 0 ? named : left);
  if (kinds.has("normal")) kinds.add("link");
  if (words.includes("features") || words.includes("all")) kinds.add("features");
  return { kinds, withMacros: !words.includes("no-proc-macro") };
}
