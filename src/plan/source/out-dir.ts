// The `OUT_DIR` of a crate with steps, config headers or bindings.

import path from "node:path";
import { memoize, memoizeWeakly, unique } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import { filesBelow } from "../../base/files/walk.js";
import { makeFolder } from "../../base/write-file.js";
import { sharesHeaders, visibleCrates } from "../../compile/c/flags.js";
import { sourceCarrier } from "../../compile/c/sources.js";
import type { ScriptResult } from "../../compile/script/action.js";
import { parseDirectives } from "../../compile/script/directives.js";
import { isStep, type Output, orderSteps, outputNamed, titleOf } from "../../compile/steps/order.js";
import { BINDINGS_FILE } from "../../manifest/crate/bindings.js";
import type { ScriptRun, Unit, UnitGraph } from "../../resolve/unit.js";
import { placeFinalFile } from "../core/final-files.js";
import type { Plan } from "../core/plan.js";
import { type Rule, rule } from "../core/rule.js";
import { writeConfigHeader } from "./config-headers.js";
import { runSteps, stepsBeforeCompile } from "./steps.js";

interface OutDir {
  /** The first unit that asked for the folder. A crate's library, programs and tests may all share it. */
  unit: Unit;
  runScript: Rule<ScriptRun, ScriptResult>;
  run: ScriptRun;
}

const outDirsOf = memoizeWeakly((_: UnitGraph) => new Map<string, OutDir>());

/** What steps and config headers put in the unit's `OUT_DIR`. */
export function earlyOutputs(unit: Unit): Output[] {
  if (unit.settings.steps.length + unit.settings.configHeaders.length === 0) return [];
  const early = new Set(stepsBeforeCompile(unit).map(({ step }) => step));
  return orderSteps(unit.settings).outputs.filter(({ maker }) => !isStep(maker) || early.has(maker));
}

/** A crate that has no Rust yet needs no bindgen. */
export function hasBindings({ settings, package: owner }: Unit): boolean {
  const hasRust = owner.targets.some(({ kind, root }) => root !== undefined && kind !== "build-script");
  return settings.bindings !== undefined && hasRust;
}

/** The result of the unit's build script, with an `OUT_DIR` that holds those outputs too. */
export function withEarlyOutputs(plan: Plan, unit: Unit, runScript: OutDir["runScript"]): Promise<ScriptResult> {
  const { package: owner, platform, profile, features, cfgs } = unit;
  // The names of the outputs are part of the folder's id, so that a file which nothing makes any longer is out of
  // reach.
  const names = earlyOutputs(unit).map(({ value }) => value);
  // A test's own dependencies may bring headers and defines, and its bindings then differ from the library's.
  const below = hasBindings(unit) ? visibleCrates(sourceCarrier(unit)).filter(sharesHeaders) : [];
  const id = shortDigest([
    [owner.id, platform.explicit, features, cfgs, unit.script?.id, names.sort()],
    [profile.optLevel, profile.debug, profile.debugAssertions],
    unique(below.map((crate) => JSON.stringify([crate.package.id, crate.features, crate.cfgs]))),
  ]);
  const run = { id, package: owner, source: { directives: [] }, platform, profile, features, cfgs, upstream: [] };
  const known = outDirsOf(plan.graph);
  const folder = plan.context.layout.outDir(run);
  const outDir = known.get(folder) ?? { unit, runScript, run };
  known.set(folder, outDir);
  return filled(plan, outDir);
}

const filled = rule(async (plan: Plan, { unit, runScript, run }: OutDir): Promise<ScriptResult> => {
  const script = unit.script && (await runScript(plan, unit.script));
  const folder = plan.context.layout.outDir(run);
  const outputs = earlyOutputs(unit);
  makeFolder(folder);
  plan.context.host.files.isOwnFolder(folder);
  if (script) await linkScriptFiles(plan, unit, script, folder);
  const header = memoize((name: string) => writeConfigHeader(plan, unit, name, folder));
  const waitFor = ({ value }: Output): Promise<string> => header(value).then(() => folder);
  const digests = await Promise.all([
    runSteps(plan, { unit, steps: stepsBeforeCompile(unit), folder, waitFor }),
    ...outputs.filter(({ maker }) => !isStep(maker)).map(({ value }) => header(value)),
  ]);
  const directives = script?.directives ?? parseDirectives("");
  return { run, ...script, directives, outDir: folder, digest: shortDigest([script?.digest, digests]) };
});

/** All that lies in a script's folder counts as its output, so steps get a folder of their own with links to that. */
async function linkScriptFiles(plan: Plan, unit: Unit, script: ScriptResult, folder: string): Promise<void> {
  const outputs = earlyOutputs(unit);
  const { files } = plan.context.host;
  for (const file of filesBelow(files, script.outDir, { onePackage: false })) {
    const name = path.relative(script.outDir, file);
    const clashing = outputNamed(`/${name.split(path.sep).join("/")}`, outputs);
    if (clashing) {
      throw new RabiError(`the build script and ${titleOf(clashing.maker)} both make \`${name}\``, {
        position: clashing.position,
        hint: "give one of them another name; `rabi clean` removes what an earlier build script left",
      });
    }
    if (name === BINDINGS_FILE && hasBindings(unit)) {
      throw new RabiError(`the build script and \`bindings\` both make \`${name}\``, {
        position: unit.settings.bindings?.position,
        hint: "take bindgen out of the build script; `rabi clean` removes what an earlier one left",
      });
    }
    const link = path.join(folder, name);
    await placeFinalFile(plan, { path: link, linkTo: path.relative(path.dirname(link), file) });
  }
}
