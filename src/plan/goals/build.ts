import { allEnded, unique } from "../../base/collections.js";
import { warn } from "../../base/host.js";
import { isLocal } from "../../compile/crate.js";
import type { AbiLevel, Target } from "../../manifest/model.js";
import { generatesCode, isDoctest } from "../../resolve/mode.js";
import type { Platform, Unit } from "../../resolve/unit.js";
import { isBare } from "../../toolchain/cfg.js";
import { checkBoundary } from "../abi/boundary.js";
import { type FinalFile, placeFinalFile } from "../core/final-files.js";
import { knownUnits } from "../core/nodes.js";
import type { Plan } from "../core/plan.js";
import { gather, rule } from "../core/rule.js";
import { compiledOf } from "../core/upper-rules.js";
import { objectsOf } from "../native/c.js";
import { artifactOf, type Finished, finishedOf, inPassing } from "./artifacts.js";
import {
  emittedFilesOf,
  isCargoPackage,
  isDownloadedWithoutRlib,
  librariesInDeps,
  outdateCargosLibrary,
  writeRustcDepInfo,
  writeTestFeatures,
} from "./cargo-files.js";
import { writeDepInfo } from "./dep-info.js";
import { warnOfIdleKeys } from "./idle-keys.js";
import { warnOfRefusedDirectives } from "./script-refusals.js";
import { programsNamedBy } from "./test-words.js";

const placed = rule(placeFinalFile);
/** This many copies keep the other threads busy, and leave few temporary files behind if rabi is killed. */
const PLACED_AT_ONCE = 16;

/** Hears of a test once it could run, with the programs and libraries that it may use. */
export type TestListener = (test: Finished, supporting: readonly Finished[]) => Promise<void>;

export interface BuiltRoots {
  finished: Finished[];
  /** What was built only because a root may start or load it. */
  supporting: Finished[];
}

/**
 * Builds what the command asked for and puts the files of what succeeded in place. Failures are left in the engine.
 * `onTest` hears of each test while the rest may still be building.
 */
export async function buildRoots(plan: Plan, abi: AbiLevel, onTest?: TestListener): Promise<BuiltRoots> {
  const { context, engine, graph } = plan;
  const units = knownUnits(graph).filter((unit) => !isDoctest(unit));
  context.host.emit({ type: "planned", crates: units.length });
  const withPrograms = (root: Unit): Unit[] => [root, ...root.programs, ...programsNamedBy(plan, root)];
  const asked = unique([...graph.roots.flatMap(withPrograms), ...loadableLibraries(plan, units)]);
  const done = new Set<Unit>();
  for (const unit of units) {
    // All that is known to be needed starts now, so that the scheduler has the whole choice.
    const compiled = unit.target.root === undefined ? undefined : compiledOf(plan, unit);
    const count = (): void => context.host.emit({ type: "crate-finished" });
    const built = Promise.all([compiled, isLocal(unit.package) && objectsOf(plan, unit)]);
    built
      .then(
        () => done.add(unit),
        () => {},
      )
      .then(count);
  }
  const finish = async (unit: Unit): Promise<Finished> => {
    const [result] = await Promise.all([finishedOf(plan, unit), engine.track(checkBoundary(plan, unit, abi))]);
    return result;
  };
  const downloaded = Promise.allSettled(
    units.filter(isDownloadedWithoutRlib).map((unit) => engine.track(librariesInDeps(plan, unit))),
  );
  const finishing = new Map(asked.map((unit) => [unit, finish(unit)]));
  if (onTest) await announceTests(plan, finishing, downloaded.then(fulfilled), onTest);
  const outcomes = await Promise.allSettled(finishing.values());
  const linkedInPassing = fulfilled(await downloaded).flat();
  await engine.settle();
  if (engine.errors.size === 0) await Promise.all([warnOfIdleKeys(plan, units), warnOfRefusedDirectives(plan, units)]);
  const finished = fulfilled(outcomes);

  const compiled = units.filter((unit) => done.has(unit) && unit.target.root !== undefined);
  const libraries = [...linkedInPassing, ...(await gather(finished, ({ unit }) => librariesInDeps(plan, unit)))];
  const emitted = await gather(compiled, (unit) => emittedFilesOf(plan, unit));

  // Files are placed only now. A new hard link changes a file's ctime, which an action that reads it would take for an edit.
  await placeAll(plan, withoutClashes(plan, finished));
  await placeAll(plan, [...new Map([...libraries, ...emitted].map((file) => [file.path, file])).values()]);
  for (const { unit } of finished) {
    if (isCargoPackage(unit)) await Promise.all([outdateCargosLibrary(plan, unit), writeTestFeatures(plan, unit)]);
  }
  for (const unit of compiled) if (isCargoPackage(unit)) await writeRustcDepInfo(plan, unit);
  // They are written one at a time, since each holds a list of all that lies below it.
  for (const one of finished) await writeDepInfo(plan, one);
  const passing = compiled.filter((unit) => !asked.includes(unit));
  for (const result of [...passing.reverse().map((unit) => inPassing(plan, unit)), ...finished]) {
    if (!isDoctest(result.unit)) context.host.emit({ type: "artifact", artifact: artifactOf(plan, result) });
  }
  const isRoot = ({ unit }: Finished): boolean => graph.roots.includes(unit);
  return { finished: finished.filter(isRoot), supporting: finished.filter((one) => !isRoot(one)) };
}

/** A test may start any program, example or shared library of the build, so it waits for those, but for no other test. */
async function announceTests(
  plan: Plan,
  finishing: ReadonlyMap<Unit, Promise<Finished>>,
  downloaded: Promise<FinalFile[][]>,
  onTest: TestListener,
): Promise<void> {
  const placing = new Map<string, Promise<void>>();
  const place = async (files: readonly FinalFile[]): Promise<void> => {
    for (const file of files) {
      if (!placing.has(file.path)) placing.set(file.path, placeAll(plan, [file]));
      await placing.get(file.path);
    }
  };
  const deliver = async (work: Promise<Finished>): Promise<Finished> => {
    const one = await work;
    await place([...one.finalFiles, ...(await librariesInDeps(plan, one.unit))]);
    return one;
  };
  const [tests, others] = [true, false].map((isTest) =>
    [...finishing].flatMap(([unit, work]) => (unit.test === isTest && !isDoctest(unit) ? deliver(work) : [])),
  ) as [Promise<Finished>[], Promise<Finished>[]];
  const supporting = allEnded([allEnded(others), downloaded.then((files) => place(files.flat()))]);
  const announce = async (test: Promise<Finished>): Promise<void> => {
    const [own, [rest]] = await allEnded([test, supporting]);
    await onTest(own, rest);
  };
  await Promise.allSettled([
    supporting,
    ...finishing.values(),
    ...tests.map((test) => plan.engine.track(announce(test))),
  ]);
}

function fulfilled<Value>(outcomes: readonly PromiseSettledResult<Value>[]): Value[] {
  return outcomes.flatMap((outcome) => (outcome.status === "fulfilled" ? [outcome.value] : []));
}

async function placeAll(plan: Plan, files: readonly FinalFile[]): Promise<void> {
  const copies = files.filter((file) => "from" in file);
  for (let at = 0; at < copies.length; at += PLACED_AT_ONCE)
    await allEnded(copies.slice(at, at + PLACED_AT_ONCE).map((file) => placed(plan, file)));
  // On Windows a link is a copy of what it leads to.
  for (const file of files) if ("linkTo" in file) await placed(plan, file);
}

/**
 * Gives the shared libraries that a program or a test may open at run time, and of which it must not find an old build:
 * its own package's, and as under cargo those of the Cargo packages that it depends on.
 */
function loadableLibraries({ graph, primary }: Plan, units: readonly Unit[]): Unit[] {
  const isShared = ({ kind, crateTypes }: Target): boolean => kind === "lib" && crateTypes.includes("cdylib");
  // A library with no rlib is no dependency of its package's programs, and is built for `run` all the same.
  const unused = graph.roots
    .filter((root) => generatesCode(root) && !root.test && root.target.kind === "bin")
    .filter(({ package: owner }) =>
      owner.targets.some((target) => isShared(target) && !units.some((unit) => unit.target === target)),
    )
    .map((root) => graph.libraryUnit(root.package, root));
  const canLoad = (platform: Platform): boolean =>
    !isBare(platform) && !platform.cfg.includes('target_feature="crt-static"');
  // A test may link a C program against its package's static library, which cargo has made along with the rlib.
  const isStatic = ({ target, package: owner }: Unit): boolean =>
    target.kind === "lib" && target.crateTypes.includes("staticlib") && primary.has(owner) && !owner.strictLink;
  const counts = (unit: Unit, { target, package: owner, test, forHost, platform } = unit): boolean =>
    ((isShared(target) && canLoad(platform)) || isStatic(unit)) &&
    !test &&
    !forHost &&
    isLocal(owner) &&
    (primary.has(owner) || !owner.strictLink);
  // A library may be built in several ways, but only one of them can have its final file.
  const candidates = [...unused, ...units, ...graph.roots].filter((unit) => generatesCode(unit) && counts(unit));
  return [...new Map(candidates.map((unit) => [unit.target, unit])).values()];
}

function withoutClashes({ context }: Plan, finished: Finished[]): FinalFile[] {
  const chosen = new Map<string, { file: FinalFile; unit: Unit }>();
  for (const { unit, finalFiles } of finished) {
    for (const file of finalFiles) {
      const other = chosen.get(file.path);
      if (!other) chosen.set(file.path, { file, unit });
      else if (JSON.stringify(other.file) !== JSON.stringify(file)) {
        const message = `\`${unit.package.name}\` and \`${other.unit.package.name}\` both make ${file.path}`;
        const hint = `the file is that of \`${other.unit.package.name}\`; give one of the targets another name`;
        warn(context.host, message, { hint });
      }
    }
  }
  return [...chosen.values()].map(({ file }) => file);
}
