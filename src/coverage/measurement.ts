// What a run of the tests must be given so that its lines are counted, and what the report needs to know of the build.

import { randomUUID } from "node:crypto";
import path from "node:path";
import { unique } from "../base/collections.js";
import type { Command } from "../base/command.js";
import { findProgram } from "../base/command.js";
import { RabiError } from "../base/diagnostic.js";
import { warn } from "../base/host.js";
import { isInside } from "../base/paths.js";
import { quotedList } from "../base/text.js";
import type { BuildContext } from "../compile/context.js";
import { hasType, isLocal } from "../compile/crate.js";
import { knownUnits } from "../plan/core/nodes.js";
import type { Plan } from "../plan/core/plan.js";
import { filterAsync, gather } from "../plan/core/rule.js";
import { programsNamedBy } from "../plan/goals/test-words.js";
import { linkedFileOf, loadedLibraries } from "../plan/link/products.js";
import { objectsOf } from "../plan/native/c.js";
import { scriptLibrariesOf } from "../plan/native/libraries.js";
import { generatesCode } from "../resolve/mode.js";
import type { Unit } from "../resolve/unit.js";
import { llvmMajor } from "../toolchain/find-rust.js";
import { installLlvmAdvice } from "../toolchain/install-advice.js";
import { matchingLlvmTool } from "../toolchain/tool.js";

export interface Measurement {
  profdata: string;
  cov: string;
  /** Where the report goes. */
  folder: string;
  /** Where this run's programs write their counters. */
  counters: string;
  /** The programs, shared libraries and objects that say which lines there are. */
  objects: string[];
  /** Where the relative paths in them start. */
  root: string;
  /** The report has the files in `own` that are not in `foreign`. */
  own: string[];
  foreign: string[];
}

/**
 * Tells a suite's programs where to write their counters. Doc tests are not counted, but must not leave such files in
 * the package either.
 */
export function counting<Suite extends { kind: string; command: Command }>(
  { counters }: Measurement,
  suite: Suite,
): Suite {
  // The processes of one program merge their counts into a few files.
  const file = path.join(counters, `%8m.${suite.kind === "doc" ? "ignored" : "profraw"}`);
  return { ...suite, command: { ...suite.command, env: { ...suite.command.env, LLVM_PROFILE_FILE: file } } };
}

export async function measurementOf(plan: Plan): Promise<Measurement> {
  const { context } = plan;
  const { layout, workspace } = context;
  const [profdata, cov] = await Promise.all([llvmTool(context, "llvm-profdata"), llvmTool(context, "llvm-cov")]);
  const isMeasured = (unit: Unit): boolean => unit.platform.instrumentation !== undefined && generatesCode(unit);
  const built = plan.graph.roots.flatMap((root) => [root, ...root.programs, ...programsNamedBy(plan, root)]);
  const linked = built.filter((unit) => isMeasured(unit) && (hasType(unit, "bin") || hasType(unit, "cdylib")));
  const loaded = await gather(linked, (unit) => loadedLibraries(plan, unit));
  const local = knownUnits(plan.graph).filter((unit) => isMeasured(unit) && isLocal(unit.package));
  // A C file that no test calls is in no program, and must show as uncovered all the same.
  const c = (await gather(local, (unit) => objectsOf(plan, unit))).filter(({ source }) =>
    ["c", "c++"].includes(source.language),
  );
  await warnOfUncountedScripts(plan, local);
  const packages = [...workspace.packages.values()];
  const own = packages.filter(isLocal).map(({ folder }) => folder);
  const folder = path.join(layout.target, "coverage");
  return {
    profdata,
    cov,
    folder,
    counters: path.join(folder, `counters-${randomUUID()}`),
    objects: unique([
      ...(await Promise.all(linked.map((unit) => linkedFileOf(plan, unit)))),
      ...loaded.map(({ file }) => file),
      ...c.map(({ object }) => object),
    ]),
    root: workspace.root,
    own: unique([workspace.root, ...own]),
    foreign: [
      layout.target,
      ...packages.filter((owner) => !isLocal(owner)).map((owner) => owner.folder),
      ...own
        .flatMap((one) => ["tests", "benches", "examples"].map((name) => path.join(one, name)))
        .filter((one) => !own.some((other) => isInside(other, one))),
    ],
  };
}

/** The format of counters changes with LLVM, so only the tools of rustc's own version read them. */
async function llvmTool({ host, rust, probes }: BuildContext, name: string): Promise<string> {
  const major = llvmMajor(rust);
  const matching = matchingLlvmTool(host, rust, name);
  if (matching) return matching;
  const plain = findProgram(host, name);
  const version =
    plain && (await probes.ask({ program: plain, args: ["--version"] })).stdout.match(/version (\d+)/)?.[1];
  if (plain && version === major) return plain;
  throw new RabiError(`coverage needs the \`${name}\` of LLVM ${major}, since that is the LLVM of this rustc`, {
    notes: plain ? [`${plain} is of ${version ? `LLVM ${version}` : "another version"}`] : [],
    hint: `run \`rustup component add llvm-tools\`, or ${installLlvmAdvice(["llvm"], major, rust.hostTriple)}`,
  });
}

async function warnOfUncountedScripts(plan: Plan, local: Unit[]): Promise<void> {
  const { host, rust, tools } = plan.context;
  const withC = await filterAsync(local, async (unit) =>
    (await scriptLibrariesOf(plan, unit)).some((flag) => flag.startsWith("static")),
  );
  const names = unique(
    withC.filter(({ platform }) => !tools(platform).coversScripts()).map((unit) => unit.package.name),
  );
  if (names.length === 0) return;
  const major = llvmMajor(rust);
  warn(
    host,
    `the C that the build script of ${quotedList(names)} compiles is not counted, which needs clang ${major}`,
    {
      hint: `${installLlvmAdvice(["clang"], major, rust.hostTriple)}, and leave \`CC\` unset`,
    },
  );
}
