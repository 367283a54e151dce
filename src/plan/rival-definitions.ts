// A linker takes a symbol from the first archive that has it, and never looks at the second definition.
import { readFileSync } from "node:fs";
import { lazy, memoize, unique } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import { readArchive } from "../link/archive.js";
import { elfSymbols, type ObjectSymbols } from "../link/elf.js";
import { duplicateSymbol, failureToLink } from "../link/explain.js";
import { unmangledRustSymbols } from "../link/symbols.js";
import type { Unit } from "../resolve/unit.js";
import { rulesFor } from "../toolchain/platform-rules.js";
import { cArchiveOf } from "./c.js";
import { symbolMatcher } from "./exports.js";
import { isScanned, isSealed, type Member } from "./link-set.js";
import { gather, type Plan } from "./plan.js";
import { compiledOf } from "./rust.js";
import { itemsIfMayHave, symbolsOf } from "./source-facts.js";
import { failedLink } from "./suspects.js";

/** A C object, or all the Rust of one crate. */
interface Part {
  unit: Unit;
  /** As a linker would name it. */
  place: string;
  /** The same for the copies that a test's link may hold. */
  identity: string;
  defines: string[];
  /** Of a C object. Read only where a name comes twice. */
  table?: () => ObjectSymbols;
}

/**
 * Refuses a symbol that is used, and that two of the workspace's libraries define. The crate being linked may take the
 * place of a library's definition, as is the custom in C, but outside its tests it is told so.
 */
export async function checkRivalDefinitions(plan: Plan, members: Member[]): Promise<void> {
  const root = (members[0] as Member).unit;
  if (rulesFor(root.platform.triple).flavor !== "elf") return;
  const open = members.filter((member) => !isSealed(member));
  const objects = await gather(open, ({ unit }) => cParts(plan, unit));
  if (objects.length === 0) return;
  const scanned = members.filter(isScanned);
  const rivals = strongRivals([...objects, ...(await gather(scanned, (member) => rustParts(plan, member)))]);
  if (rivals.length === 0) return;

  const declared = await gather(scanned, async ({ unit }) => {
    const blocks = (await itemsIfMayHave(plan, unit, "externBlock"))?.externBlocks ?? [];
    return blocks.flatMap(({ items }) => items.map(({ symbol }) => symbol));
  });
  const used = new Set([...declared, ...objects.flatMap(({ table }) => table?.().undefined ?? [])]);
  const exported = root.settings.export.map(({ value }) => symbolMatcher(value));
  const failed = await failedLink(plan, members, { missing: [], found: [] });
  const errors = rivals.flatMap(({ name, parts }) => {
    if (!used.has(name) && !exported.some((matches) => matches(name))) return [];
    const problem = duplicateSymbol(plan.context, failed, { name, places: parts.map(({ place }) => place) });
    const own = parts.filter(({ unit }) => unit === root);
    if (own.length === 0) return [problem];
    // The root's objects are all linked, so the linker sees any clash among them.
    if (own.length === 1 && !root.test) {
      const hint = "if that is meant, mark the library's definition `__attribute__((weak))`; else rename one";
      const notes = [`that of \`${root.package.name}\` serves every caller`];
      plan.context.host.emit({ type: "diagnostic", diagnostic: { ...problem, severity: "warning", notes, hint } });
    }
    return [];
  });
  if (errors.length > 0) throw new RabiError([...errors, failureToLink(root)]);
}

function strongRivals(parts: readonly Part[]): { name: string; parts: Part[] }[] {
  const definers = memoize((_name: string): Part[] => []);
  const distinct = parts.filter((part, at) => parts.findIndex(({ identity }) => identity === part.identity) === at);
  for (const part of distinct) for (const name of part.defines) definers(name).push(part);
  return unique(distinct.flatMap(({ defines }) => defines))
    .filter((name) => definers(name).length > 1)
    .map((name) => ({ name, parts: definers(name).filter(({ table }) => table?.().strong.includes(name) ?? true) }))
    .filter((rival) => rival.parts.length > 1 && rival.parts.some(({ table }) => table));
}

async function cParts(plan: Plan, unit: Unit): Promise<Part[]> {
  const archive = await cArchiveOf(plan, unit);
  if (!archive) return [];
  const bytes = lazy(() => readFileSync(archive));
  return readArchive(archive).map(({ name, start, size, symbols }) => ({
    unit,
    place: `${archive}(${name})`,
    identity: `${unit.package.id} ${name}`,
    defines: symbols,
    table: lazy(() => elfSymbols(bytes().subarray(start, start + size))),
  }));
}

async function rustParts(plan: Plan, { unit, form }: Member): Promise<Part[]> {
  const { layout } = plan.context;
  const { kind, name } = unit.target;
  const part = { unit, place: layout.stem(unit), identity: `${unit.package.id} ${kind} ${name}` };
  if (form === "root") return [{ ...part, defines: symbolsOf(await itemsIfMayHave(plan, unit, "unmangled")) }];
  await compiledOf(plan, unit);
  return [{ ...part, defines: unmangledRustSymbols(readArchive(layout.rlib(unit))) }];
}
