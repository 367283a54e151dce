// `-fopenmp`, `--coverage`, `-flto` and the sanitizers need the compiler that made the objects to drive the link too.

import path from "node:path";
import { unique } from "../../base/collections.js";
import type { CObject } from "../../compile/c/action.js";
import { followsRabi, hasType } from "../../compile/crate.js";
import { measuresCoverage } from "../../compile/path-remaps.js";
import { dialectOf } from "../../link/dialect.js";
import { requestFromFlag } from "../../link/library-request.js";
import type { AssembledLink } from "../../link/link-inputs.js";
import { withoutStateStack } from "../../link/link-line.js";
import { rustflagsOf } from "../../resolve/rustc-arguments.js";
import type { Unit } from "../../resolve/unit.js";
import type { CDriver } from "../../toolchain/c-compiler.js";
import { standardLibraryFolder } from "../../toolchain/find-rust.js";
import { rustSanitizer } from "../../toolchain/instrumentation.js";
import { isDirect, type Linker } from "../../toolchain/linker.js";
import { asRustcRunsIt, withUsersChoice } from "../../toolchain/linker-choice.js";
import { isCl } from "../../toolchain/msvc/cl-driver.js";
import { isLtoFlag, needsRuntime, runtimeFlagsIn } from "../../toolchain/runtime-flags.js";
import { sanitizerRuntime } from "../../toolchain/sanitizer-runtime.js";
import type { Plan } from "../core/plan.js";
import { filterAsync } from "../core/rule.js";
import type { Member } from "../link-set/members.js";
import { scriptLibrariesOf } from "../native/libraries.js";

/** How the C in a link was compiled, as far as the link must know. */
export interface CompiledWith {
  /** The flags that need a runtime. */
  flags: string[];
  /** The compilers of the workspace's objects: those that were given such flags, and the others. */
  flagged: CDriver[];
  others: CDriver[];
  /** The rlibs that hold C which a build script compiled. */
  bundles: string[];
}

export async function compiledWith(
  plan: Plan,
  members: Member[],
  objects: CObject[],
  below: CompiledWith[],
): Promise<CompiledWith> {
  const { layout, tools } = plan.context;
  const invocations = unique(objects.map(({ invocation }) => invocation));
  const flagged = invocations.filter(({ args }) => runtimeFlagsIn(args).length > 0);
  const scripted = await filterAsync(members, async ({ unit }) =>
    (await scriptLibrariesOf(plan, unit)).some((flag) => requestFromFlag(flag).kind === "static"),
  );
  const fromEnvironment = scripted
    .slice(0, 1)
    .flatMap(({ unit }) =>
      (["c", "c++"] as const).flatMap((language) => runtimeFlagsIn(tools(unit.platform).environmentFlags(language))),
    );
  const own: CompiledWith = {
    flags: [...flagged.flatMap(({ args }) => runtimeFlagsIn(args)), ...fromEnvironment],
    flagged: flagged.flatMap(({ driver }) => (isCl(driver) ? [] : driver)),
    others: invocations.flatMap(({ driver }) => (isCl(driver) ? [] : driver)),
    bundles: scripted
      .filter(({ unit, form }) => form === "rlib" && !followsRabi(unit))
      .map(({ unit }) => layout.rlib(unit)),
  };
  const all = <Item>(part: (one: CompiledWith) => Item[]): Item[] => unique([own, ...below].flatMap(part));
  return {
    flags: all((one) => one.flags),
    flagged: all((one) => one.flagged),
    others: all((one) => one.others),
    bundles: all((one) => one.bundles),
  };
}

export interface DrivenLink {
  linker: Linker;
  /** The whole line. */
  args: string[];
  /** Whether the driver has to add its default libraries, which rustc turns off. */
  wantsDefaultLibraries: boolean;
}

export interface LinkToDrive {
  unit: Unit;
  compiled: CompiledWith;
  hasRust: boolean;
  hasCxx: boolean;
  /** This is false for a link with no C library, which can take no runtime either. */
  hosted: boolean;
  /** Whether it is the Rust of a Cargo package, with no C that rabi compiled. */
  isPlain: boolean;
  /** The words with which rustc selects its own lld, where it does. */
  rustcsLld?: readonly string[];
}

/** Chooses the compiler that drives a link, and gives it the flags that the objects were compiled with. */
export async function driveLink(plan: Plan, request: LinkToDrive, link: AssembledLink): Promise<DrivenLink> {
  const { unit, compiled, hosted } = request;
  const tools = plan.context.tools(unit.platform);
  const usual = await tools.linker();
  if (isDirect(usual.style)) return { linker: usual, args: link.args, wantsDefaultLibraries: false };
  const rusts = rustsRuntimes(plan, request);
  const inherited = compiled.flags.filter((flag) => (hosted || isLtoFlag(flag)) && !rusts.serves(flag));
  const isForAnyLinker = usual.isNamed && !link.isAsGiven;
  const written = (isForAnyLinker ? withoutStateStack(link.args) : link.args).filter((flag) => !rusts.serves(flag));
  const flags = [...inherited, ...written.filter((flag) => needsRuntime(flag) || flag.startsWith("-specs="))];
  if (flags.length === 0) {
    const plain = request.isPlain ? await tools.plainLinker() : undefined;
    const linker = withUsersChoice(plain ? asRustcRunsIt(plain, request.rustcsLld ?? []) : usual, link.args);
    return { linker, args: [...written, ...rusts.args], wantsDefaultLibraries: false };
  }

  const foreign = await foreignCompiler(plan, request, link);
  const driver = compiled.flagged[0] ?? foreign ?? compiled.others[0];
  // cargo links with `cc`, so that is what the flags of its projects are written for.
  const chosen = driver ?? (unit.package.strictLink ? undefined : await tools.scriptCompiler());
  const linker = withUsersChoice(chosen ? await tools.linkerThrough(chosen, flags.some(isLtoFlag)) : usual, link.args);
  const clangHas = (pattern: RegExp): boolean => linker.family === "clang" && flags.some((flag) => pattern.test(flag));
  const wantsDefaultLibraries = hosted && flags.some((flag) => needsRuntime(flag) && !isLtoFlag(flag));
  return {
    linker,
    args: [
      ...written.filter((word) => !wantsDefaultLibraries || word !== "-nodefaultlibs"),
      // lld knows bitcode when it sees it.
      ...inherited.filter((flag) => !(isLtoFlag(flag) && linker.isLld)),
      ...(request.hasCxx && clangHas(/^-fsanitize=/) ? ["-fsanitize-link-c++-runtime"] : []),
      // Clang's runtimes serve gcc's objects too, all but that of coverage.
      ...(foreign?.family === "gcc" && clangHas(/^(--?coverage|-fprofile-(arcs|generate))/) ? ["-lgcov"] : []),
      ...rusts.args,
      // The driver's libraries come last, where rustc has left the linker looking for shared ones.
      ...(wantsDefaultLibraries && link.isStatic ? ["-Wl,-Bstatic"] : []),
    ],
    wantsDefaultLibraries,
  };
}

/** Finds the compiler of the archives that rabi did not make, by the mark that it leaves in every object. */
async function foreignCompiler(
  { context }: Plan,
  { unit, compiled }: LinkToDrive,
  link: AssembledLink,
): Promise<CDriver | undefined> {
  const archives = link.found.filter(({ shared, system }) => !shared && !system).map(({ file }) => file);
  for (const file of [...archives, ...compiled.bundles]) {
    const bytes = context.host.files.read(file) ?? Buffer.alloc(0);
    const family = bytes.includes("clang version ") ? "clang" : bytes.includes("GCC: (") ? "gcc" : undefined;
    if (family) return context.tools(unit.platform).compilerOfFamily(family);
  }
  return undefined;
}

/** A program can have only one sanitizer's runtime and one profiler. Where Rust needs its own, those serve the C too. */
function rustsRuntimes(
  { context }: Plan,
  { unit, hasRust }: LinkToDrive,
): { args: string[]; serves(flag: string): boolean } {
  const { host, rust } = context;
  const { instrumentation, triple, cfg } = unit.platform;
  const { archive, require, option, style } = dialectOf(context.tools(unit.platform).style);
  const supplies = !hasRust && style === "elf";
  const kind = supplies ? rustSanitizer(instrumentation) : undefined;
  const sanitizer = kind && sanitizerRuntime(host, rust, triple, kind);
  const folder = standardLibraryFolder(rust.sysroot, triple);
  const profiler =
    supplies && instrumentation?.coverage
      ? host.files.list(folder).find(({ name }) => /^libprofiler_builtins-.*\.rlib$/.test(name))
      : undefined;
  const sanitizes = hasRust
    ? cfg.some((line) => /^sanitize="(address|thread|memory|leak|hwaddress)"$/.test(line))
    : sanitizer !== undefined;
  const profiles = hasRust ? measuresCoverage(context, rustflagsOf(unit)) : profiler !== undefined;
  const isProgram = hasType(unit, "bin");
  return {
    args: [
      ...(sanitizer && isProgram ? [...archive(sanitizer, true), "-lpthread", "-ldl", "-lrt", "-lm"] : []),
      // Libraries that the program loads with `dlopen` need the sanitizer's symbols from it.
      ...(sanitizes && isProgram && style === "elf" ? option("--export-dynamic") : []),
      ...(profiler ? [...require("__llvm_profile_runtime"), path.join(folder, profiler.name)] : []),
    ],
    serves: (flag) =>
      (sanitizes && /^-f(no-)?sanitize/.test(flag)) || (profiles && flag.startsWith("-fprofile-instr-generate")),
  };
}
