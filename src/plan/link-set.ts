import { hasType, isLocal } from "../compile/crate.js";
import { libraryOf } from "../manifest/targets.js";
import type { Unit, UnitDependency } from "../resolve/unit.js";
import { rulesFor } from "../toolchain/platform-rules.js";
import { librariesOf } from "./libraries.js";
import { gather, keep, type Plan, step } from "./plan.js";
import { expansionOf, mayHave, mentionsOf } from "./source-facts.js";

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
  const members = await declaredSet(plan, root);
  const archives = members.filter(({ form }) => form === "staticlib");
  if (archives.length === 0) return members;
  // Only on ELF does a staticlib hide its copy of the standard library.
  if (rulesFor(root.platform.triple).flavor !== "elf") return collect(plan, root, true);
  // A finished staticlib has its own copy of the standard library and hides its plain functions, so no `extern "Rust"`
  // call can cross into it. Nor can it be waited for if it waits for this link.
  const declaring = await keep([...members.filter(isScanned), ...archives], ({ unit }) => declaresRust(plan, unit));
  const opened = await keep(archives, async ({ unit }) =>
    declaring.length > 0 && unit.target.root !== undefined ? true : waitsFor(plan, unit, root),
  );
  return opened.length > 0 ? collect(plan, root, true) : members;
});

const declaredSet = step((plan: Plan, root: Unit) => collect(plan, root, false));

/** Whether the link of `from` needs the finished library of `to`, at any remove. */
export async function waitsFor(plan: Plan, from: Unit, to: Unit): Promise<boolean> {
  const seen = new Set([from]);
  for (const unit of seen) for (const member of (await declaredSet(plan, unit)).filter(isSealed)) seen.add(member.unit);
  return seen.has(to);
}

async function declaresRust(plan: Plan, unit: Unit): Promise<boolean> {
  const expansion = (await mayHave(plan, unit, "externRust")) ? await expansionOf(plan, unit) : undefined;
  return expansion?.items.externBlocks.some(({ abi, items }) => abi === "Rust" && items.length > 0) ?? false;
}

async function collect(plan: Plan, root: Unit, openArchives: boolean): Promise<Member[]> {
  const first: Member = { unit: root, form: "root", forced: true };
  const members = new Map([[root.id, first]]);
  const isRootItself = ({ unit }: Member): boolean => unit.package === root.package && unit.target === root.target;
  for (let level = [first]; level.length > 0; ) {
    const next = await gather(level, (member) => neighboursOf(plan, member.unit));
    level = [];
    for (const edge of next) {
      // A library's tests hold a copy of it, and a cycle of edges leads back to the original.
      const isCopy = isRootItself(edge) && root.mode !== "doctest";
      if (edge.unit === root || (isCopy && !edge.used)) continue;
      const member = openArchives && edge.form === "staticlib" ? opened(plan, edge, root) : { ...edge };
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

function opened(plan: Plan, { unit, forced }: Member, root: Unit): Member {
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
