// A suite is one test program, one crate's doc tests, or one command. This file says how each is started.

import { mkdirSync } from "node:fs";
import path from "node:path";
import { type Command, showCommand } from "../base/command.js";
import { RabiError } from "../base/diagnostic.js";
import { type Stamp, stampOf, statOf } from "../base/files/stamp.js";
import { displayPath } from "../base/paths.js";
import type { BuildContext } from "../compile/context.js";
import type { EngineOptions } from "../engine/engine.js";
import type { Plan } from "../plan/core/plan.js";
import type { Finished } from "../plan/goals/artifacts.js";
import { doctestCommand } from "../plan/goals/doctests.js";
import { launchCommand, launchVariables } from "../plan/goals/launch.js";
import { isProgram, spellingFor } from "../plan/goals/test-words.js";
import { isDoctest } from "../resolve/mode.js";
import type { Unit } from "../resolve/unit.js";
import { targetNameOf } from "../toolchain/platform-rules.js";
import { readsVariablesByName } from "./environment-use.js";

export interface Suite {
  /** No other suite has it, and it is the same in every checkout. */
  id: string;
  /** Its name in reports, such as `pack`, `pack::roundtrip` or `pack::bin/app`. */
  name: string;
  /** Rust is a `program`, C and C++ are `native`, and a test with `run` is a `command`. */
  kind: "program" | "doc" | "native" | "command";
  /** What follows "Running", such as `unittests src/lib.rs (target/debug/deps/x-1234)`. */
  title: string;
  /** The flags that select just this suite. */
  selector: string[];
  /** Whether it is run by Rust's test harness, and takes that one's options. */
  harness: boolean;
  unit: Unit;
  executable: string | undefined;
  command: Command;
  build: SuiteBuild;
}

/** What a suite needs of the build that made it, which may have ended by the time it runs. */
export interface SuiteBuild {
  context: BuildContext;
  engineOptions: EngineOptions;
  /** The programs and libraries that were put in place, by path. */
  delivered: Map<string, Delivered>;
  /** The programs and doc tests whose use of the environment is seen in full. */
  followed: Finished[];
  /** When the build was last known to write files. */
  changedAt: number;
}

/** A delivered file has its checkout's paths in its debug info, so it counts by the digest of the file that was linked. */
export interface Delivered {
  stamp: Stamp;
  digest: string;
  /** The file that was linked. */
  from: string;
}

export function suiteBuildOf(plan: Plan): SuiteBuild {
  return {
    context: plan.state.context,
    engineOptions: plan.engine.options,
    delivered: new Map(),
    followed: [],
    changedAt: 0,
  };
}

/** Notes a unit's files, which must be in place. */
export async function noteDelivered(plan: Plan, build: SuiteBuild, finished: Finished): Promise<void> {
  const { unit, executable, finalFiles } = finished;
  if ((executable || isDoctest(unit)) && (await readsVariablesByName(plan, unit))) build.followed.push(finished);
  const sources = new Map(executable ? [[executable, executable]] : []);
  for (const file of finalFiles) if ("from" in file) sources.set(file.path, file.from);
  for (const [file, from] of sources) {
    const digest = await plan.digests.output(from);
    // Where two targets make one file, either may have put it there, so no stamp vouches for its digest.
    const known = build.delivered.get(file);
    const stamp = !known ? stampOf(statOf(file)) : known.digest === digest ? known.stamp : "";
    build.delivered.set(file, { stamp, digest, from });
  }
}

export async function suiteOf(plan: Plan, build: SuiteBuild, { unit, executable }: Finished): Promise<Suite> {
  const { layout, workspace, host } = plan.context;
  const { kind, name, root = "", harness, native } = unit.target;
  mkdirSync(layout.scratch(unit.platform), { recursive: true });
  build.changedAt = Date.now();
  const crate =
    workspace.members.length > 1 || !workspace.members.includes(unit.package) ? ["-p", unit.package.name] : [];
  const target = isDoctest(unit) ? ["--doc"] : kind === "lib" ? ["--lib"] : [`--${kind}`, name];
  const common = {
    id: `${nameOf(unit)} ${unit.id}`,
    name: nameOf(unit),
    selector: [...crate, ...target],
    unit,
    executable,
    build,
  };
  if (isDoctest(unit))
    return { ...common, kind: "doc", title: name, harness: true, command: await doctestCommand(plan, unit) };
  const command = await commandOf(plan, unit, executable);
  if (!executable) {
    const words = [command.program, ...command.args].map((word) => displayPath(word, unit.package.folder));
    return { ...common, kind: "command", title: `${name} (${showCommand(words)})`, harness, command };
  }
  const source = native?.sources[0]?.value ?? path.relative(unit.package.folder, root);
  const title = `${kind === "test" || kind === "bench" ? "" : "unittests "}${source} (${displayPath(executable, host.cwd)})`;
  return { ...common, kind: native ? "native" : "program", title, harness, command };
}

/** These are cargo-nextest's names, so a CI service keeps a test's history. */
function nameOf(unit: Unit): string {
  const { target, platform } = unit;
  const own = target.kind === "test" ? target.name : `${target.kind}/${target.name}`;
  const part = isDoctest(unit) ? "::doc/lib" : target.kind === "lib" ? "" : `::${own}`;
  return `${unit.package.name}${part}${platform.explicit ? ` (${targetNameOf(platform.triple)})` : ""}`;
}

async function commandOf(plan: Plan, unit: Unit, executable: string | undefined): Promise<Command> {
  const { native, running } = unit.target;
  const cwd = running?.cwd?.value ?? unit.package.folder;
  if (running?.cwd && !plan.context.host.files.isFolder(cwd)) {
    throw new RabiError(`there is no folder ${cwd}`, {
      position: running.cwd.position,
      hint: "create it, or correct `cwd`, which starts at the crate's folder",
    });
  }
  const spell = await spellingFor(plan, unit);
  const [named = "", ...words] = native?.run?.map(spell) ?? [];
  // A program that was built for the target needs the target's runner.
  const built = executable ?? (isProgram(native?.run?.[0].value[0]) ? named : undefined);
  const program = path.basename(named) === named ? named : path.resolve(unit.package.folder, named);
  const start = built
    ? await launchCommand(plan, unit, built, cwd)
    : { program, args: [], env: await launchVariables(plan, unit) };
  const own = Object.entries(running?.env ?? {}).map(([variable, word]) => [variable, spell(word)]);
  const args = [...start.args, ...words, ...(native?.args ?? [])];
  return { program: start.program, args, cwd, env: { ...start.env, ...Object.fromEntries(own) } };
}

/** Whether it is one test under the name of its target, to which rabi applies the options of Rust's harness. */
export function isSingleTest({ kind }: Suite): boolean {
  return kind === "native" || kind === "command";
}

/** Gives a suite's command with more arguments for the tests. */
export function commandWith({ kind, command }: Suite, args: readonly string[]): Command {
  const passed = kind === "doc" ? args.flatMap((arg) => ["--test-args", arg]) : args;
  return { ...command, args: [...command.args, ...passed] };
}
