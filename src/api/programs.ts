// Builds that end in something to start. Starting it is left to the caller, after the target folder is free again.

import { memoize } from "../base/collections.js";
import type { Command } from "../base/command.js";
import { type Host, warn } from "../base/host.js";
import { compareText } from "../base/text.js";
import type { Measurement } from "../coverage/measurement.js";
import { counting, measurementOf } from "../coverage/measurement.js";
import type { Finished } from "../plan/goals/artifacts.js";
import type { TestListener } from "../plan/goals/build.js";
import { doctestsTakeRunner } from "../plan/goals/doctests.js";
import { launchCommand } from "../plan/goals/launch.js";
import { isDoctest } from "../resolve/mode.js";
import type { BuildOptions, SessionOptions } from "../session/options.js";
import { forEachTarget } from "../session/targets.js";
import { withPlan } from "../session/with-plan.js";
import { noteDelivered, type Suite, suiteBuildOf, suiteOf } from "../testing/suite.js";
import { type BuildResult, buildPlan } from "./build.js";

export function buildProgram(
  host: Host,
  options: BuildOptions,
): Promise<BuildResult & { command: Command | undefined }> {
  return withPlan(host, "run", options, async (plan) => {
    const { result, finished } = await buildPlan(plan, options);
    // The no-op cache would store the program's environment.
    if (Object.keys(plan.context.config.env).length > 0) host.files.distrust();
    const only = finished.find(({ executable }) => executable);
    return {
      ...result,
      command: only?.executable ? await launchCommand(plan, only.unit, only.executable, host.cwd) : undefined,
    };
  });
}

export interface BuiltSuites extends BuildResult {
  suites: Suite[];
  /** This is set under `--coverage`. */
  measurement?: Measurement | undefined;
}

/** How the caller means to run the suites. Where a switch is undefined, the manifest decides. */
export interface SuiteUse {
  cached: boolean | undefined;
  /** Whether `onSuite` is to hear of each suite while the build goes on. */
  early: boolean | undefined;
  onSuite(suite: Suite): void;
}

export async function buildSuites(
  host: Host,
  command: "test" | "bench",
  options: SessionOptions,
  use?: SuiteUse,
): Promise<BuiltSuites> {
  const results = await forEachTarget(host, options, (own) => buildSuitesOfTarget(host, command, own, use));
  const first = results[0].measurement;
  const measurement = first && { ...first, objects: results.flatMap((one) => one.measurement?.objects ?? []) };
  return {
    ...results[0],
    artifacts: results.flatMap(({ artifacts }) => artifacts),
    suites: results
      .flatMap(({ suites }) => suites)
      .map((suite) => (measurement ? counting(measurement, suite) : suite)),
    measurement,
  };
}

function buildSuitesOfTarget(
  host: Host,
  command: "test" | "bench",
  options: SessionOptions,
  use: SuiteUse | undefined,
): Promise<BuiltSuites> {
  return withPlan(host, command, { ...options, readsAllOutputs: use?.cached }, async (plan) => {
    const build = suiteBuildOf(plan);
    const settings = plan.context.workspace.test;
    // Noting a file takes its digest, which only a key needs.
    const isCached = use && (use.cached ?? settings?.cache);
    const deliver = memoize((one: Finished) => isCached && noteDelivered(plan, build, one));
    const onTest: TestListener = async (test, supporting) => {
      await Promise.all([test, ...supporting].map(deliver));
      use?.onSuite(await suiteOf(plan, build, test));
    };
    const startsEarly = use && (use.early ?? settings?.parallel);
    const { result, finished, supporting } = await buildPlan(plan, options, startsEarly ? onTest : undefined);
    if (plan.engine.errors.size > 0) return { ...result, suites: [] };
    const all = finished
      .filter(({ unit }) => unit.test || (isDoctest(unit) && plan.graph.runsDoctests))
      .sort(inCargosOrder);
    const tests = all.filter(
      ({ unit }) =>
        !isDoctest(unit) || doctestsTakeRunner(plan) || unit.platform.triple === plan.context.rust.hostTriple,
    );
    if (tests.length < all.length) warn(host, "doc tests are left out, since for another target they take Rust 1.89");
    await Promise.all([...finished, ...supporting].map(deliver));
    const suites = await Promise.all(tests.map((test) => suiteOf(plan, build, test)));
    return { ...result, suites, measurement: options.coverage ? await measurementOf(plan) : undefined };
  });
}

const KIND_ORDER = ["lib", "bin", "test", "bench", "example"];

function inCargosOrder({ unit: a }: Finished, { unit: b }: Finished): number {
  return (
    Number(isDoctest(a)) - Number(isDoctest(b)) ||
    compareText(a.package.name, b.package.name) ||
    KIND_ORDER.indexOf(a.target.kind) - KIND_ORDER.indexOf(b.target.kind) ||
    compareText(a.target.name, b.target.name)
  );
}
