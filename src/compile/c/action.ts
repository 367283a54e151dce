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
import { depFileFlags } from "../dep-info.js";
import { toolchainVariables } from "../package-env.js";
import { cProfileFlags, fatLtoFlags } from "../profile-flags.js";
import { defineFlags, languageFlags, publicDefinesOf, visibleCrates } from "./flags.js";
import { cInputs } from "./inputs.js";
import type { Nasm } from "./nasm.js";
import { cRemotePlan } from "./remote-plan.js";
import type { NativeSource } from "./sources.js";

/** How one language of one crate is compiled. */
export interface CInvocation {
  driver: CDriver;
  cwd: string;
  /** All but the source, the output and what is to be made. */
  args: string[];
  keyInputs: Record<string, string>;
  systemFolders: string[];
  /** For a `.asm` file, which `driver` never sees. */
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
  const { workspace, layout } = context;
  const tools = context.tools(unit.platform);
  const [driver, systemFolders] = await Promise.all([tools.compiler(language), tools.headerFolders(language)]);
  const preprocessed = language !== "llvm-ir";
  const chosen = [
    ...(preprocessed ? defineFlags(unit) : []),
    ...(preprocessed ? flags : []),
    ...languageFlags(unit, language),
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
      ...fatLtoFlags(chosen, driver.family),
    ],
    keyInputs: { "the C compiler": driver.identity, "the C flags": chosen.join("\n") },
    systemFolders,
  };
}

/** A language's invocation with one source's own flags, which come last and so count over all others. */
export function withFileFlags(invocation: CInvocation, { flags }: NativeSource): CInvocation {
  if (flags.length === 0) return invocation;
  return {
    ...invocation,
    args: [...invocation.args, ...flags, ...fatLtoFlags(flags, invocation.driver.family)],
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
  const args = [...invocation.args, ...depFileFlags(depFile), "-c", "-o", object];
  return {
    id: `cc ${path.relative(context.layout.target, object)}`,
    label: { verb: "Compiling", subject: shown },
    commands: [
      nasm
        ? { program: nasm.program, args: [...nasm.args, "-MD", depFile, "-MT", "object", "-o", object, input], cwd }
        : { program: driver.program, args: [...args, "-x", source.dialect, input], cwd },
    ],
    // Compilers take their folder's name from this, and only the real one is remapped.
    unkeyedEnv: { ...toolchainVariables(context), PWD: cwd },
    inputs: [source.file],
    keyInputs: invocation.keyInputs,
    outputs: [object],
    scratchFiles: [depFile],
    forkable: true,
    cacheable: true,
    remote: () => cRemotePlan(context, { source, invocation, object }),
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
