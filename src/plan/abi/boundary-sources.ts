// A unit's crate and native sources, and the headers and libraries around them, as the boundary check reads them.

import path from "node:path";
import { cSource } from "../../abi/c/c-source.js";
import { type LibcExtent, libcText } from "../../abi/c/libc-headers.js";
import { mangledSource } from "../../abi/c/mangled-source.js";
import type { CCompiler } from "../../abi/c/probe-unit.js";
import { rustConstants } from "../../abi/constants/rust-constants.js";
import { type InspectionContext, reasonOf } from "../../abi/inspection.js";
import { librarySource } from "../../abi/library-source.js";
import { llvmSource } from "../../abi/llvm-source.js";
import { crateSource, type RustCrate } from "../../abi/rust/crate-source.js";
import type { Opened } from "../../abi/search.js";
import type { Source } from "../../abi/source.js";
import { rustStructs } from "../../abi/structs/rust-structs.js";
import { lazy, memoize } from "../../base/collections.js";
import type { Diagnostic } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import { displayPath, isInside } from "../../base/paths.js";
import type { CInvocation, CObject } from "../../compile/c/action.js";
import { forReading } from "../../compile/c/action.js";
import { crateName, isLocal } from "../../compile/crate.js";
import { toolchainVariables } from "../../compile/package-env.js";
import { nativeToolPolicy } from "../../compile/policy.js";
import { furtherDown } from "../../compile/rustc/interface-digest.js";
import { externArguments } from "../../compile/rustc/invocation.js";
import { rustflagsOf } from "../../resolve/rustc-arguments.js";
import type { Platform, Unit } from "../../resolve/unit.js";
import { cfgValue, pointerSizeOf } from "../../toolchain/cfg.js";
import { installAdvice } from "../../toolchain/install-advice.js";
import { symbolPrefix } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import { rule } from "../core/rule.js";
import { compiledOf, invocationOf } from "../core/upper-rules.js";
import { tryExpansion, withUsedLibraries } from "../source/crate-items.js";

export function inspectionContext(plan: Plan, platform: Platform): InspectionContext {
  const { context } = plan;
  const folder = context.layout.workFor(platform, "abi");
  const place = path.relative(context.layout.target, folder);
  return {
    run: async (action) => (await plan.startAction({ ...action, id: `${action.id} ${place}` }).done).value,
    files: context.host.files,
    root: context.workspace.root,
    folder,
  };
}

export function warnOnce(plan: Plan, diagnostic: Diagnostic): void {
  const key = JSON.stringify(diagnostic);
  plan.effect(({ warned, emit }) => {
    if (!warned.has(key)) emit({ type: "diagnostic", diagnostic });
    warned.add(key);
  });
}

/** Opens a source once, however many links take it in. If that fails, its symbols are unchecked and the build goes on. */
export function shared(
  plan: Plan,
  platform: Platform,
  name: string,
  open: (plan: Plan) => Promise<Source>,
): Promise<Opened> {
  return sharedOpening(plan, platform, name, async (own) => ({ sources: [await open(own)], failures: [] }));
}

export function sharedOpening(
  plan: Plan,
  platform: Platform,
  name: string,
  open: (plan: Plan) => Promise<Opened>,
): Promise<Opened> {
  return plan.shared(`source ${plan.context.layout.profile(platform)} ${name}`, (own) =>
    open(own).catch((error: unknown) => ({ sources: [], failures: [reasonOf(error)] })),
  );
}

export function joined(all: readonly Opened[]): Opened {
  return {
    sources: all.flatMap(({ sources }) => sources),
    failures: all.flatMap(({ failures }) => failures),
    obstacles: new Map(all.flatMap(({ obstacles = new Map() }) => [...obstacles])),
  };
}

export const rustCrateOf = rule(async (plan: Plan, unit: Unit): Promise<RustCrate | undefined> => {
  const { context } = plan;
  const [invocation, expansion] = await Promise.all([invocationOf(plan, unit), tryExpansion(plan, unit)]);
  if (!("items" in expansion)) {
    // Mostly the crate does not compile either, and rustc says why.
    await compiledOf(plan, unit);
    const message = `the boundary of \`${unit.package.name}\` is not checked, since rustc fails to expand it`;
    warnOnce(plan, { severity: "warning", code: "abi-unchecked", message, notes: [expansion.failure] });
    return undefined;
  }
  return {
    id: context.layout.stem(unit),
    crateName: crateName(unit),
    edition: unit.target.edition,
    expanded: expansion.file,
    items: expansion.items,
    holdsVariables: expansion.holdsVariables,
    sources: expansion.sources,
    isEditable: (file) => isLocal(unit.package) && !isInside(file, context.layout.target),
    dependencyFiles(name) {
      const root = withUsedLibraries([unit]).find((other) => other !== unit && crateName(other) === name)?.target.root;
      return root === undefined ? [] : plan.prescanner.crate(root).files;
    },
    rustc(isUsed) {
      const externs = invocation.externs.filter(({ name }) => isUsed(name));
      const externFlags = externArguments(context, { ...invocation, externs }, false);
      return {
        program: context.rust.rustc,
        args: [...invocation.args, ...externFlags, ...rustflagsOf(unit)],
        cwd: invocation.cwd,
        unkeyedEnv: invocation.unkeyedEnv,
        inputs: externs.map(({ file }) => file),
        keyInputs: { ...invocation.keyInputs, ...furtherDown(externs) },
      };
    },
  };
});

export const crateSourceOf = rule(async (plan: Plan, unit: Unit): Promise<Source[]> => {
  const crate = await rustCrateOf(plan, unit);
  const context = inspectionContext(plan, unit.platform);
  if (!crate) return [];
  const source = crateSource(context, crate);
  const structs = lazy(async () => rustStructs(context, crate, source));
  return [{ ...source, structs, constants: lazy(() => rustConstants(context, crate)) }];
});

export function compilerOf(
  { context }: Plan,
  invocation: CInvocation,
  language: CCompiler["language"] = "C",
): CCompiler {
  const { cwd, keyInputs, systemFolders } = invocation;
  const reader = forReading(invocation);
  const { driver, args } = reader ?? invocation;
  const unkeyedEnv = { ...toolchainVariables(context), PWD: cwd, LC_ALL: "C" };
  return {
    program: driver.program,
    family: reader?.driver.family ?? "clang",
    unfit: reader
      ? undefined
      : `\`cl.exe\` cannot describe C's types to the check: ${installAdvice("clang", context.rust.hostTriple)}`,
    language,
    args,
    cwd,
    keyInputs: { ...keyInputs, "the C compiler": driver.identity },
    policy: nativeToolPolicy(driver),
    unkeyedEnv,
    inputs: [],
    systemFolders,
  };
}

/** Opens a C, C++ or LLVM IR source. */
export function nativeSourceOf(
  plan: Plan,
  { platform }: Unit,
  { source, invocation, object }: CObject,
): Promise<Opened> {
  const { file, language } = source;
  const { workspace, layout } = plan.context;
  const name = displayPath(file, workspace.root);
  if (language === "llvm-ir") {
    return shared(plan, platform, file, async (own) =>
      llvmSource(own.context.host.files, file, name, pointerSizeOf(platform)),
    );
  }
  const id = `c-${shortDigest(path.relative(layout.target, object))}`;
  const compiler = compilerOf(plan, invocation, language === "c++" ? "C++" : "C");
  return shared(plan, platform, id, (own) =>
    cSource(inspectionContext(own, platform), { id, name, compiler, content: { file } }),
  );
}

export function compiledSourceOf(plan: Plan, platform: Platform, file: string, name: string): Promise<Opened> {
  const library = { file, name, symbolPrefix: symbolPrefix(platform.triple) };
  return shared(plan, platform, file, (own) => librarySource(inspectionContext(own, platform), library));
}

/** Opens a C++ source for its functions with mangled names. */
export function mangledSourceOf(plan: Plan, platform: Platform, file: string, compiler: CCompiler): Promise<Opened> {
  const { root } = plan.context.workspace;
  const id = `mangled-${shortDigest([displayPath(file, root), compiler.keyInputs, compiler.args.map((arg) => arg.replaceAll(root, ""))])}`;
  const source = { id, name: displayPath(file, root), compiler, file, symbolPrefix: symbolPrefix(platform.triple) };
  return shared(plan, platform, id, (own) => mangledSource(inspectionContext(own, platform), source));
}

export function hasNoLibc(platform: Platform): boolean {
  return ["none", "unknown", "uefi"].includes(cfgValue(platform, "target_os") ?? "none");
}

export function libcOf(plan: Plan, platform: Platform, extent: LibcExtent): Promise<Opened> {
  return libcRules(extent)(plan, platform);
}

/** These are rules, so that the headers stay read while the crates that call them are edited. */
const libcRules = memoize((extent: LibcExtent) => rule((plan, platform: Platform) => readLibc(plan, platform, extent)));

/** Reads libc's headers without any crate's flags, so that one result serves every project on the machine. */
async function readLibc(plan: Plan, platform: Platform, extent: LibcExtent): Promise<Opened> {
  if (hasNoLibc(platform)) return joined([]);
  return shared(plan, platform, `libc ${extent}`, async (plan) => {
    const tools = plan.context.tools(platform);
    const [driver, systemFolders] = await Promise.all([tools.compiler("c"), tools.headerFolders("c")]);
    const args = [...driver.args, ...tools.environmentFlags("c")];
    const keyInputs = { "the C compiler": driver.identity };
    const compiler = compilerOf(plan, { driver, args, cwd: plan.context.workspace.root, keyInputs, systemFolders });
    const text = libcText(extent, cfgValue(platform, "target_env") === "gnu");
    return cSource(inspectionContext(plan, platform), {
      id: `libc-${extent}`,
      name: "libc's headers",
      compiler,
      content: { text },
    });
  });
}
