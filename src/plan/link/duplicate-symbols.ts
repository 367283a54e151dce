// A linker takes a symbol from the first archive that has it, and never looks at the second definition.

import { lazy } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { bytesAt, readArchive } from "../../binary/archive.js";
import type { ElfSymbol } from "../../binary/elf.js";
import { objectSymbols } from "../../binary/elf-linking.js";
import { symbolMatcher, unmangledRustSymbols } from "../../binary/symbols.js";
import { duplicateSymbol, failureToLink } from "../../link/errors/explain.js";
import type { Unit } from "../../resolve/unit.js";
import { rulesFor } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import { gather } from "../core/rule.js";
import { compiledOf, declaredByHeaders } from "../core/upper-rules.js";
import { failedLink } from "../link-set/link-failures.js";
import { isScanned, isSeparatelyLinked, type Member, rootOf } from "../link-set/members.js";
import { cArchiveOf } from "../native/c.js";
import { itemsIfMayHave, mayHave, symbolsOf } from "../source/crate-items.js";
import { readEntries } from "./exports.js";

/** A C object, or all the Rust of one crate. */
interface Part {
  unit: Unit;
  /** This names the part as a linker would. */
  place: string;
  /** This is equal for the copies of one part, which a test's link may hold. */
  identity: string;
  defines: string[];
  /** Gives the strong symbols of a C object. They are read only where a name comes twice. */
  table?: () => ElfSymbol[];
}

interface Duplicate {
  name: string;
  parts: Part[];
}

/**
 * Refuses a symbol that is used, and that two of the workspace's crates define. The crate being linked may replace
 * a definition in a library's C, as is the custom in C, and a test may replace any definition.
 */
export async function checkDuplicateSymbols(plan: Plan, members: Member[]): Promise<void> {
  const root = rootOf(members);
  if (rulesFor(root.platform.triple).flavor !== "elf") return;
  const open = members.filter((member) => !isSeparatelyLinked(member));
  const objects = await gather(open, ({ unit }) => cParts(plan, unit));
  // Under cargo's rules the linker alone decides, and a dependency may not be linked at all.
  const crates = members.filter((member) => isScanned(member) && (member.forced || root.package.strictLink));
  const rust = root.package.strictLink || objects.length > 0 ? await gather(crates, (one) => rustParts(plan, one)) : [];
  const duplicates = duplicatesAmong([...objects, ...rust]);
  if (duplicates.length === 0) return;

  const isUsed = await usedSymbols(
    plan,
    members,
    objects,
    duplicates.map(({ name }) => name),
  );
  const failed = await failedLink(plan, members, { missing: [], found: [] });
  const errors = duplicates.flatMap(({ name, parts }) => {
    const own = parts.filter(({ unit }) => unit === root);
    // The root's objects are all linked, so the linker sees a clash among them.
    if (!isUsed(name) || own.length > 1 || (own.length > 0 && root.test)) return [];
    const problem = duplicateSymbol(plan.context, failed, { name, places: parts.map(({ place }) => place) });
    if (own.length === 0 || parts.some(({ unit, table }) => unit !== root && !table)) return [problem];
    const hint = "if that is meant, mark the library's definition `__attribute__((weak))`; else rename one";
    const notes = [`that of \`${root.package.name}\` serves every caller`];
    plan.context.host.emit({ type: "diagnostic", diagnostic: { ...problem, severity: "warning", notes, hint } });
    return [];
  });
  if (errors.length > 0) throw new RabiError([...errors, failureToLink(root)]);
}

function duplicatesAmong(parts: readonly Part[]): Duplicate[] {
  const definers = new Map<string, Part[]>();
  for (const part of parts) {
    for (const name of part.defines) {
      const earlier = definers.get(name) ?? [];
      if (!earlier.some(({ identity }) => identity === part.identity)) definers.set(name, [...earlier, part]);
    }
  }
  return [...definers]
    .filter(([, all]) => all.length > 1)
    .map(([name, all]) => ({
      name,
      parts: all.filter(
        ({ table }) => table?.().some((symbol) => symbol.name === name && symbol.definition === "own") ?? true,
      ),
    }))
    .filter((duplicate) => duplicate.parts.length > 1);
}

async function usedSymbols(
  plan: Plan,
  members: Member[],
  objects: Part[],
  names: string[],
): Promise<(name: string) => boolean> {
  const declared = await gather(members.filter(isScanned), async ({ unit }) => {
    const blocks = (await itemsIfMayHave(plan, unit, "externBlock"))?.externBlocks ?? [];
    return blocks.flatMap(({ items }) => items.map(({ symbol }) => symbol));
  });
  const wanted = objects.flatMap(({ table }) => table?.() ?? []).filter(({ definition }) => definition === "none");
  const used = new Set([...declared, ...wanted.map(({ name }) => name)]);
  const root = rootOf(members);
  const { followsHeaders, patterns } = readEntries(root, names);
  const isPublic = !root.test && root.target.kind === "lib" && (followsHeaders || root.settings.headers.length > 0);
  const inHeaders = isPublic ? await declaredByHeaders(plan, root, names) : [];
  const isExported = symbolMatcher([...patterns.map(({ value }) => value), ...inHeaders]);
  return (name) => used.has(name) || isExported(name);
}

async function cParts(plan: Plan, unit: Unit): Promise<Part[]> {
  const archive = await cArchiveOf(plan, unit);
  if (!archive) return [];
  return readArchive(plan.context.host.files, archive).map((member) => ({
    unit,
    place: `${archive}(${member.name})`,
    identity: `${unit.package.id} ${member.name}`,
    defines: member.symbols,
    table: lazy(() => objectSymbols(bytesAt(archive, member)).filter(({ weak }) => !weak)),
  }));
}

async function rustParts(plan: Plan, { unit, form }: Member): Promise<Part[]> {
  const { layout } = plan.context;
  const { kind, name } = unit.target;
  const part = { unit, place: layout.stem(unit), identity: `${unit.package.id} ${kind} ${name}` };
  if (form === "root") return [{ ...part, defines: symbolsOf(await itemsIfMayHave(plan, unit, "unmangled")) }];
  if (!(await mayHave(plan, unit, "unmangled"))) return [];
  await compiledOf(plan, unit);
  return [{ ...part, defines: unmangledRustSymbols(readArchive(plan.context.host.files, layout.rlib(unit))) }];
}
