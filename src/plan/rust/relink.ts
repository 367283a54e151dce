// `--relink`. When an edit changes nothing that other crates can embed, they keep the library's earlier metadata, its
// baseline, and stay as they are. The edited library is compiled to a place of its own, which only links know of.

import { readFileSync } from "node:fs";
import path from "node:path";
import { readChecksummed, tryWriteChecksummed } from "../../base/checksummed-json.js";
import { reachable } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { digestOf } from "../../base/digest.js";
import { FileView } from "../../base/files/file-view.js";
import { writeAtomically } from "../../base/write-file.js";
import { readArchive } from "../../binary/archive.js";
import { isBundled } from "../../binary/symbols.js";
import { weakenDefinitions } from "../../binary/weaken.js";
import { cratesBelow, hasType, isLinked, isLocal, runsLto } from "../../compile/crate.js";
import type { CompileOptions } from "../../compile/rustc/action.js";
import { compileAction } from "../../compile/rustc/action.js";
import type { RustcInvocation } from "../../compile/rustc/invocation.js";
import type { Compiled } from "../../compile/rustc/result.js";
import type { Action, RunningAction } from "../../engine/action.js";
import { generatesCode, isDoctest } from "../../resolve/mode.js";
import { rustflagsOf } from "../../resolve/rustc-arguments.js";
import type { Unit } from "../../resolve/unit.js";
import type { Embeddable } from "../../scan/embeddable.js";
import { EMBEDDABLE } from "../../scan/embeddable.js";
import type { Expansion } from "../../scan/expand.js";
import { knownUnits } from "../core/nodes.js";
import type { Plan } from "../core/plan.js";
import { rule } from "../core/rule.js";
import { expandCrate } from "../source/crate-items.js";

const FORMAT = "rabi relink 2";
const BASELINE_FILE = "relink-baseline";

/** Ties what a baseline was compiled from to that very compile. */
interface Baseline {
  metadata: string;
  embeddable: Embeddable;
}

/**
 * Starts a unit's compile. It leaves the baseline in place if that is asked for and sound, and otherwise compiles as
 * usual.
 */
export async function startCompileOrRelink(
  plan: Plan,
  invocation: RustcInvocation,
  options: CompileOptions,
): Promise<RunningAction<Compiled>> {
  const { unit } = invocation;
  const usual = compileAction(plan.context, invocation, options);
  const isCandidate =
    plan.graph.relink && isLocal(unit.package) && generatesCode(unit) && hasType(unit, "lib") && !options.generated;
  if (!isCandidate) return plan.start(unit, usual);
  const obstacle = options.mirror ? 'it binds `extern "Rust"` items' : await obstacleTo(plan, unit);
  if (obstacle) return plan.start(unit, { ...usual, remark: `no relink, since ${obstacle}` });

  const { layout } = plan.context;
  const earlier = await plan.engine.earlierResult(usual, (value) => value.sources, plan.context.host);
  const recorded = readChecksummed<Baseline>(layout.work(unit, BASELINE_FILE), FORMAT);
  const baseline =
    earlier && recorded?.metadata === (await plan.digests.output(layout.rmeta(unit))) ? recorded : undefined;
  if (baseline && earlier === "fresh") return plan.start(unit, usual);

  const embeddable = await embeddableOf(plan, unit);
  if (!baseline)
    return startAsBaseline(plan, unit, usual, embeddable, earlier && "it was last built without `--relink`");
  const change = changeSince(baseline.embeddable, embeddable);
  return change ? startAsBaseline(plan, unit, usual, embeddable, change) : startRelink(plan, invocation, options);
}

/** Compiles an edited library to a place of its own, and has the links take it from there. */
function startRelink(plan: Plan, invocation: RustcInvocation, options: CompileOptions): RunningAction<Compiled> {
  const { unit } = invocation;
  const { layout } = plan.context;
  const outFolder = layout.work(unit, "relink");
  const id = `relink ${layout.stem(unit)}`;
  const running = plan.start(unit, {
    ...compileAction(plan.context, invocation, { ...options, outFolder }),
    id,
    cacheable: false,
    // Only links read it, and each of those has to run after any edit.
    isQuickToRedo: true,
    early: undefined,
    remark: "only its bodies changed",
  });
  const done = running.done.then(async (result) => {
    if (!(await sawSameSources(plan, unit, id)))
      throw new RabiError(`\`${unit.package.name}\` was edited while it was being relinked`, { hint: "build again" });
    const edited = path.join(outFolder, path.basename(layout.rlib(unit)));
    const weakened = await weakenedBaseline(plan, unit);
    plan.effect(({ relinked, unshared }) => {
      relinked.set(layout.rlib(unit), [edited, weakened]);
      unshared.add(edited);
    });
    return result;
  });
  return { early: Promise.resolve(), done: plan.engine.track(done) };
}

/** Compiles a library as usual, and records it as the baseline for later edits. `reason` says why it is not relinked. */
function startAsBaseline(
  plan: Plan,
  unit: Unit,
  action: Action<Compiled>,
  embeddable: Embeddable | undefined,
  reason: string | undefined,
): RunningAction<Compiled> {
  const { layout } = plan.context;
  const running = plan.start(unit, { ...action, remark: reason && `no relink, since ${reason}` });
  const done = running.done.then(async (result) => {
    const metadata = await plan.digests.output(layout.rmeta(unit));
    if (embeddable && (await sawSameSources(plan, unit, action.id))) {
      // A link takes all of an edited archive, and would so take C that nothing asks for.
      const holdsC = readArchive(new FileView(), layout.rlib(unit)).some(isBundled);
      const kept: Baseline = { metadata, embeddable: holdsC ? { obstacle: "its rlib holds C" } : embeddable };
      tryWriteChecksummed(layout.work(unit, BASELINE_FILE), FORMAT, kept);
    }
    return result;
  });
  return { early: running.early, done: plan.engine.track(done) };
}

function changeSince(before: Embeddable, now: Embeddable | undefined): string | undefined {
  if (!now) return "it does not expand";
  if ("obstacle" in now) return now.obstacle;
  if ("obstacle" in before) return before.obstacle;
  if (before.digest !== now.digest) return "the edit is in something that other crates can embed";
  return before.crates.join() === now.crates.join()
    ? undefined
    : "the edit changes which crates it uses, or their order";
}

const expansionOf = rule(async (plan: Plan, unit: Unit): Promise<Expansion<Embeddable> | undefined> => {
  const result = await expandCrate(plan, unit, EMBEDDABLE);
  return "items" in result ? result : undefined;
});

async function embeddableOf(plan: Plan, unit: Unit): Promise<Embeddable | undefined> {
  const expansion = await expansionOf(plan, unit);
  if (expansion?.discardedWrites) return { obstacle: "one of its macros changes files" };
  return expansion?.items;
}

/** Gives false after an edit between the expansion and the compile. */
async function sawSameSources(plan: Plan, unit: Unit, compileId: string): Promise<boolean> {
  const ids = [(await expansionOf(plan, unit))?.actionId ?? "", compileId];
  const [expanded, compiled] = ids.map((id) => plan.engine.completed.get(id));
  const now = compiled?.record.found.files ?? {};
  const isSame = ([file, digest]: [string, string]): boolean => (now[file] ?? digest) === digest;
  return Boolean(
    expanded?.inputsUnchanged &&
      compiled?.inputsUnchanged &&
      Object.entries(expanded.record.found.files ?? {}).every(isSame),
  );
}

/**
 * Other crates borrow instances of generics from the baseline, and an edit may have removed some. So the old objects
 * follow the new ones in a link, and yield to them wherever both define a name.
 */
async function weakenedBaseline({ context, digests }: Plan, unit: Unit): Promise<string> {
  const rlib = context.layout.rlib(unit);
  const file = context.layout.work(unit, "relink", "baseline.a");
  // A digest of the rlib says as much as one of this file would, and is known without reading either.
  const digest = digestOf(`weakened ${await digests.output(rlib)}`);
  if (digests.knownOutput(file) === digest) return file;
  const bytes = readFileSync(rlib);
  for (const { start, size } of readArchive(context.host.files, rlib))
    weakenDefinitions(bytes.subarray(start, start + size));
  writeAtomically(file, bytes);
  digests.noteOwn(file, digest);
  return file;
}

async function obstacleTo(plan: Plan, unit: Unit): Promise<string | undefined> {
  const { profile, platform } = unit;
  if (
    profile.optLevel !== "0" ||
    rustflagsOf(unit).some((flag) => /^-[OZ]|opt-level|lto|instrument-coverage/.test(flag))
  ) {
    return "it is optimised or instrumented, or has an unstable flag";
  }
  if (!plan.context.ownsLink || plan.context.tools(platform).style !== "elf")
    return "that needs an ELF link which rabi runs";
  if (isLinked(unit)) return "it is linked itself";
  return (await packedByRustc(plan, undefined)).has(unit)
    ? "rustc or rustdoc packs it into another product"
    : undefined;
}

/** Gives the libraries whose code rustc itself packs into a product. It would take the baseline's code. */
const packedByRustc = rule(async ({ graph }: Plan): Promise<Set<Unit>> => {
  const packs = (unit: Unit): boolean =>
    (isDoctest(unit) && graph.runsDoctests) || runsLto(unit) || hasType(unit, "staticlib") || hasType(unit, "dylib");
  const packers = knownUnits(graph).filter(packs);
  // A `#[link]` attribute may bring in any crate of the workspace.
  return new Set(packers.some((unit) => !isDoctest(unit)) ? knownUnits(graph) : reachable(packers, cratesBelow));
});
