import { unique } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import type { Environment } from "../../base/host.js";
import { warn } from "../../base/host.js";
import type { BuildContext } from "../../compile/context.js";
import { followsRabi, hasType, isLinked, runsLto } from "../../compile/crate.js";
import { matchingFiles } from "../../compile/matching-files.js";
import type { CompileOptions } from "../../compile/rustc/action.js";
import { interfaceDigest } from "../../compile/rustc/interface-digest.js";
import { type CrateInterface, type RustcInvocation, rustcInvocation } from "../../compile/rustc/invocation.js";
import type { Compiled } from "../../compile/rustc/result.js";
import type { RunningAction } from "../../engine/action.js";
import { GLUE_CRATE, rootAppendix } from "../../link/glue.js";
import { generatesCode } from "../../resolve/mode.js";
import type { Platform, Unit } from "../../resolve/unit.js";
import { instrumentingVariables } from "../../toolchain/instrumentation.js";
import { DEPLOYMENT_VARIABLES } from "../../toolchain/native-tools.js";
import { reportAccepted } from "../core/lint-warnings.js";
import type { Plan } from "../core/plan.js";
import { rule, withoutWaiting } from "../core/rule.js";
import { compiledOf, invocationOf, runningFilesOf } from "../core/upper-rules.js";
import { exposedItems } from "../extern-rust/exposed-items.js";
import { glueOf } from "../extern-rust/glue.js";
import { renamedItems } from "../extern-rust/renamed-items.js";
import { linkedFileOf, rustcLinkedFiles } from "../link/products.js";
import { dylibOptions } from "../link/rust-dylibs.js";
import { linkWhileCompiling, NO_LINK } from "../link/rustc-links.js";
import { nativeOptions } from "../native/native-options.js";
import { scriptWithBindingsOf } from "../source/bindings.js";
import { mayHave, prescanOf, runtimeOf, tryExpansion, withUsedLibraries } from "../source/crate-items.js";
import { applyEdits } from "../source/source-edits.js";
import { startCompileOrRelink } from "./relink.js";

export const invocationRule = rule(async (plan: Plan, unit: Unit): Promise<RustcInvocation> => {
  const { context } = plan;
  const externs = unit.dependencies.flatMap(({ unit: other, externName: name }) =>
    name === undefined ? [] : [interfaceOf(plan, other).then((found) => ({ ...found, name }))],
  );
  const [script, ...found] = await Promise.all([scriptWithBindingsOf(plan, unit), ...externs]);
  const { root } = unit.target;
  if (root === undefined) throw new Error(`${unit.package.name} has no Rust to compile`);
  const { inputs } = unit.settings;
  const extraInputs = inputs.length > 0 ? matchingFiles(context, unit.package, inputs) : [];
  const invocation = rustcInvocation(context, unit, {
    root,
    externs: found,
    script,
    extraInputs,
    primary: plan.primary.has(unit.package),
  });
  return { ...invocation, env: { ...invocation.env, ...platformVariables(context, unit.platform) } };
});

/** These variables are set explicitly, so that they are part of the key. */
function platformVariables({ host }: BuildContext, { triple, instrumentation }: Platform): Environment {
  const deployment = triple.includes("-apple-")
    ? DEPLOYMENT_VARIABLES.filter((name) => host.env[name] !== undefined)
    : [];
  return {
    ...Object.fromEntries(deployment.map((name) => [name, host.env[name]])),
    ...instrumentingVariables(instrumentation),
  };
}

/** It resolves as soon as dependents can start, which for a library is before its code is generated. */
const interfaceOf = rule(async (plan: Plan, unit: Unit): Promise<CrateInterface> => {
  const { layout } = plan.context;
  const isMacro = hasType(unit, "proc-macro") && generatesCode(unit);
  const { externs, searchPaths } = await invocationOf(plan, unit);
  const files = isMacro ? await runningFilesOf(plan, unit) : ([layout.rmeta(unit)] as const);
  await (await startCompile(plan, unit)).early;
  const below = isMacro ? [] : externs;
  const read = await Promise.all(files.map((file) => plan.digests.input(file)));
  return {
    unit,
    file: files[0],
    digest: interfaceDigest([...read, ...below]),
    searchPaths: isMacro ? [] : searchPaths,
    folders: unique([layout.deps(unit.platform), ...below.flatMap((extern) => extern.folders)]),
    runsMacros: isMacro || below.some((one) => one.runsMacros),
  };
});

const startCompile = rule(async (plan: Plan, unit: Unit): Promise<RunningAction<Compiled>> => {
  const generated = plan.generated.get(unit);
  const takesGlue = isLinked(unit) && !hasType(unit, "lib") && generated === undefined;
  const [base, native, runtime, exposed, renamed, made] = await Promise.all([
    invocationOf(plan, unit),
    nativeOptions(plan, unit),
    runtimeOf(plan, unit),
    exposedItems(plan, unit),
    renamedItems(plan, unit),
    takesGlue ? glueOf(plan, unit) : undefined,
  ]);
  const glue = made?.role === "dependency" ? made : undefined;
  const replaced = applyEdits(plan, [...exposed.edits, ...renamed.edits]);
  let invocation = base;
  if (glue) {
    const extern = { ...(await interfaceOf(plan, glue.unit)), name: GLUE_CRATE };
    invocation = withExtern(base, extern);
    replaced.set(
      base.root,
      (replaced.get(base.root) ?? plan.prescanner.text(base.root)) + rootAppendix(glue.forwarders),
    );
  }
  const rlibs = await rlibsFor(plan, unit, invocation);
  const dynamic = await dylibOptions(plan, unit, invocation.externs);
  const dylibs = await Promise.all(dynamic.dylibs.map((dylib) => linkedFileOf(plan, dylib)));
  // In any other case rustc takes only names from the rlibs, and it is the link that reads their code.
  const readsCode = runsLto(unit) || hasType(unit, "staticlib") || !plan.context.ownsLink;
  const linkedFiles =
    generatesCode(unit) && isLinked(unit) && !plan.context.ownsLink ? rustcLinkedFiles(plan, unit) : {};
  const links = Object.keys(linkedFiles).length > 0;
  const link = links ? await linkWhileCompiling(plan, unit, glue ? [glue.unit] : []) : NO_LINK;
  const options: CompileOptions = {
    args: [...native.args, ...dynamic.args, ...link.args, ...(runtime === "std" ? [] : ["-C", "panic=abort"])],
    inputs: [...(readsCode ? rlibs : []), ...dylibs, ...native.inputs, ...link.inputs],
    lateArgs: native.lateArgs,
    links: dynamic.links,
    linkedFiles: { ...linkedFiles, ...link.byProducts },
    files: { ...native.files, ...(generated !== undefined && { [base.root]: generated }) },
    mirror: replaced.size > 0 ? { replaced, climb: (await prescanOf(plan, unit)).climb } : undefined,
    archiveFolders: native.archiveFolders,
    rlibs,
    generated: generated !== undefined,
    allowsUnsafeItem: exposed.edits.length > 0,
  };
  const running = await startCompileOrRelink(plan, invocation, options);
  void compiledOf(withoutWaiting(plan), unit);
  return running;
});

export const compiledRule = rule(async (plan: Plan, unit: Unit): Promise<Compiled> => {
  const { value } = await (await startCompile(plan, unit)).done;
  if (plan.generated.has(unit)) return value;
  reportAccepted(plan, unit, value);
  if (followsRabi(unit)) await checkScanned(plan, unit);
  return value;
});

function withExtern(base: RustcInvocation, extern: RustcInvocation["externs"][number]): RustcInvocation {
  const folders = extern.folders.filter((folder) => !base.args.includes(`dependency=${folder}`));
  return {
    ...base,
    externs: [...base.externs, extern],
    searchPaths: unique([...base.searchPaths, ...extern.searchPaths]),
    args: [...base.args, ...folders.flatMap((folder) => ["-L", `dependency=${folder}`])],
    inputs: [...base.inputs, extern.file],
    keyInputs: { ...base.keyInputs, "a linked crate": extern.digest },
  };
}

/** Waits for all the code that a linked unit takes in. */
async function rlibsFor(plan: Plan, unit: Unit, { externs }: RustcInvocation): Promise<string[]> {
  if (!generatesCode(unit) || !isLinked(unit)) return [];
  const libraries = withUsedLibraries(externs.map((extern) => extern.unit).filter((other) => hasType(other, "lib")));
  await Promise.all(libraries.map((library) => compiledOf(plan, library)));
  return libraries.map((library) => plan.context.layout.rlib(library));
}

/** A crate that compiles but does not expand would be linked without what its source asks for. */
async function checkScanned(plan: Plan, unit: Unit): Promise<void> {
  if (!(await mayHave(plan, unit, "linkAttribute")) && !(await mayHave(plan, unit, "externRust"))) return;
  const expansion = await tryExpansion(plan, unit);
  if ("items" in expansion) return;
  const message = `cannot read the \`extern\` blocks of \`${unit.package.name}\`, since rustc fails to expand it`;
  const details = { notes: [expansion.failure], hint: "name its libraries with `link` or `link-args` in the manifest" };
  if (await mayHave(plan, unit, "externRust")) throw new RabiError(message, { notes: details.notes });
  warn(plan.context.host, message, details);
}
