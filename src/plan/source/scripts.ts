import { mkdirSync } from "node:fs";
import path from "node:path";
import { unique } from "../../base/collections.js";
import type { ProcessResult } from "../../base/command.js";
import { warn } from "../../base/host.js";
import { isInside } from "../../base/paths.js";
import { remove, writeIfChanged } from "../../base/write-file.js";
import { describeCrate, isLocal } from "../../compile/crate.js";
import { type ScriptResult, scriptAction } from "../../compile/script/action.js";
import { parseDirectives, searchFolder } from "../../compile/script/directives.js";
import { inCargosOrder, outDirsFirst } from "../../compile/search-order.js";
import type { ScriptRun, Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { rule } from "../core/rule.js";
import { runningFilesOf } from "../core/upper-rules.js";
import { earlyOutputs, hasBindings, withEarlyOutputs } from "./out-dir.js";

const scriptResult = rule(async (plan: Plan, run: ScriptRun): Promise<ScriptResult> => {
  const { context } = plan;
  const outDir = context.layout.outDir(run);
  if ("directives" in run.source) {
    mkdirSync(outDir, { recursive: true });
    context.host.files.isOwnFolder(outDir);
    const directives = parseDirectives(run.source.directives.map((line) => `cargo::${line}`).join("\n"));
    return { run, directives, outDir, digest: "" };
  }
  const unit = run.source.program;
  const [files, folders, upstream, compilerVariables] = await Promise.all([
    runningFilesOf(plan, unit),
    searchFoldersOf(plan, unit),
    Promise.all(run.upstream.map((other) => scriptResult(plan, other))),
    context.tools(run.platform).scriptVariables(),
  ]);
  const libraryFolders = folders.filter((folder) => isInside(folder, context.layout.target));
  const action = scriptAction(context, run, { unit, files, libraryFolders }, upstream, compilerVariables);
  const parseResult: typeof action.parseResult = (result, started, paths) => {
    keepPrinted(outDir, result);
    return action.parseResult(result, started, paths);
  };
  const { value, digest, filesRead, outcome } = await plan.start(run, { ...action, parseResult }).done;
  if (outcome === "restored") keepPrinted(outDir, undefined);
  const { commands, ...directives } = value;
  for (const text of isLocal(run.package) ? directives.warnings : []) {
    warn(context.host, `${run.package.name}: ${text}`);
  }
  const { libraries, searchPaths, cfgs } = directives;
  const env = Object.fromEntries(directives.env);
  context.host.emit({ type: "build-script", crate: describeCrate(unit), outDir, libraries, searchPaths, cfgs, env });
  return { run, directives, outDir, digest, commands, filesRead };
});

/**
 * Leaves what a script printed where cargo does. The text may be long and may hold secrets, so it is no part of the
 * cached result, and a restored result removes that of an earlier run.
 */
function keepPrinted(outDir: string, result: ProcessResult | undefined): void {
  for (const [name, text] of Object.entries({ output: result?.stdout, stderr: result?.stderr })) {
    const file = path.join(path.dirname(outDir), name);
    if (text === undefined) remove(file);
    else writeIfChanged(file, text);
  }
}

/** Resolves once the unit's `OUT_DIR` has what its build script, its steps and its config headers make. */
export async function scriptOf(plan: Plan, unit: Unit): Promise<ScriptResult | undefined> {
  const script = unit.script && (await scriptResult(plan, unit.script));
  return earlyOutputs(unit).length > 0 || hasBindings(unit) ? withEarlyOutputs(plan, unit, scriptResult) : script;
}

/** The folders that the build scripts of a unit and of all below it name with `rustc-link-search`, its own first. */
export const searchFoldersOf = rule(async (plan: Plan, unit: Unit): Promise<string[]> => {
  const linked = unit.dependencies.filter((edge) => !edge.unit.target.crateTypes.includes("proc-macro"));
  const [script, below] = await Promise.all([
    scriptOf(plan, unit),
    Promise.all(inCargosOrder(linked).map((edge) => searchFoldersOf(plan, edge.unit))),
  ]);
  const bases = [plan.context.workspace.root, unit.package.folder];
  const own = (script?.directives.searchPaths ?? []).flatMap((searchPath) =>
    bases.map((base) => path.resolve(base, searchFolder(searchPath))),
  );
  return outDirsFirst(unique([...own, ...below.flat()]));
});
