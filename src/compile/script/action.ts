import type { ProcessResult } from "../../base/command.js";
import { type Diagnostic, diagnostic, RabiError } from "../../base/diagnostic.js";
import { didYouMean } from "../../base/suggest.js";
import type { Action } from "../../engine/action.js";
import type { PathEvent } from "../../engine/observe/trace.js";
import type { ScriptRun, Unit } from "../../resolve/unit.js";
import { targetNameOf } from "../../toolchain/platform-rules.js";
import type { BuildContext } from "../context.js";
import { isLocal, packageTitle } from "../crate.js";
import {
  loaderVariable,
  packageVariables,
  profileVariables,
  toolchainVariables,
  variableName,
} from "../package-env.js";
import { LOADER_VARIABLES, packageCodePolicy } from "../policy.js";
import { missedManifestAdvice } from "./cargo-stand-in.js";
import { DIRECTIVE_NAMES, type Directives, parseDirectives } from "./directives.js";
import { scriptInputs } from "./inputs.js";

export interface ScriptResult {
  run: ScriptRun;
  directives: Directives;
  outDir: string;
  /** The digest of all that is in `outDir`. */
  digest: string;
  /** The files that it was seen to read. */
  filesRead?: readonly string[];
  commands?: readonly CompilerCall[];
}

/** A compile that a script was seen to start. The first argument is the compiler. */
export interface CompilerCall {
  args: string[];
  cwd: string;
}

export interface ScriptProgram {
  unit: Unit;
  /** The program, then the shared libraries of this build that it loads. */
  files: [string, ...string[]];
  /** Where its dependencies' scripts left libraries that it may load. */
  libraryFolders?: string[];
}

export function scriptActionId(run: ScriptRun): string {
  return `script ${run.package.name}-${run.id}`;
}

export function scriptAction(
  context: BuildContext,
  run: ScriptRun,
  program: ScriptProgram,
  upstream: readonly ScriptResult[],
  compilerVariables: Record<string, string>,
): Action<Directives & { commands: CompilerCall[] }> {
  const { layout, rust, config } = context;
  const owner = run.package;
  const outDir = layout.outDir(run);
  const given = { ...compilerVariables, ...scriptVariables(context, run, upstream) };

  return {
    id: scriptActionId(run),
    label: { verb: "Running", subject: `${packageTitle(owner)} (build script)`, minor: !isLocal(owner) },
    commands: [{ program: program.files[0], args: [], cwd: owner.folder, env: given }],
    unkeyedEnv: {
      ...toolchainVariables(context),
      ...loaderVariable(context, program.unit.platform, program.libraryFolders ?? []),

      NUM_JOBS: String(context.jobs),
      RUSTC: rust.rustc,
      RUSTDOC: rust.rustdoc,
      RUSTC_WRAPPER: config.rustcWrapper,
      RUSTC_WORKSPACE_WRAPPER: context.workspace.members.includes(owner) ? config.rustcWorkspaceWrapper : undefined,
    },
    inputs: program.files,
    keyInputs: {
      "the compiler": rust.identity,
      "the compiler's flags": run.platform.rustflags.join("\n"),
      ...Object.fromEntries(upstream.map(({ run, digest }) => [`the output of ${run.package.name}'s script`, digest])),
    },
    outputs: [],
    outputFolders: [outDir],
    keptLines: /^\s*cargo:/,
    // The user's own script may drive a long build of its own, which an edit should not start again from nothing.
    keepFolders: isLocal(owner) ? "always" : "unless shared",
    policy: {
      ...packageCodePolicy(context, owner, run.platform, given),
      command: "own",
      requiredVariables: [...LOADER_VARIABLES, "LD_LIBRARY_PATH"],
      // In its own target folder a script runs again by cargo's rules, and by what it was seen to read.
      unseenCountsOnlyInCaches: ["wrapper", "other"],
    },
    cacheable: true,
    parseResult: async (result, started, paths = []) => {
      context.host.emit({
        type: "script-output",
        packageTitle: `${owner.name} ${owner.version}`,
        text: result.stdout + result.stderr,
      });
      const directives = parseDirectives(result.stdout);
      const hint = result.succeeded
        ? undefined
        : await context.tools(run.platform).adviceOn(result.stdout + result.stderr);
      refuseFailure(context, program.unit, result, directives, paths, hint);
      directives.env = directives.env.filter(([name]) => name !== "RUSTC_BOOTSTRAP");
      const commands = started
        .filter(({ args }) => args.includes("-c") && !/(^|\/)\w*sh$/.test(args[0] ?? ""))
        .map(({ args, cwd }) => ({ args, cwd }));
      return {
        value: { ...directives, commands },
        discovered: scriptInputs(context, run, program.files[0], directives),
      };
    },
  };
}

function scriptVariables(
  context: BuildContext,
  run: ScriptRun,
  upstream: readonly ScriptResult[],
): Record<string, string | undefined> {
  const { platform, profile, features } = run;
  const metadata = upstream.flatMap(({ run, directives }) =>
    directives.metadata.map(([key, value]) => [variableName(`DEP_${run.package.links}_${key}`), value]),
  );
  return {
    ...packageVariables(context, run.package),
    ...cfgVariables(run),
    ...Object.fromEntries(features.map((feature) => [`CARGO_FEATURE_${variableName(feature)}`, "1"])),
    ...Object.fromEntries(metadata),
    CARGO_MANIFEST_LINKS: run.package.links,
    CARGO_ENCODED_RUSTFLAGS: platform.rustflags.join("\x1f"),
    RUSTFLAGS: undefined,
    RUSTC_LINKER: platform.linker,
    OUT_DIR: context.layout.outDir(run),
    TARGET: targetNameOf(platform.triple),
    HOST: context.rust.hostTriple,
    ...profileVariables(profile),
  };
}

function cfgVariables({ platform, profile, features, cfgs }: ScriptRun): Record<string, string> {
  const values = new Map<string, string[]>([["feature", features]]);
  // rustc prints `debug_assertions` for its own default, but the profile decides.
  const printed = platform.cfg.filter((cfg) => cfg !== "debug_assertions");
  for (const cfg of [...printed, ...(profile.debugAssertions ? ["debug_assertions"] : []), ...cfgs]) {
    const [, key = cfg, value] = cfg.match(/^([^=]+)="(.*)"$/s) ?? [];
    values.set(key, [...(values.get(key) ?? []), ...(value === undefined ? [] : [value])]);
  }
  return Object.fromEntries([...values].map(([key, all]) => [`CARGO_CFG_${variableName(key)}`, all.join(",")]));
}

function refuseFailure(
  context: BuildContext,
  script: Unit,
  result: ProcessResult,
  directives: Directives,
  paths: readonly PathEvent[],
  compilerHint: string | undefined,
): void {
  const whose = `the build script of \`${script.package.name}\``;
  const problems: Diagnostic[] = directives.errors.map((text) =>
    diagnostic("error", `${script.package.name}: ${text}`),
  );
  const source = `its source is ${script.target.root}`;
  if (!result.succeeded) {
    const streams = Object.entries({ stdout: result.stdout, stderr: result.stderr }).filter(([, text]) => text.trim());
    const notes = [source, ...streams.map(([name, text]) => `its ${name}:\n${text.trimEnd()}`)];
    const advice = missedManifestAdvice(context.host, script.package, paths, result.stderr);
    const details = { hint: compilerHint, ...advice, notes: [...notes, ...(advice?.notes ?? [])] };
    problems.push(diagnostic("error", `${whose} failed with ${result.ending}`, details));
  } else {
    for (const { line, reason } of [...directives.mistakes, ...misdirected(context, script, directives)]) {
      const hint = didYouMean(line.match(/^cargo::([^=]*)/)?.[1] ?? "", DIRECTIVE_NAMES);
      const unknown = reason.startsWith("there is no directive");
      const details = { notes: [reason, source], ...(unknown && { hint: hint ?? METADATA_HINT }) };
      problems.push(diagnostic("error", `${whose} printed \`${line}\``, details));
    }
  }
  if (problems.length === 0) return;
  const warnings = directives.warnings.map((text) => diagnostic("warning", `${script.package.name}: ${text}`));
  throw new RabiError([...warnings, ...problems]);
}

const METADATA_HINT = "to pass a value to dependents, print `cargo::metadata=KEY=VALUE`";

/** Directives that are well formed, but that this package may not use. */
function misdirected({ host, rust }: BuildContext, script: Unit, directives: Directives): Directives["mistakes"] {
  const mistakes: Directives["mistakes"] = [];
  const allowed = host.env.RUSTC_BOOTSTRAP?.split(",") ?? [];
  const library = script.package.targets.find((target) => target.kind === "lib")?.name ?? "";
  const unstable = /nightly|dev/.test(rust.release) || allowed.includes("1") || allowed.includes(library);
  for (const [name, value] of directives.env) {
    if (name !== "RUSTC_BOOTSTRAP" || unstable) continue;
    const reason =
      "a build script may not turn on unstable features; set `RUSTC_BOOTSTRAP` yourself if you accept that";
    mistakes.push({ line: `cargo::rustc-env=${name}=${value}`, reason });
  }
  for (const { program, argument } of directives.linkArguments) {
    if (!program || script.package.targets.some(({ kind, name }) => kind === "bin" && name === program)) continue;
    const reason = `the package has no program named \`${program}\``;
    mistakes.push({ line: `cargo::rustc-link-arg-bin=${program}=${argument}`, reason });
  }
  return mistakes;
}
