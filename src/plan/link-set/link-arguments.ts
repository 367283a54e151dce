import path from "node:path";
import { carriesSources } from "../../compile/c/sources.js";
import { hasType, isLinked } from "../../compile/crate.js";
import type { ScriptLinkArgument } from "../../compile/script/directives.js";
import { parseLinkLine } from "../../link/link-line.js";
import type { Unit } from "../../resolve/unit.js";
import { needsRuntime } from "../../toolchain/runtime-flags.js";
import type { Plan } from "../core/plan.js";
import { gather } from "../core/rule.js";
import { scriptOf } from "../source/scripts.js";
import { type Member, rootOf } from "./members.js";

/** Gives `link-args` and build scripts' link arguments, for the link of `members[0]`. */
export async function linkArguments(plan: Plan, members: Member[], isCdylib: boolean): Promise<string[]> {
  const root = rootOf(members);
  const seen = new Set([root.package]);
  return gather(members, async ({ unit, form }) => {
    const script = await scriptOf(plan, unit);
    const directed = script?.directives.linkArguments ?? [];
    const applies = (argument: ScriptLinkArgument): boolean =>
      argument.scope === "cdylib" ? isCdylib : form === "root" && isMeantFor(argument, unit);
    const scripted = directed.filter(applies).map(({ argument }) => argument);
    if (form !== "root" && (seen.has(unit.package) || !carriesSources(unit))) return [];
    seen.add(unit.package);
    const written = unit.settings.linkArgs
      .map((argument) => (script ? argument.split("{out}").join(script.outDir) : argument))
      .map((argument) => withAbsolutePath(plan, unit, argument));
    // A crate with a link of its own means its options for that one, and passes on only the libraries that it needs.
    const passed = form !== "root" && isLinked(unit) ? onlyLibraries(written) : written;
    return [...passed, ...scripted];
  });
}

function isMeantFor({ scope, program }: ScriptLinkArgument, unit: Unit): boolean {
  if (scope === "all") return true;
  return scope === unit.target.kind && (program ?? unit.target.name) === unit.target.name && !hasType(unit, "cdylib");
}

export function onlyLibraries(args: readonly string[]): string[] {
  return parseLinkLine(args, "/")
    .filter(({ kind, words }) =>
      kind === "flag" ? /^-(pthread|framework|F)/.test(words[0] ?? "") || words.some(needsRuntime) : kind !== "exports",
    )
    .flatMap(({ words }) => words);
}

/** The linker runs in the workspace's root, but a path in a crate's settings starts at the crate. */
function withAbsolutePath({ context }: Plan, unit: Unit, argument: string): string {
  const [, option = "", file = ""] = argument.match(/^((?:-Wl,)?(?:-[TL],?|--?[\w-]+[=,])|(?!-))(.+)$/s) ?? [];
  const absolute = path.resolve(unit.package.folder, file);
  const kind = file && !file.includes(",") ? context.host.files.kind(absolute) : "absent";
  if (kind !== (/-L,?$/.test(option) ? "folder" : "file")) return argument;
  // The path is relative, since the checkout's own path may hold a comma.
  return option + (path.relative(context.workspace.root, absolute).replace(/^(?=[-@])/, "./") || ".");
}
