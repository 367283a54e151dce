import path from "node:path";
import { memoize, reachable, unique } from "../../base/collections.js";
import { shortDigest } from "../../base/digest.js";
import { type CInvocation, type CObject, cCompileAction, cInvocation, objectFolder } from "../../compile/c/action.js";
import { carriesSources, type NativeSource, nativeSources } from "../../compile/c/sources.js";
import { hasType } from "../../compile/crate.js";
import { archiveAction } from "../../link/archive-action.js";
import { nativeTable } from "../../link/find-library.js";
import { askPkgConfig } from "../../link/pkg-config.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { gather, rule } from "../core/rule.js";
import { headerOf } from "../core/upper-rules.js";
import { scriptOf } from "../source/scripts.js";
import { linkArgsOf } from "./libraries.js";

const sourcesOf = rule(async ({ context }: Plan, unit: Unit): Promise<NativeSource[]> => {
  return unit.settings.sources.length > 0 && carriesSources(unit) ? nativeSources(context, unit) : [];
});

/** The folders whose headers a unit's sources see: its own, its build script's, and those of all it is linked with. */
export const includesOf = rule(async (plan: Plan, unit: Unit): Promise<string[]> => {
  const crates = reachable([unit], (other) => [
    ...other.dependencies.map((edge) => edge.unit).filter((below) => !hasType(below, "proc-macro")),
    ...other.linkEdges,
  ]);
  const generated = (await scriptOf(plan, unit))?.outDir;
  const native = [...unit.platform.native.values()].flatMap((table) => table.include);
  const headers = await Promise.all(crates.map((crate) => crate.settings.header && headerOf(plan, crate)));
  const [own = [], ...others] = crates.map(({ settings }, at) =>
    headers[at] ? [headers[at].folder, ...settings.include] : settings.include,
  );
  return unique([...own, ...(generated ? [generated] : []), ...others.flat(), ...native]);
});

/** The flags that pkg-config gives for the headers of the `[native]` libraries that a unit names in `link-args`. */
async function libraryFlags({ context }: Plan, unit: Unit): Promise<string[]> {
  const modules = linkArgsOf(unit).libraries.flatMap(
    ({ request }) => nativeTable(unit.platform, request.name)?.pkgConfig ?? [],
  );
  return gather(modules, async (module) => {
    const answer = await askPkgConfig(context, unit.platform, module, false);
    return "cflags" in answer ? answer.cflags : [];
  });
}

/** How each of a unit's C, C++, assembly and LLVM IR sources is compiled, and where to. Nothing is compiled yet. */
export const plannedObjectsOf = rule(async (plan: Plan, unit: Unit): Promise<CObject[]> => {
  const sources = await sourcesOf(plan, unit);
  if (sources.length === 0) return [];
  const [includes, flags] = await Promise.all([includesOf(plan, unit), libraryFlags(plan, unit)]);
  const folder = objectFolder(plan.context, unit, includes);
  const invocationFor = memoize(
    (language: NativeSource["language"]): Promise<CInvocation> =>
      cInvocation(plan.context, unit, language, { includes, flags }),
  );
  return Promise.all(
    sources.map(async (source) => {
      const place = shortDigest(path.relative(unit.package.folder, source.file)).slice(0, 8);
      const name = path.basename(source.file).replace(/[^\w.]/g, "_");
      const object = path.join(folder, `${name.slice(0, 100)}-${place}.o`);
      return { source, invocation: await invocationFor(source.language), object };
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

/** A unit's objects in one archive; undefined when it has none. */
export const cArchiveOf = rule(async (plan: Plan, unit: Unit): Promise<string | undefined> => {
  const objects = (await objectsOf(plan, unit)).map(({ object }) => object);
  if (objects[0] === undefined) return undefined;
  const archive = path.join(path.dirname(objects[0]), `lib${unit.package.name}.a`);
  await plan.run(unit, archiveAction(plan.context, unit.platform, archive, objects));
  return archive;
});
