import { hasNativeSources } from "../../compile/c/sources.js";
import { hasType } from "../../compile/crate.js";
import type { Package } from "../../manifest/model.js";
import { isDoctest } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import { rulesFor } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import { filterAsync, gather, rule } from "../core/rule.js";
import { declarationsIn, mayHave, prescanOf } from "../source/crate-items.js";
import { allowsUndefined } from "./cargo-link.js";
import { type Edge, neighboursOf, refuseWaitingFor } from "./link-edges.js";
import { isScanned, isSeparatelyLinked, type Member, rootOf } from "./members.js";

/** Gives the crates of one link, the root first. */
export const linkSetOf = rule(async (plan: Plan, root: Unit): Promise<Member[]> => {
  const opened = new Set<Package>();
  for (let members = await declaredSet(plan, root); ; members = await collect(plan, root, opened)) {
    const archives = members.filter(({ form }) => form === "staticlib");
    const more = await filterAsync(archives, (archive) => mustOpen(plan, archive, members));
    if (more.length === 0) return members;
    for (const { unit } of more) opened.add(unit.package);
  }
});

/** Gives `roots` and the separately linked libraries that they need, directly or through others. */
export async function linksFrom(plan: Plan, roots: readonly Unit[]): Promise<Unit[]> {
  const links = new Set(roots);
  for (const link of links)
    for (const { unit } of (await linkSetOf(plan, link)).filter(isSeparatelyLinked)) links.add(unit);
  return [...links];
}

const declaredSet = rule((plan: Plan, root: Unit) => collect(plan, root, new Set()));

/** Tells whether a staticlib cannot be taken as the finished archive, so that its crates join the link one by one. */
async function mustOpen(plan: Plan, archive: Member, members: Member[]): Promise<boolean> {
  const root = rootOf(members);
  // Only on ELF does a staticlib hide its copy of the standard library.
  if (rulesFor(root.platform.triple).flavor !== "elf" || (await waitsFor(plan, archive.unit, root))) return true;
  if (isWhiteBoxTest(root, archive.unit)) return true;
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
  if ((await filterAsync(shared, (unit) => mayHave(plan, unit, "unmangled"))).length > 0) return true;
  // Rust's types cannot pass between two copies of the standard library, and plain functions are hidden.
  return (await mayCall(plan, inside, outside)) || mayCall(plan, outside, inside);
}

/** A C library's own tests may call its internals, which they reach in any archive that a C toolchain makes. */
function isWhiteBoxTest(root: Unit, library: Unit): boolean {
  const mayHide = hasNativeSources(library) || library.settings.export.length > 0;
  return root.target.kind === "test" && root.target.native !== undefined && root.package === library.package && mayHide;
}

/** Tells whether an `extern "Rust"` block of `callers` could mean something in `callees`. */
async function mayCall(plan: Plan, callers: Unit[], callees: Unit[]): Promise<boolean> {
  const declared = await gather(callers, (unit) => declarationsIn(plan, unit));
  const texts = declared.length > 0 ? await Promise.all(callees.map((unit) => prescanOf(plan, unit))) : [];
  return texts.some((text) => declared.some(({ symbol }) => text.hasWord(symbol)));
}

/** Tells whether the link of `from` needs the finished library of `to`, directly or through others. */
export async function waitsFor(plan: Plan, from: Unit, to: Unit): Promise<boolean> {
  const seen = new Set([from]);
  for (const unit of seen)
    for (const member of (await declaredSet(plan, unit)).filter(isSeparatelyLinked)) seen.add(member.unit);
  return seen.has(to);
}

async function collect(plan: Plan, root: Unit, opened: ReadonlySet<Package>): Promise<Member[]> {
  const first: Member = { unit: root, form: "root", forced: true };
  const members = new Map([[root.id, first]]);
  const isRootItself = ({ unit }: Member): boolean => unit.package === root.package && unit.target === root.target;
  const runsInBuild = root.target.kind === "build-script" || hasType(root, "proc-macro");
  // A link that may leave a symbol undefined succeeds without the crates that are only there to define one.
  const isNeeded = (edge: Edge): Edge[] =>
    !edge.standsBy || !allowsUndefined(root) ? [edge] : edge.used ? [{ ...edge, forced: false }] : [];
  for (let level = [first]; level.length > 0; ) {
    const next = (await gather(level, (member) => neighboursOf(plan, member.unit))).flatMap(isNeeded);
    level = [];
    for (const edge of next) {
      // A library's tests hold a copy of it, and a cycle of edges leads back to the original.
      const isCopy = isRootItself(edge) && !isDoctest(root);
      if (edge.unit === root || (isCopy && !edge.used)) continue;
      if (runsInBuild && !edge.used) refuseWaitingFor(root, edge);
      const member =
        edge.form === "staticlib" && opened.has(edge.unit.package) ? linkedInPlace(plan, edge, root) : { ...edge };
      member.forced &&= !isCopy;
      const key = isSeparatelyLinked(member) ? `${member.unit.id} ${member.form}` : member.unit.id;
      const known = members.get(key);
      if (known) known.forced ||= member.forced;
      else members.set(key, member);
      if (!known && !isSeparatelyLinked(member)) level.push(member);
    }
  }
  return [...members.values()];
}

function linkedInPlace(plan: Plan, { unit, forced }: Member, root: Unit): Member {
  if (unit.target.root === undefined) return { unit, form: "c", forced };
  return { unit: plan.graph.libraryUnit(unit.package, root, { asRlib: true }), form: "rlib", forced };
}
