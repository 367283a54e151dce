// Builds that end in something to start. Starting it is left to the caller, after the target folder is free again.

import { mkdirSync } from "node:fs";
import path from "node:path";
import { type Host, warn } from "../base/host.js";
import { displayPath } from "../base/paths.js";
import type { Command } from "../base/process.js";
import { compareText } from "../base/text.js";
import { selectorOf, targetFlags } from "../compile/crate.js";
import type { Measurement } from "../coverage/measurement.js";
import { counting, measurementOf } from "../coverage/measurement.js";
import type { Plan } from "../plan/core/plan.js";
import type { Finished } from "../plan/goals/artifacts.js";
import { doctestCommand, doctestsTakeRunner } from "../plan/goals/doctests.js";
import { launchCommand } from "../plan/goals/launch.js";
import { isDoctest } from "../resolve/mode.js";
import type { BuildOptions } from "../session/options.js";
import { forEachTarget } from "../session/targets.js";
import { withPlan } from "../session/with-plan.js";
import { type BuildResult, buildPlan } from "./build.js";

export interface Suite {
  kind: "program" | "doc";
  /** Such as `unittests src/lib.rs (target/debug/deps/x-1234)`. */
  title: string;
  /** The flags that select just this suite. */
  selector: string;
  /** Whether it is run by Rust's test harness, and takes that one's options. */
  harness: boolean;
  /** For a test in C or C++: its name, which filters are matched against. */
  nativeName?: string | undefined;
  command: Command;
}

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
  /** Under `--coverage`. */
  measurement?: Measurement | undefined;
}

export async function buildSuites(host: Host, command: "test" | "bench", options: BuildOptions): Promise<BuiltSuites> {
  const results = await forEachTarget(host, options, (own) => buildSuitesOfTarget(host, command, own));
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

function buildSuitesOfTarget(host: Host, command: "test" | "bench", options: BuildOptions): Promise<BuiltSuites> {
  return withPlan(host, command, options, async (plan) => {
    const { result, finished } = await buildPlan(plan, options);
    if (plan.engine.errors.size > 0) return { ...result, suites: [] };
    const all = finished.filter(({ unit }) => unit.test || isDoctest(unit)).sort(inCargosOrder);
    const tests = all.filter(
      ({ unit }) =>
        !isDoctest(unit) || doctestsTakeRunner(plan) || unit.platform.triple === plan.context.rust.hostTriple,
    );
    if (tests.length < all.length) warn(host, "doc tests are left out, since for another target they take Rust 1.89");
    for (const { unit } of tests) mkdirSync(plan.context.layout.scratch(unit.platform), { recursive: true });
    const suites = await Promise.all(tests.map((test) => suiteOf(plan, test)));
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

async function suiteOf(plan: Plan, { unit, executable }: Finished): Promise<Suite> {
  const { kind, name, root = "", harness, native } = unit.target;
  const selector = plan.primary.size > 1 ? selectorOf(unit) : targetFlags(unit);
  if (!executable)
    return { kind: "doc", title: name, selector, harness: true, command: await doctestCommand(plan, unit) };
  const source = native?.sources[0]?.value ?? path.relative(unit.package.folder, root);
  const title = `${kind === "test" || kind === "bench" ? "" : "unittests "}${source} (${displayPath(executable, plan.context.host.cwd)})`;
  const command = await launchCommand(plan, unit, executable, unit.package.folder);
  if (!native) return { kind: "program", title, selector, harness, command };
  const args = [...command.args, ...native.args];
  return { kind: "program", title, selector, harness, nativeName: name, command: { ...command, args } };
}
