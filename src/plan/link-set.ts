import { reachable } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import { hasType, isLocal } from "../compile/crate.js";
import type { Package } from "../manifest/model.js";
import { libraryOf } from "../manifest/targets.js";
import type { Unit, UnitDependency } from "../resolve/unit.js";
import { rulesFor } from "../toolchain/platform-rules.js";
import { librariesOf } from "./libraries.js";
import { gather, keep, type Plan, step } from "./plan.js";
import { declarationsIn, mayHave, mentionsOf } from "./source-facts.js";

/**
 * How a crate takes part in a link. The `root` is what is being linked; an `rlib` or a `c` crate adds its objects and
 * all that it needs; a `staticlib` or a `cdylib` is finished by a link of its own, and shows only its exports.
 */
export type Form = "root" | "rlib" | "c" | "staticlib" | "cdylib";

export interface Member {
  unit: Unit;
  form: Form;
  /** Whether it is linked even if no Rust code names it. */
  forced: boolean;
}

export function isSealed({ form }: Member): boolean {
  return form === "staticlib" || form === "cdylib";
}

/** Whether its source is read for `extern "Rust"` blocks and the like. Downloaded crates further down go as under cargo. */
export function isScanned({ unit, form, forced }: Member): boolean {
  return (form === "root" || form === "rlib") && (isLocal(unit.package) || forced);
}

/** The crates of one link, the root first. */
export const linkSetOf = step(async (plan: Plan, root: Unit): Promise<Member[]> => {
  const opened = new Set<Package>();
  for (let members = await declaredSet(plan, root); ; members = await collect(plan, root, opened)) {
    const archives = members.filter(({ form }) => form === "staticlib");
    const more = await keep(archives, (archive) => mustOpen(plan, archive, members));
    if (more.length === 0) return members;
    for (const { unit } of more) opened.add(unit.package);
  }
});

const declaredSet = step((plan: Plan, root: Unit) => collect(plan, root, new Set()));

/** Whether a staticlib cannot be taken as the finished archive, so that its crates join the link one by one. */
async function mustOpen(plan: Plan, archive: Member, members: Member[]): Promise<boolean> {
  const root = (members[0] as Member).unit;
  // Only on ELF does a staticlib hide its copy of the standard library.
  if (rulesFor(root.platform.triple).flavor !== "elf" || (await waitsFor(plan, archive.unit, root))) return true;
  const cratesOf = async (member: Member): Promise<Unit[]> =>
    (member.form === "staticlib" ? await declaredSet(plan, member.unit) : [member])
      .filter(isScanned)
      .map(({ unit }) => unit);
  const inside = await cratesOf(archive);
  const outside = await gather(
    members.filter((member) => member !== archive),
    cratesOf,
  );
  // A crate on both sides would define its unmangled items twice.
  const shared = inside.filter((unit) => outside.some((other) => other.package === unit.package));
  if ((await keep(shared, (unit) => mayHave(plan, unit, "unmangled"))).length > 0) return true;
  // Rust's types cannot pass between two copies of the standard library, and plain functions are hidden.
  return (await mayCall(plan, inside, outside)) || mayCall(plan, outside, inside);
}

/** Whether an `extern "Rust"` block of `callers` could mean something in `callees`. */
async function mayCall(plan: Plan, callers: Unit[], callees: Unit[]): Promise<boolean> {
  const declared = await gather(callers, (unit) => declarationsIn(plan, unit));
  const texts = declared.length > 0 ? await Promise.all(callees.map((unit) => mentionsOf(plan, unit))) : [];
  return texts.some((text) => declared.some(({ symbol }) => text.hasWord(symbol)));
}

/** Whether the link of `from` needs the finished library of `to`, at any remove. */
export async function waitsFor(plan: Plan, from: Unit, to: Unit): Promise<boolean> {
  const seen = new Set([from]);
  for (const unit of seen) for (const member of (await declaredSet(plan, unit)).filter(isSealed)) seen.add(member.unit);
  return seen.has(to);
}

/** A build script or a proc-macro cannot link a crate that is compiled only once it has run. */
function refuseWaitingFor(root: Unit, { unit }: Member): void {
  const needs = (one: Unit): Unit[] => [
    ...one.dependencies.map((edge) => edge.unit),
    ...(one.script && "program" in one.script.source ? [one.script.source.program] : []),
    ...one.linkEdges,
  ];
  if (!reachable(needs(unit), (one) => (one === root ? [] : needs(one))).includes(root)) return;
  const tool = `${root.target.kind === "build-script" ? "the build script of" : "the proc-macro"} \`${root.package.name}\``;
  throw new RabiError(`${tool} would link \`${unit.package.name}\`, which cannot be built until it has run`, {
    position: unit.package.position,
    hint: "a cycle of `link` edges must not pass through a build script or a proc-macro: move what they share into a crate of its own",
  });
}

async function collect(plan: Plan, root: Unit, opened: ReadonlySet<Package>): Promise<Member[]> {
  const first: Member = { unit: root, form: "root", forced: true };
  const members = new Map([[root.id, first]]);
  const isRootItself = ({ unit }: Member): boolean => unit.package === root.package && unit.target === root.target;
  const runsInBuild = root.target.kind === "build-script" || hasType(root, "proc-macro");
  for (let level = [first]; level.length > 0; ) {
    const next = await gather(level, (member) => neighboursOf(plan, member.unit));
    level = [];
    for (const edge of next) {
      // A library's tests hold a copy of it, and a cycle of edges leads back to the original.
      const isCopy = isRootItself(edge) && root.mode !== "doctest";
      if (edge.unit === root || (isCopy && !edge.used)) continue;
      if (runsInBuild && !edge.used) refuseWaitingFor(root, edge);
      const member =
        edge.form === "staticlib" && opened.has(edge.unit.package) ? unsealed(plan, edge, root) : { ...edge };
      member.forced &&= !isCopy;
      const key = isSealed(member) ? `${member.unit.id} ${member.form}` : member.unit.id;
      const known = members.get(key);
      if (known) known.forced ||= member.forced;
      else members.set(key, member);
      if (!known && !isSealed(member)) level.push(member);
    }
  }
  return [...members.values()];
}

function unsealed(plan: Plan, { unit, forced }: Member, root: Unit): Member {
  if (unit.target.root === undefined) return { unit, form: "c", forced };
  return { unit: plan.graph.libraryUnit(unit.package, root, { asRlib: true }), form: "rlib", forced };
}

interface Edge extends Member {
  /** Whether Rust code can name it. */
  used: boolean;
}

const neighboursOf = step(async (plan: Plan, unit: Unit): Promise<Edge[]> => {
  const dependencies = unit.dependencies.filter((edge) => !hasType(edge.unit, "proc-macro"));
  const edges = await Promise.all(
    dependencies.map(async (edge): Promise<Edge> => {
      const forced = await isForced(plan, unit, edge);
      return { unit: edge.unit, form: formOf(edge.unit), forced, used: edge.externName !== undefined };
    }),
  );
  const linked = unit.linkEdges.map((other): Edge => ({ unit: other, form: formOf(other), forced: true, used: false }));
  const asked = isLocal(unit.package) ? await librariesOf(plan, unit) : [];
  const named = asked.flatMap(({ crate, request }): Edge[] => {
    if (!crate || !libraryOf(crate)) return [];
    const other = plan.graph.libraryUnit(crate, unit);
    const shared = (request.kind === "dylib" || request.kind === "raw-dylib") && hasType(other, "cdylib");
    return [{ unit: other, form: shared ? "cdylib" : formOf(other), forced: true, used: false }];
  });
  const isShared = (edge: Edge): boolean => named.some((other) => other.unit === edge.unit && other.form === "cdylib");
  // Under cargo's rules a dependency that Rust cannot use is only built.
  const wanted = edges.filter((edge) => edge.used || edge.forced);
  return [...[...wanted, ...linked].filter((edge) => edge.used || !isShared(edge)), ...named];
});

/**
 * Under cargo a dependency that no code names stays out of the link, and projects count on that. There it is linked
 * only where it could be what an `extern` block means.
 */
async function isForced(plan: Plan, asker: Unit, { unit, externName }: UnitDependency): Promise<boolean> {
  if (!isLocal(asker.package)) return false;
  if (asker.package.strictLink) return true;
  if ((!isLocal(unit.package) && unit.package.links === undefined) || asker.target.kind === "build-script")
    return false;
  if (!(await mayHave(plan, asker, "externBlock"))) return false;
  return externName === undefined || !(await mentionsOf(plan, asker)).hasWord(externName);
}

function formOf(unit: Unit): Form {
  const rust = unit.target.root !== undefined;
  if (hasType(unit, "lib")) return rust ? "rlib" : "c";
  if (hasType(unit, "staticlib")) return rust || unit.settings.export.length > 0 ? "staticlib" : "c";
  return "cdylib";
}
