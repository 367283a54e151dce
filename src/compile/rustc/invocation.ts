import path from "node:path";
import { unique } from "../../base/collections.js";
import type { Command } from "../../base/command.js";
import type { Environment } from "../../base/host.js";
import { argumentPath, isInside } from "../../base/paths.js";
import { rustString } from "../../base/text.js";
import { generatesCode } from "../../resolve/mode.js";
import { rustflagsOf } from "../../resolve/rustc-arguments.js";
import type { Platform, Unit } from "../../resolve/unit.js";
import { programIdentity } from "../../toolchain/c-compiler.js";
import { isAtLeast, rustSourceFolder, targetArguments } from "../../toolchain/find-rust.js";
import type { BuildContext } from "../context.js";
import { crateName, hasType, isLocal } from "../crate.js";
import { packageVariables, toolchainVariables } from "../package-env.js";
import { keepsRealPaths, pathRemaps, realPathInputs } from "../path-remaps.js";
import type { ScriptResult } from "../script/action.js";
import { inCargosOrder, outDirsFirst } from "../search-order.js";
import type { CrateOrigin } from "./inputs.js";
import { furtherDown } from "./interface-digest.js";
import type { Linter } from "./linter.js";
import type { Mirror } from "./mirror.js";

/** What a dependent's compile needs of a crate. */
export interface CrateInterface {
  unit: Unit;
  /** Its `.rmeta`, or a proc-macro's library. */
  file: string;
  /** The digest of `file`, and of the interfaces of all crates below it. */
  digest: string;
  /** The `-L` values of its build script and of those below it. */
  searchPaths: string[];
  /** The `deps` folders of it and of those below it. */
  folders: string[];
  /** Whether using it can run a proc-macro. */
  runsMacros: boolean;
}

export interface Extern extends CrateInterface {
  name: string;
}

/** All that every run of rustc on one unit shares, whatever it is asked to emit. */
export interface RustcInvocation {
  unit: Unit;
  cwd: string;
  /** The root file, absolute. */
  root: string;
  isInWorkspace: boolean;
  externs: Extern[];
  script: ScriptResult | undefined;
  searchPaths: string[];
  /**
   * The arguments that decide what the source means: name, edition, cfgs and target. The root, the crate types,
   * `--extern` and `RUSTFLAGS` are not among them.
   */
  args: string[];
  env: Environment;
  unkeyedEnv: Environment;
  inputs: string[];
  keyInputs: Record<string, string>;
  origin: CrateOrigin;
}

export interface InvocationParts {
  root: string;
  externs: Extern[];
  script: ScriptResult | undefined;
  /** Files that the manifest says macros read. */
  extraInputs: string[];
  /** Whether the command line asked for this package. */
  primary: boolean;
}

export function rustcInvocation(context: BuildContext, unit: Unit, parts: InvocationParts): RustcInvocation {
  const { workspace, rust, layout } = context;
  const { root, externs, script } = parts;
  const local = isLocal(unit.package);
  const runsMacros =
    externs.some((extern) => extern.runsMacros) || rustflagsOf(unit).some((flag) => /^(--extern|@)/.test(flag));
  const isInWorkspace = local && isInside(root, workspace.root);
  const cwd = isInWorkspace ? workspace.root : unit.package.folder;
  const folders = unique([layout.deps(unit.platform), ...externs.flatMap((extern) => extern.folders)]);
  return {
    unit,
    cwd,
    root,
    isInWorkspace,
    externs,
    script,
    searchPaths: outDirsFirst(
      unique([
        ...(script?.directives.searchPaths ?? []),
        ...inCargosOrder(externs).flatMap((extern) => extern.searchPaths),
      ]),
    ),
    args: [
      ...["--crate-name", crateName(unit), `--edition=${unit.target.edition}`],
      ...(unit.platform.explicit ? targetArguments(rust, unit.platform.triple) : []),
      ...(context.sysroot(unit.platform) === rust.sysroot ? [] : ["--sysroot", context.sysroot(unit.platform)]),
      ...cfgArguments(context, unit, script),
      ...folders.flatMap((folder) => ["-L", `dependency=${folder}`]),
    ],
    env: crateVariables(context, unit, script),
    unkeyedEnv: { ...toolchainVariables(context), CARGO_PRIMARY_PACKAGE: parts.primary ? "1" : undefined },
    inputs: [...externs.map((extern) => extern.file), ...parts.extraInputs],
    keyInputs: {
      "the compiler": rust.identity,
      // The flags are keyed here too, since a checkout's path is taken out of the command. The cfgs show what `native`
      // meant.
      "the compiler's flags": [...rustflagsOf(unit), ...unit.platform.cfg].join("\n"),
      ...(path.isAbsolute(unit.platform.triple) && {
        "the target": programIdentity(context.host, unit.platform.triple),
      }),
      ...realPathInputs(context, unit.platform),
      ...furtherDown(externs),
      ...(script && (runsMacros || !local) && { "the build script's output": script.digest }),
    },
    origin: {
      cwd,
      root,
      folder: local ? unit.package.folder : undefined,
      rustflags: rustflagsOf(unit),
      runsMacros,
    },
  };
}

/** Gives `--extern` for each dependency, with its metadata or, if `code` is set, with its rlib. */
export function externArguments({ layout }: BuildContext, invocation: RustcInvocation, code: boolean): string[] {
  const own = invocation.unit.target.crateTypes.includes("proc-macro") ? ["--extern", "proc_macro"] : [];
  const fileOf = ({ unit, file }: Extern): string =>
    code && generatesCode(unit) && hasType(unit, "lib") ? layout.rlib(unit) : file;
  return [...invocation.externs.flatMap((extern) => ["--extern", `${extern.name}=${fileOf(extern)}`]), ...own];
}

/** Keeps the folders that differ between checkouts and users out of what rustc writes. */
export function remapArguments(context: BuildContext, platform: Platform): string[] {
  const { rust } = context;
  const commit = rust.version.match(/^commit-hash: (\w+)/m)?.[1] ?? rust.release;
  // This is the name that the standard library's sources have where they are not installed.
  const standard = { real: rustSourceFolder(rust), written: `/rustc/${commit}` };
  const remaps = keepsRealPaths(context, platform) ? [] : [...pathRemaps(context, platform), standard];
  return remaps.map(({ real, written }) => `--remap-path-prefix=${real}=${written}`);
}

/** Makes a compile in a mirror name its files as a compile of the real ones does. */
export function mirrorArguments(context: BuildContext, { unit, cwd }: RustcInvocation, mirror: Mirror): string[] {
  const isRemapped = cwd === context.workspace.root && !keepsRealPaths(context, unit.platform);
  return [`--remap-path-prefix=${mirror.toMirror(cwd)}=${isRemapped ? "." : cwd}`];
}

/** As under cargo, only a path inside the workspace is relative. Any other would be taken for one of the workspace's. */
export function rootArgument({ root, cwd, isInWorkspace }: RustcInvocation, mirror?: Mirror): string {
  const shown = (file: string): string => mirror?.toMirror(file) ?? file;
  return isInWorkspace ? argumentPath(shown(root), shown(cwd)) : shown(root);
}

/** Gives rustc behind the configured wrappers, and a key input that identifies those wrappers. */
export function wrappedRustc(
  { config, rust, workspace, host }: BuildContext,
  unit: Unit,
  linter?: Linter,
): Pick<Command, "program" | "args"> & { keyInputs: Record<string, string> } {
  const inner =
    linter?.program ?? (workspace.members.includes(unit.package) ? config.rustcWorkspaceWrapper : undefined);
  const wrappers = [config.rustcWrapper, inner].flatMap((wrapper) => wrapper || []);
  const [program = rust.rustc, ...args] = [...wrappers, rust.rustc];
  const files = wrappers.filter((wrapper) => path.isAbsolute(wrapper));
  return {
    program,
    args,
    keyInputs: { "a compiler wrapper": files.map((file) => programIdentity(host, file)).join() },
  };
}

function cfgArguments({ rust }: BuildContext, unit: Unit, script: ScriptResult | undefined): string[] {
  const cfgs = [
    ...unit.features.map((feature) => `feature=${rustString(feature)}`),
    ...unit.cfgs,
    ...(script?.directives.cfgs ?? []),
  ];
  const declare = (key: string, values: string[] | undefined): string =>
    values ? `cfg(${key}, values(${values.map(rustString).join(", ")}))` : `cfg(${key})`;
  const expected = [
    "cfg(docsrs,test)",
    declare("feature", Object.keys(unit.package.features).sort()),
    ...unit.package.cfgChoices.map(({ key, values }) => declare(key, values)),
    ...(script?.directives.checkCfgs ?? []),
  ];
  return [
    ...cfgs.flatMap((cfg) => ["--cfg", cfg]),
    ...(isAtLeast(rust, 80) ? expected.flatMap((cfg) => ["--check-cfg", cfg]) : []),
  ];
}

function crateVariables(context: BuildContext, unit: Unit, script: ScriptResult | undefined): Environment {
  const { layout } = context;
  const { kind, name } = unit.target;
  return {
    ...packageVariables(context, unit.package),
    ...programVariables(context, unit),
    ...Object.fromEntries(script?.directives.env ?? []),
    CARGO_CRATE_NAME: crateName(unit),
    ...((kind === "bin" || kind === "example") && { CARGO_BIN_NAME: name }),
    ...((kind === "test" || kind === "bench") && { CARGO_TARGET_TMPDIR: layout.scratch(unit.platform) }),
    ...(script && { OUT_DIR: script.outDir }),
  };
}

/** Where an integration test finds the package's programs. */
export function programVariables({ layout }: BuildContext, unit: Unit): Record<string, string> {
  if (unit.target.kind !== "test" && unit.target.kind !== "bench") return {};
  const programs = unit.package.targets.filter((target) => target.kind === "bin");
  return Object.fromEntries(
    programs.map((target) => [`CARGO_BIN_EXE_${target.name}`, layout.finalProgram({ ...unit, target })]),
  );
}
