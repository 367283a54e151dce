import path from "node:path";
import { unique } from "../base/collections.js";
import { type Diagnostic, diagnostic, RabiError } from "../base/diagnostic.js";
import { isInside } from "../base/paths.js";
import type { ProcessResult } from "../base/process.js";
import { didYouMean } from "../base/suggest.js";
import type { Action, Discovered } from "../engine/action.js";
import type { ScriptRun, Unit } from "../resolve/unit.js";
import type { BuildContext } from "./context.js";
import { isLocal, packageTitle } from "./crate.js";
import { DIRECTIVE_NAMES, type Directives, parseDirectives, searchFolder } from "./directives.js";
import { loaderVariable, packageVariables, toolchainVariables, variableName } from "./package-env.js";

export interface ScriptResult {
  run: ScriptRun;
  directives: Directives;
  outDir: string;
  /** Of all that is in `outDir`. */
  digest: string;
}

export interface ScriptProgram {
  unit: Unit;
  /** The program, then the shared libraries of this build that it loads. */
  files: [string, ...string[]];
}

export function scriptActionId(run: ScriptRun): string {
  return `script ${run.package.name}-${run.id}`;
}

export function scriptAction(
  context: BuildContext,
  run: ScriptRun,
  program: ScriptProgram,
  upstream: readonly ScriptResult[],
): Action<Directives> {
  const { layout, rust, config } = context;
  const owner = run.package;
  const outDir = layout.outDir(run);
  return {
    id: scriptActionId(run),
    label: { verb: "Running", subject: `${packageTitle(owner)} (build script)`, minor: !isLocal(owner) },
    commands: [
      { program: program.files[0], args: [], cwd: owner.folder, env: scriptVariables(context, run, upstream) },
    ],
    ambient: {
      ...toolchainVariables(context),
      ...loaderVariable(context, program.unit.platform, []),
      NUM_JOBS: String(context.jobs),
      RUSTC: rust.rustc,
      RUSTDOC: rust.rustdoc,
      RUSTC_WRAPPER: config.rustcWrapper,
      RUSTC_WORKSPACE_WRAPPER: context.workspace.members.includes(owner) ? config.rustcWorkspaceWrapper : undefined,
    },
    inputs: program.files,
    facts: {
      "the compiler": rust.identity,
      "the compiler's flags": run.platform.rustflags.join("\n"),
      ...Object.fromEntries(upstream.map(({ run, digest }) => [`the output of ${run.package.name}'s script`, digest])),
      // What a script of the user's does with its own path cannot be known.
      ...(isLocal(owner) && { "the package's folder": owner.folder }),
    },
    outputs: [],
    outputFolders: [outDir],
    keepFolders: true,
    cacheable: !isLocal(owner),
    conclude: (result) => {
      const directives = parseDirectives(result.stdout);
      refuseFailure(context, program.unit, result, directives);
      directives.env = directives.env.filter(([name]) => name !== "RUSTC_BOOTSTRAP");
      const known = [outDir, owner.folder, ...upstream.flatMap((other) => [other.outDir, other.run.package.folder])];
      return {
        value: directives,
        discovered: watchedBy(context, run, directives),
        uncacheable: reachesOutside(directives, known),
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
    TARGET: path.basename(platform.triple, ".json"),
    HOST: context.rust.hostTriple,
    OPT_LEVEL: profile.optLevel,
    DEBUG: String(profile.debug !== "0"),
    PROFILE: profile.base,
  };
}

function cfgVariables({ platform, profile, features, cfgs }: ScriptRun): Record<string, string> {
  const values = new Map<string, string[]>([["feature", features]]);
  // rustc prints this one for its own default; it is the profile that counts.
  const printed = platform.cfg.filter((cfg) => cfg !== "debug_assertions");
  for (const cfg of [...printed, ...(profile.debugAssertions ? ["debug_assertions"] : []), ...cfgs]) {
    const [, key = cfg, value] = cfg.match(/^([^=]+)="(.*)"$/s) ?? [];
    values.set(key, [...(values.get(key) ?? []), ...(value === undefined ? [] : [value])]);
  }
  return Object.fromEntries([...values].map(([key, all]) => [`CARGO_CFG_${variableName(key)}`, all.join(",")]));
}

function refuseFailure(context: BuildContext, script: Unit, result: ProcessResult, directives: Directives): void {
  const whose = `the build script of \`${script.package.name}\``;
  const problems: Diagnostic[] = directives.errors.map((text) =>
    diagnostic("error", `${script.package.name}: ${text}`),
  );
  const source = `its source is ${script.target.root}`;
  if (!result.succeeded) {
    const streams = Object.entries({ stdout: result.stdout, stderr: result.stderr }).filter(([, text]) => text.trim());
    const notes = [source, ...streams.map(([name, text]) => `its ${name}:\n${text.trimEnd()}`)];
    problems.push(diagnostic("error", `${whose} failed with ${result.ending}`, { notes }));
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

function watchedBy({ host }: BuildContext, run: ScriptRun, directives: Directives): Discovered {
  const owner = run.package;
  const variables = unique(directives.watchedVariables);
  // A variable that rabi sets is in the key already; with the checkout's path in it, it would only keep others out.
  const own = (name: string): boolean => /^(DEP_|OUT_DIR$|CARGO_MANIFEST_)/.test(name);
  const watched = { variables: variables.filter((name) => !own(name)), relocatableVariables: variables.filter(own) };
  if (directives.watchedPaths.length === 0 && variables.length === 0) {
    return isLocal(owner) ? { packageFolders: [owner.folder] } : {};
  }
  const paths = unique(directives.watchedPaths.map((file) => path.resolve(owner.folder, file)))
    // A downloaded package does not change.
    .filter((file) => isLocal(owner) || !isInside(file, owner.folder));
  const root = "program" in run.source ? run.source.program.target.root : undefined;
  const files = paths.filter((file) => host.files.isFile(file));
  return {
    ...watched,
    files: unique([...files, ...(isLocal(owner) && root ? [root] : [])]),
    folders: paths.filter((file) => host.files.isFolder(file)),
    volatile: paths.some((file) => host.files.kind(file) === "absent"),
    suspected: isLocal(owner) ? owner.folder : undefined,
  };
}

/** Whether the script found something on this machine, which the next checkout must look for anew. */
function reachesOutside(directives: Directives, known: readonly string[]): boolean {
  const values = [...directives.metadata, ...directives.env].flatMap(([, value]) => value.split(path.delimiter));
  const paths = [...directives.searchPaths.map(searchFolder), ...values].filter((value) => path.isAbsolute(value));
  const usesSystemLibrary = directives.libraries.length > 0 && directives.searchPaths.length === 0;
  return usesSystemLibrary || paths.some((file) => !known.some((folder) => isInside(file, folder)));
}
