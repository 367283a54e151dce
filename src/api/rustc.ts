import type { Command } from "../base/command.js";
import { mergeEnvironments, wholeEnvironment } from "../base/environment.js";
import type { RustcMessage } from "../base/events.js";
import type { Host } from "../base/host.js";
import { describeCrate, followsRabi, hasType } from "../compile/crate.js";
import { outputName } from "../compile/output-name.js";
import { codegenFlags, semanticFlags } from "../compile/profile-flags.js";
import { shapeArguments } from "../compile/rustc/action.js";
import { externArguments, rootArgument, wrappedRustc } from "../compile/rustc/invocation.js";
import type { LibraryRequest } from "../link/library-request.js";
import type { Plan } from "../plan/core/plan.js";
import { compiledOf, invocationOf } from "../plan/core/upper-rules.js";
import { staticLibraryOf } from "../plan/link/static-libraries.js";
import { resolvePlatforms } from "../resolve/platform.js";
import { stopsEarly } from "../resolve/rustc-arguments.js";
import type { Unit } from "../resolve/unit.js";
import type { SessionOptions } from "../session/options.js";
import { forEachTarget } from "../session/targets.js";
import { withPlan } from "../session/with-plan.js";
import { targetArguments } from "../toolchain/find-rust.js";
import { codegenOption, optionValues } from "../toolchain/rustflags.js";
import { type BuildResult, buildPlan, profileSummary } from "./build.js";
import { openProject } from "./dependencies/project.js";

export interface RustcResult extends BuildResult {
  /** What rustc wrote to its standard output. */
  printed: string;
  /** If the arguments only put a question to rustc, the caller runs these commands to ask it. The dependencies are built. */
  questions: Command[];
}

/** As under cargo, these three names of a profile also choose what is made. */
const MODE_PROFILES = ["check", "test", "bench"] as const;

/** Builds as `build` does, with `rustcArguments` and `crateTypes` for the one selected target. */
export async function buildWithArguments(caller: Host, given: SessionOptions): Promise<RustcResult> {
  const { profile, rustcArguments = [] } = given;
  const command = MODE_PROFILES.find((name) => name === profile) ?? "build";
  // rabi runs the link, and has one linker for each platform.
  const linker = codegenOption(rustcArguments, "linker");
  const options: SessionOptions = {
    ...given,
    rustcArguments,
    processorCfg: await processorCfgOf(caller, given),
    ...(command === "check" && { profile: "dev" }),
    ...(linker !== undefined && { targetRustflags: () => [`-Clinker=${linker}`] }),
  };
  const host = namesPaths(rustcArguments)
    ? { ...caller, env: mergeEnvironments([wholeEnvironment(caller.env), { RABI_REMAP_PATHS: "0" }]) }
    : caller;
  const results = await forEachTarget(host, options, (own) =>
    withPlan(host, command, own, async (plan): Promise<RustcResult> => {
      const unit = plan.graph.roots.find(({ extra }) => extra);
      if (unit && stopsEarly(rustcArguments))
        return { profile: profileSummary(plan), artifacts: [], printed: "", questions: [await questionOf(plan, unit)] };
      const { result } = await buildPlan(plan, own);
      if (!unit || plan.engine.errors.size > 0) return { ...result, printed: "", questions: [] };
      await reportNativeLibraries(plan, unit);
      return { ...result, printed: (await compiledOf(plan, unit)).printed ?? "", questions: [] };
    }),
  );
  return {
    ...results[0],
    artifacts: results.flatMap(({ artifacts }) => artifacts),
    printed: results.map(({ printed }) => printed).join(""),
    questions: results.flatMap(({ questions }) => questions),
  };
}

/** A platform's own cfgs show only what `RUSTFLAGS` ask for, and a cache may be carried to another machine. */
async function processorCfgOf(host: Host, options: SessionOptions): Promise<string[] | undefined> {
  if (codegenOption(options.rustcArguments ?? [], "target-cpu") !== "native") return undefined;
  const { cargo } = await openProject({ ...host, emit: () => {} }, options);
  return cargo.toolchain.printCfg(undefined, ["-Ctarget-cpu=native"]);
}

/** Whether the arguments decide which paths the crate holds, so that rabi must put in none of its own. */
function namesPaths(words: readonly string[]): boolean {
  return (
    codegenOption(words, "instrument-coverage") !== undefined || optionValues(words, "--remap-path-prefix").length > 0
  );
}

async function questionOf(plan: Plan, unit: Unit): Promise<Command> {
  const invocation = await invocationOf(plan, unit);
  const rustc = wrappedRustc(plan.context, unit);
  return {
    program: rustc.program,
    args: [
      ...rustc.args,
      ...invocation.args,
      rootArgument(invocation),
      ...shapeArguments(unit),
      ...semanticFlags(unit.profile),
      ...codegenFlags(unit),
      ...externArguments(plan.context, invocation, false),
      ...(unit.extra?.requests ?? []),
      ...unit.platform.rustflags,
    ],
    cwd: invocation.cwd,
    env: { ...invocation.unkeyedEnv, ...invocation.env },
  };
}

/** rabi asks every static library for this note, and passes it on only to a user who has asked too. */
async function reportNativeLibraries(plan: Plan, unit: Unit): Promise<void> {
  const isAsked = optionValues(unit.extra?.requests ?? [], "--print").includes("native-static-libs");
  if (!isAsked || !hasType(unit, "staticlib")) return;
  const flags = followsRabi(unit) ? await allNeeds(plan, unit) : (await compiledOf(plan, unit)).nativeLibraries;
  const text = `native-static-libs: ${flags.join(" ")}`;
  const message = { $message_type: "diagnostic", message: text, code: null, level: "note", spans: [], children: [] };
  const note: RustcMessage = { ...message, rendered: `note: ${text}\n\n` };
  plan.context.host.emit({ type: "rustc-message", crate: describeCrate(unit), message: note });
}

/** Gives the flags for all that a static library needs. rustc's own list lacks what the manifest or the C asks for. */
async function allNeeds(plan: Plan, unit: Unit): Promise<string[]> {
  const { sharedUnits, libraries, arguments: stated, runtimeLibraries } = await staticLibraryOf(plan, unit);
  const flagsOf = ({ name, kind, verbatim }: LibraryRequest): string[] =>
    kind === "framework" ? ["-framework", name] : [`-l${verbatim ? ":" : ""}${name}`];
  return [
    ...sharedUnits.map((other) => `-l${outputName(other)}`),
    ...libraries.flatMap(({ request }) => flagsOf(request)),
    ...stated,
    ...runtimeLibraries,
  ];
}

/** Gives the commands that have rustc print something about each target, under the flags that a build would have. */
export function printCommands(host: Host, options: SessionOptions, what: string): Promise<Command[]> {
  return forEachTarget(host, options, async (own) => {
    const { workspace, config, cargo } = await openProject(host, own);
    const { toolchain } = cargo;
    const { target } = await resolvePlatforms(host, workspace, config, toolchain, own.target ?? own.targets?.[0]);
    return {
      program: toolchain.rustc,
      args: [
        ...target.rustflags,
        ...(options.rustcArguments ?? []),
        ...(target.explicit ? targetArguments(toolchain, target.triple) : []),
        ...["--print", what],
      ],
      cwd: host.cwd,
      env: { ...toolchain.env, ...config.env },
    };
  });
}
