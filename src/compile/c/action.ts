import path from "node:path";
import type { ProcessResult } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import { statOf } from "../../base/files/stamp.js";
import { argumentPath, displayPath } from "../../base/paths.js";
import type { Action, ParsedResult } from "../../engine/action.js";
import type { Unit } from "../../resolve/unit.js";
import {
  type CDriver,
  missingHeaderAdvice as missingLibcAdvice,
  requireRecentCompiler,
} from "../../toolchain/c-compiler.js";
import { hasStaticRuntime, isBare } from "../../toolchain/cfg.js";
import { type AnyDriver, isCl } from "../../toolchain/msvc/cl-driver.js";
import { rulesFor } from "../../toolchain/platform-rules.js";
import type { BuildContext } from "../context.js";
import { depFileFlags } from "../dep-info.js";
import { toolchainVariables } from "../package-env.js";
import { nativeToolPolicy } from "../policy.js";
import { cProfileFlags, fatLtoFlags } from "../profile-flags.js";
import { asClangFlags, asClFlags, clBaseFlags, clFileArguments, clProfileFlags } from "./cl-flags.js";
import { parseClOutput } from "./cl-output.js";
import { defineFlags, languageFlags, publicDefinesOf, visibleCrates } from "./flags.js";
import { cInputs, reportedInputs } from "./inputs.js";
import { missingHeaderAdvice } from "./missing-header.js";
import type { Nasm } from "./nasm.js";
import { prefixMaps } from "./prefix-maps.js";
import { cRemotePlan } from "./remote-plan.js";
import type { NativeSource } from "./sources.js";

/** How one language of one crate is compiled. */
export interface CInvocation {
  driver: AnyDriver;
  cwd: string;
  /** All arguments but the source, the output and the option that says what to make. */
  args: string[];
  keyInputs: Record<string, string>;
  systemFolders: string[];
  /** Whether the processor is a 32-bit x86, where options choose the calling convention. */
  isX86?: boolean;
  /** This is set for a `.asm` file, which `driver` never sees. */
  nasm?: Nasm;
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
  const { workspace } = context;
  const tools = context.tools(unit.platform);
  const [driver, systemFolders] = await Promise.all([tools.compiler(language), tools.headerFolders(language)]);
  if (!isCl(driver)) requireRecentCompiler(driver);
  const preprocessed = language !== "llvm-ir";
  const chosen = [
    ...(preprocessed ? defineFlags(unit) : []),
    ...(preprocessed ? flags : []),
    ...languageFlags(unit, language),
    ...tools.environmentFlags(language),
  ];
  const folders = preprocessed ? includes.map((folder) => `-I${argumentPath(folder, workspace.root)}`) : [];
  const args = platformFlags(context, unit, driver, language, [...folders, ...chosen]);
  return {
    driver,
    cwd: workspace.root,
    args: [...driver.args, ...args],
    keyInputs: { "the C compiler": driver.identity, "the C flags": chosen.join("\n") },
    systemFolders,
    isX86: /^i\d86-/.test(unit.platform.triple),
  };
}

/** The flags for a target and a profile, and then `chosen`, all in the compiler's own spelling. */
export function platformFlags(
  context: BuildContext,
  built: Pick<Unit, "platform" | "profile">,
  driver: AnyDriver,
  language: NativeSource["language"],
  chosen: string[],
): string[] {
  if (!isCl(driver)) return [...baseFlags(context, built, driver), ...chosen, ...fatLtoFlags(chosen, driver.family)];
  return [
    ...clBaseFlags(driver, built.platform),
    ...clProfileFlags(built.profile),
    ...(language === "c++" ? ["-EHsc"] : []),
    ...asClFlags(driver, chosen),
  ];
}

function baseFlags(
  context: BuildContext,
  { platform, profile }: Pick<Unit, "platform" | "profile">,
  { family }: CDriver,
): string[] {
  const { flavor } = rulesFor(platform.triple);
  return [
    ...cProfileFlags(profile, family),
    ...(!isBare(platform) && (flavor === "elf" || flavor === "darwin") ? ["-fPIC"] : []),
    // Microsoft's headers must know which C runtime rustc will link.
    ...(platform.triple.endsWith("-msvc") ? ["-D_MT", ...(hasStaticRuntime(platform) ? [] : ["-D_DLL"])] : []),
    ...["-ffunction-sections", "-fdata-sections", "-fdiagnostics-color=always"],
    ...(profile.crossLanguageLto ? ["-flto=thin"] : []),
    ...(family === "clang" ? ["-Qunused-arguments", "-Wno-override-module"] : []),
    ...prefixMaps(context, platform, family),
  ];
}

/**
 * Gives a compiler and arguments in the spelling of clang and gcc, for reading the same source. Gives undefined if only
 * `cl.exe` is installed.
 */
export function forReading({
  driver,
  args,
  isX86 = false,
}: CInvocation): { driver: CDriver; args: string[] } | undefined {
  if (!isCl(driver)) return { driver, args };
  const { clang } = driver;
  return (
    clang && {
      driver: clang,
      args: [
        ...clang.args,
        "-Qunused-arguments",
        ...asClangFlags(
          args.filter((arg) => arg !== clang.program),
          isX86,
        ),
      ],
    }
  );
}

/** The arguments that compile one source, less those that list its headers. */
export function compileArguments({ source, invocation, object }: CObject, input: string): string[] {
  const { driver, args } = invocation;
  return [
    ...args,
    ...(isCl(driver)
      ? clFileArguments(source.language, input, object)
      : ["-c", "-o", object, "-x", source.dialect, input]),
  ];
}

/** Adds one source's own flags to its language's invocation. They come last, and so override all others. */
export function withFileFlags(invocation: CInvocation, { flags }: NativeSource): CInvocation {
  if (flags.length === 0) return invocation;
  const { driver } = invocation;
  return {
    ...invocation,
    args: [
      ...invocation.args,
      ...(isCl(driver) ? asClFlags(driver, flags) : [...flags, ...fatLtoFlags(flags, driver.family)]),
    ],
    keyInputs: { ...invocation.keyInputs, "the file's flags": flags.join("\n") },
  };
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
    // A table such as `cfg(feature = "x")` may change the sources, the flags, or a define that is handed down.
    ...visibleCrates(unit).flatMap((crate) =>
      crate.package.settings.conditional.length > 0 && crate.features.length + crate.cfgs.length > 0
        ? [[crate.package.id, crate.features, crate.cfgs]]
        : [],
    ),
    ...publicDefinesOf(visibleCrates(unit)).keys(),
    seen,
  ]);
  return layout.workFor(unit.platform, `${unit.package.name}-c-${variant}`);
}

/** Resolves to the compiler's warnings. */
export function cCompileAction(context: BuildContext, { source, invocation, object }: CObject): Action<string> {
  const { cwd, driver, systemFolders, nasm } = invocation;
  const depFile = `${object}.d`;
  const shown = displayPath(source.file, cwd);
  const input = argumentPath(source.file, cwd);
  const cl = isCl(driver) && !nasm ? driver : undefined;
  const listing = cl ? ["-showIncludes"] : depFileFlags(depFile);
  const args = compileArguments(
    { source, invocation: { ...invocation, args: [...invocation.args, ...listing] }, object },
    input,
  );
  return {
    id: `cc ${path.relative(context.layout.target, object)}`,
    label: { verb: "Compiling", subject: shown },
    commands: [
      nasm
        ? { program: nasm.program, args: [...nasm.args, "-MD", depFile, "-MT", "object", "-o", object, input], cwd }
        : { program: driver.program, args, cwd },
    ],
    // Compilers take their working folder's name from `PWD`, and only the real path is remapped.
    unkeyedEnv: { ...toolchainVariables(context), ...cl?.env, PWD: cwd },
    inputs: [source.file],
    keyInputs: invocation.keyInputs,
    outputs: [object],
    scratchFiles: [depFile],
    policy: nativeToolPolicy(nasm ? { args: [] } : driver),
    cacheable: true,
    remote: () => cRemotePlan(context, { source, invocation, object }),
    parseResult: (result) => {
      const text = result.stdout + result.stderr;
      const parsed = cl ? parseClResult(source.file, invocation, result) : undefined;
      const said = parsed?.value ?? text;
      // `cl.exe` only warns of an option that it passes over.
      if (!result.succeeded || (cl && /\bD9002\b/.test(said))) {
        context.host.emit({ type: "tool-output", text: said, failed: true });
        const cause = said ? "" : `: the compiler ended with ${result.ending}`;
        const hint = isCl(driver) ? undefined : missingLibcAdvice(driver, said);
        const details = hint ? { hint } : missingHeaderAdvice(context, source.file, said);
        throw new RabiError(`could not compile ${shown}${cause}`, details);
      }
      return parsed ?? { value: text, discovered: cInputs(source.file, depFile, { cwd, args, systemFolders }) };
    },
  };
}

function parseClResult(
  source: string,
  { cwd, args, systemFolders }: CInvocation,
  { stdout, stderr }: ProcessResult,
): ParsedResult<string> {
  const isFile = (name: string): boolean => statOf(path.resolve(cwd, name))?.isFile() ?? false;
  const { headers, isComplete, messages } = parseClOutput(`${stdout}\n${stderr}`, source, isFile);
  const discovered = reportedInputs(source, headers, { cwd, args: asClangFlags(args, false), systemFolders });
  return { value: messages, discovered: { ...discovered, volatile: !isComplete }, uncacheable: !isComplete };
}
