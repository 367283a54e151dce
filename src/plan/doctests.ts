import path from "node:path";
import { unique } from "../base/collections.js";
import type { Command } from "../base/process.js";
import { writeIfChanged } from "../base/write-file.js";
import { hasType } from "../compile/crate.js";
import { ltoFlags } from "../compile/profile-flags.js";
import { externArguments, rootArgument } from "../compile/rustc-invocation.js";
import { assembleLink } from "../link/assemble.js";
import type { Unit } from "../resolve/unit.js";
import { fileName, rulesFor } from "../toolchain/platform-rules.js";
import { launchVariables } from "./launch.js";
import { gatherLinkInputs } from "./link-inputs.js";
import { EMPTY_ARCHIVE } from "./native-options.js";
import type { Plan } from "./plan.js";
import { builtSharedLibrary } from "./products.js";
import { invocationOf } from "./rust.js";
import { usedCrates, withUsedLibraries } from "./source-facts.js";

/** rustdoc compiles and links each example by itself, so it is handed the rest of the link as arguments. */
export async function doctestCommand(plan: Plan, unit: Unit): Promise<Command> {
  const { context } = plan;
  const invocation = await invocationOf(plan, unit);
  const { runner = [], rustdocflags } = unit.platform;
  const args = [
    ...invocation.args,
    ...["--crate-type", unit.target.crateTypes.includes("proc-macro") ? "proc-macro" : "lib"],
    ...["--test", rootArgument(invocation), "--test-run-directory", unit.package.folder],
    ...externArguments(context, invocation, true),
    ...ltoFlags(unit),
    ...(await linkOptions(plan, unit)),
    ...invocation.searchPaths.flatMap((searchPath) => ["-L", searchPath]),
    ...runner.flatMap((word, at) => [at === 0 ? "--test-runtool" : "--test-runtool-arg", word]),
    ...unit.package.lintFlags,
    ...rustdocflags,
  ];
  const env = { ...(await launchVariables(plan, unit)), ...invocation.ambient, ...invocation.env };
  return { program: context.rust.rustdoc, args, cwd: invocation.cwd, env };
}

async function linkOptions(plan: Plan, unit: Unit): Promise<string[]> {
  const { context } = plan;
  const named = withUsedLibraries(usedCrates(unit).filter((other) => hasType(other, "lib")));
  const inputs = await gatherLinkInputs(plan, unit, "program", (crate) => named.includes(crate));
  const shared = await Promise.all(inputs.sharedUnits.map((library) => builtSharedLibrary(plan, library, unit)));
  const { args, links, found } = await assembleLink(context, { ...inputs, shared }, [], {
    linked: undefined,
    final: undefined,
  });
  const { driver } = await context.tools(unit.platform).linker();
  const linker = ["-C", `linker=${driver.program}`];
  if (args.length === 0) return unit.platform.linker ? linker : [];

  // rustc asks for each `#[link]` name as it is written. An empty archive answers, and the real file is given by path.
  const stubs = context.layout.work(unit, "stubs");
  for (const { request } of inputs.libraries.filter(
    ({ request }) => /^[^/\\]+$/.test(request.name) && !request.verbatim,
  )) {
    const isReal = found.some((library) => library.system && library.request.name === request.name);
    const name = fileName(rulesFor(unit.platform.triple).staticLibrary, request.replaces ?? request.name);
    if (!isReal) writeIfChanged(path.join(stubs, name), EMPTY_ARCHIVE);
  }
  const folders = unique(Object.values(links).map((file) => path.dirname(file)));
  const extra = [
    ...driver.args,
    ...args,
    ...folders.flatMap((folder) => ["-L", folder, "-Xlinker", "-rpath", "-Xlinker", folder]),
  ];
  return [...linker, "-L", `native=${stubs}`, ...extra.flatMap((word) => ["-C", `link-arg=${word}`])];
}
