import path from "node:path";
import { memoize } from "../../base/collections.js";
import { shortDigest } from "../../base/digest.js";
import { isInside } from "../../base/paths.js";
import {
  type CInvocation,
  type CObject,
  cCompileAction,
  cInvocation,
  objectFolder,
  withFileFlags,
} from "../../compile/c/action.js";
import { nasmFor } from "../../compile/c/nasm.js";
import {
  carriesSources,
  hasNativeSources,
  matchingSources,
  type NativeSource,
  nativeSources,
} from "../../compile/c/sources.js";
import { isStep } from "../../compile/steps/order.js";
import { archiveAction } from "../../link/archive-action.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { rule } from "../core/rule.js";
import { writtenBindingsOf } from "../source/bindings.js";
import { includeFoldersOf } from "../source/includes.js";
import { libraryFlags } from "../source/native-headers.js";
import { earlyOutputs } from "../source/out-dir.js";
import { scriptOf } from "../source/scripts.js";
import { filesOf } from "../source/steps.js";

/**
 * Gives the package's `sources`, and those that its steps and bindings make. It waits for the build script, which may
 * write some.
 */
export const packageSourcesOf = rule(async (plan: Plan, unit: Unit): Promise<NativeSource[]> => {
  if (!hasNativeSources(unit) || !carriesSources(unit)) return [];
  const { context } = plan;
  const outDir = (await scriptOf(plan, unit))?.outDir;
  const generated = earlyOutputs(unit).flatMap(({ value, position, maker }) =>
    outDir && isStep(maker) && maker.compile
      ? filesOf(plan, outDir, value).map((file) => ({ value: file, position }))
      : [],
  );
  // A wildcard may also take in the `main` of a program or a test that lies among them.
  const mains = unit.package.targets.flatMap(({ native }) => native?.sources[0]?.value ?? []);
  const others = new Set(mains.map((main) => path.resolve(unit.package.folder, main)));
  const written = matchingSources(context, unit, unit.settings.sources, outDir).filter(
    ({ value }) => !others.has(value),
  );
  const wrappers = (await writtenBindingsOf(plan, unit))?.wrappers;
  return [...nativeSources(context, unit, [...written, ...generated], outDir), ...(wrappers ? [wrappers] : [])];
});

/** The sources of a program or a test that is written in C. */
const ownSourcesOf = rule(async (plan: Plan, unit: Unit): Promise<NativeSource[]> => {
  const { native } = unit.target;
  if (!native || plan.generated.has(unit)) return [];
  const outDir = (await scriptOf(plan, unit))?.outDir;
  return nativeSources(plan.context, unit, matchingSources(plan.context, unit, native.sources, outDir), outDir);
});

/** Gives all folders of `includeFoldersOf`, with that of the unit's own generated header. */
export const includesOf = rule((plan: Plan, unit: Unit): Promise<string[]> => includeFoldersOf(plan, unit, true));

/** How each of a unit's C, C++, assembly and LLVM IR sources is compiled, and where to. Nothing is compiled yet. */
export const plannedObjectsOf = rule(async (plan: Plan, unit: Unit): Promise<CObject[]> => {
  const [own, shared] = await Promise.all([ownSourcesOf(plan, unit), packageSourcesOf(plan, unit)]);
  const sources = [...own.filter(({ file }) => !shared.some((other) => other.file === file)), ...shared];
  if (sources.length === 0) return [];
  const { context } = plan;
  const [includes, flags] = await Promise.all([includesOf(plan, unit), libraryFlags(plan, unit)]);
  const folder = objectFolder(context, unit, includes);
  const invocationFor = memoize(
    (language: NativeSource["language"]): Promise<CInvocation> =>
      cInvocation(context, unit, language, { includes, flags }),
  );
  return Promise.all(
    sources.map(async (source) => {
      const place = shortDigest(
        path.relative(
          isInside(source.file, context.layout.target) ? context.layout.target : unit.package.folder,
          source.file,
        ),
      ).slice(0, 8);
      const name = path.basename(source.file).replace(/[^\w.]/g, "_");
      const object = path.join(folder, `${name.slice(0, 100)}-${place}.o`);
      const invocation = await invocationFor(source.language);
      if (source.dialect !== "nasm") return { source, invocation: withFileFlags(invocation, source), object };
      const nasm = nasmFor(context, unit, source, includes);
      return { source, invocation: { ...invocation, args: [], nasm, keyInputs: { nasm: nasm.identity } }, object };
    }),
  );
});

export const objectsOf = rule(async (plan: Plan, unit: Unit): Promise<CObject[]> => {
  const objects = await plannedObjectsOf(plan, unit);
  const compile = async (object: CObject): Promise<void> => {
    const action = cCompileAction(plan.context, object);
    const text = await plan.run({ title: action.label.subject, actionId: action.id, neededBy: unit }, action);
    if (text) plan.context.host.emit({ type: "tool-output", text, failed: false });
  };
  await Promise.all(objects.map(compile));
  return objects;
});

/** Archives the objects of the package's sources. Gives undefined if there are none. */
export const cArchiveOf = rule(async (plan: Plan, unit: Unit): Promise<string | undefined> => {
  const shared = new Set(await packageSourcesOf(plan, unit));
  return archiveOf(
    plan,
    unit,
    ({ source }) => shared.has(source),
    (folder) => path.join(folder, `lib${unit.package.name}.a`),
  );
});

/** Archives the objects of a program or a test that is written in C. A link takes all of them. */
export const ownArchiveOf = rule(async (plan: Plan, unit: Unit): Promise<string | undefined> => {
  const own = new Set(await ownSourcesOf(plan, unit));
  if (own.size === 0) return undefined;
  return archiveOf(
    plan,
    unit,
    ({ source }) => own.has(source),
    () => plan.context.layout.work(unit, "own.a"),
  );
});

async function archiveOf(
  plan: Plan,
  unit: Unit,
  belongs: (object: CObject) => boolean,
  placeBeside: (objectFolder: string) => string,
): Promise<string | undefined> {
  const objects = (await objectsOf(plan, unit)).filter(belongs).map(({ object }) => object);
  if (objects[0] === undefined) return undefined;
  const archive = placeBeside(path.dirname(objects[0]));
  await plan.run(unit, archiveAction(plan.context, unit.platform, archive, objects));
  return archive;
}
