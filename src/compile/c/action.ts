import path from "node:path";
import { RabiError } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import { argumentPath, displayPath } from "../../base/paths.js";
import type { Action } from "../../engine/action.js";
import type { Unit } from "../../resolve/unit.js";
import type { CDriver } from "../../toolchain/c-compiler.js";
import { isBare } from "../../toolchain/cfg.js";
import { rulesFor } from "../../toolchain/platform-rules.js";
import type { BuildContext } from "../context.js";
import { toolchainVariables } from "../package-env.js";
import { cProfileFlags } from "../profile-flags.js";
import { cInputs } from "./inputs.js";
import type { NativeSource } from "./sources.js";

/** How one language of one crate is compiled. */
export interface CInvocation {
  driver: CDriver;
  cwd: string;
  /** All but the source, the output and what is to be made. */
  args: string[];
  keyInputs: Record<string, string>;
  systemFolders: string[];
}

export interface CObject {
  source: NativeSource;
  invocation: CInvocation;
  object: string;
}

export async function cInvocation(
  context: BuildContext,
  unit: Unit,
  language: NativeSource["language"],
  { includes, flags }: { includes: readonly string[]; flags: readonly string[] },
): Promise<CInvocation> {
  const { workspace, layout } = context;
  const tools = context.tools(unit.platform);
  const [driver, systemFolders] = await Promise.all([tools.compiler(language), tools.headerFolders(language)]);
  const { defines, cflags } = unit.settings;
  const preprocessed = language !== "llvm-ir";
  const chosen = [
    ...(preprocessed ? Object.entries(defines).map(([name, value]) => `-D${name}=${value}`) : []),
    ...(preprocessed ? flags : []),
    ...cflags.filter((flag) => suits(flag, language)),
    ...tools.environmentFlags(language),
  ];
  const { flavor } = rulesFor(unit.platform.triple);
  const hosted = !isBare(unit.platform);
  return {
    driver,
    cwd: workspace.root,
    args: [
      ...driver.args,
      ...cProfileFlags(unit.profile, driver.family),
      ...(hosted && (flavor === "elf" || flavor === "darwin") ? ["-fPIC"] : []),
      ...["-ffunction-sections", "-fdata-sections", "-fdiagnostics-color=always"],
      ...(unit.profile.crossLanguageLto ? ["-flto=thin"] : []),
      ...(driver.family === "clang" ? ["-Qunused-arguments", "-Wno-override-module"] : []),
      ...[`-ffile-prefix-map=${workspace.root}=.`, `-ffile-prefix-map=${layout.target}=./target`],
      ...(preprocessed ? includes.map((folder) => `-I${argumentPath(folder, workspace.root)}`) : []),
      ...chosen,
    ],
    keyInputs: { "the C compiler": driver.identity, "the C flags": chosen.join("\n") },
    systemFolders,
  };
}

/** One `cflags` serves a crate's C and C++, so each takes only the `-std` that is meant for it. */
function suits(flag: string, language: NativeSource["language"]): boolean {
  return (
    !flag.startsWith("-std=") || (language === "c++" ? flag.includes("++") : language === "c" && !flag.includes("++"))
  );
}

/** The folder for a crate's objects. Units that compile the same sources the same way share it. */
export function objectFolder({ layout, workspace }: BuildContext, unit: Unit, includes: readonly string[]): string {
  const { optLevel, debug, debugAssertions } = unit.profile;
  const seen = includes.map((folder) => displayPath(displayPath(folder, layout.target), workspace.root));
  const variant = shortDigest([
    unit.package.id,
    optLevel,
    debug,
    debugAssertions,
    unit.profile.crossLanguageLto,
    unit.script?.id,
    seen,
  ]);
  return layout.workFor(unit.platform, `${unit.package.name}-c-${variant}`);
}

/** Resolves to the compiler's warnings. */
export function cCompileAction(context: BuildContext, { source, invocation, object }: CObject): Action<string> {
  const { cwd, driver, systemFolders } = invocation;
  const depFile = `${object}.d`;
  const shown = displayPath(source.file, cwd);
  const args = [...invocation.args, "-MD", "-MF", depFile, "-MT", "object", "-c", "-o", object];
  return {
    id: `cc ${path.relative(context.layout.target, object)}`,
    label: { verb: "Compiling", subject: shown },
    commands: [{ program: driver.program, args: [...args, "-x", source.dialect, argumentPath(source.file, cwd)], cwd }],
    // Compilers take their folder's name from this, and only the real one is remapped.
    unkeyedEnv: { ...toolchainVariables(context), PWD: cwd },
    inputs: [source.file],
    keyInputs: invocation.keyInputs,
    outputs: [object],
    scratchFiles: [depFile],
    cacheable: true,
    parseResult: ({ succeeded, stdout, stderr, ending }) => {
      if (!succeeded) {
        context.host.emit({ type: "tool-output", text: stdout + stderr, failed: true });
        throw new RabiError(`could not compile ${shown}${stderr ? "" : `: the compiler ended with ${ending}`}`);
      }
      const discovered = cInputs(source.file, depFile, { cwd, args, systemFolders });

      return { value: stdout + stderr, discovered };
    },
  };
}
