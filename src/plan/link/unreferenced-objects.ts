// A linker takes from an archive only the objects that define a symbol it still lacks. Two kinds of object in the
// workspace's libraries matter though they define none.

import { addTo, unique } from "../../base/collections.js";
import { type ArchiveMember, memberBytes, readArchive } from "../../binary/archive.js";
import type { ElfSymbol } from "../../binary/elf.js";
import { isEntrySection, objectSymbols, sectionNames } from "../../binary/elf-linking.js";
import type { CObject } from "../../compile/c/action.js";
import type { Plan } from "../core/plan.js";
import { isScanned, type Member } from "../link-set/members.js";
import { prescanOf } from "../source/crate-items.js";

export interface LinkedCode {
  members: Member[];
  /** All of the workspace's objects in the link. */
  objects: CObject[];
  /** The archives that hold them. */
  archives: string[];
  /** Those of them that are linked only if something refers to them. */
  optional: CObject[];
  /** The archives that rabi did not fill: rlibs and native libraries. */
  foreign(): Promise<string[]>;
}

/** Gives the objects that replace a weak default, or that add entries to a section which is read from `__start_` to `__stop_`. */
export async function unreferencedObjects(plan: Plan, code: LinkedCode): Promise<string[]> {
  if (code.optional.length === 0) return [];
  const [replacing, listing] = [replacingDefaults(plan, code, await code.foreign()), await withEntries(plan, code)];
  return filesOf(code.optional).filter((file) => replacing.includes(file) || listing.includes(file));
}

function filesOf(objects: CObject[]): string[] {
  return unique(objects.map(({ object }) => object));
}

function bytesOf({ context }: Plan, file: string): Buffer {
  return context.host.files.read(file) ?? Buffer.alloc(0);
}

function replacingDefaults(plan: Plan, code: LinkedCode, foreign: string[]): string[] {
  const { files } = plan.context.host;
  const membersOf = (archive: string): (ArchiveMember & { archive: string })[] =>
    readArchive(files, archive).map((member) => ({ ...member, archive }));
  // The indexes show which names come twice, and as a rule none does.
  const [own = [], others = []] = [code.archives, foreign].map((archives) => unique(archives).flatMap(membersOf));
  const defined = new Set<string>();
  const twice = new Set<string>();
  for (const name of own.flatMap(({ symbols }) => symbols)) (defined.has(name) ? twice : defined).add(name);
  const clashing = others.filter(({ symbols }) => symbols.some((name) => defined.has(name)));
  if (twice.size + clashing.length === 0) return [];

  const strong = new Map<string, string[]>();
  const weak = new Set<string>();
  const noteWeak = (symbol: ElfSymbol): void => {
    if (symbol.weak && symbol.definition !== "none") weak.add(symbol.name);
  };
  for (const file of filesOf(code.objects)) {
    for (const symbol of objectSymbols(bytesOf(plan, file))) {
      if (!symbol.weak && symbol.definition === "own") addTo(strong, symbol.name, file);
      else noteWeak(symbol);
    }
  }
  for (const member of clashing) objectSymbols(memberBytes(files, member.archive, member)).forEach(noteWeak);
  // Two strong definitions are left to the check for duplicate symbols.
  return [...weak].map((name) => strong.get(name) ?? []).flatMap((definers) => (definers.length === 1 ? definers : []));
}

async function withEntries(plan: Plan, { members, objects, optional }: LinkedCode): Promise<string[]> {
  const wanted = new Set(
    filesOf(objects).flatMap((file) => {
      const bytes = bytesOf(plan, file);
      return bytes.includes("__start_") || bytes.includes("__stop_")
        ? objectSymbols(bytes).map(({ name }) => name)
        : [];
    }),
  );
  const crates = members.filter((member) => isScanned(member) && member.unit.target.root !== undefined);
  if (wanted.size + crates.length === 0) return [];
  const texts = await Promise.all(crates.map(({ unit }) => prescanOf(plan, unit)));
  const isWanted = (symbol: string): boolean => wanted.has(symbol) || texts.some((text) => text.hasWord(symbol));
  const isRead = (section: string): boolean => isWanted(`__start_${section}`) || isWanted(`__stop_${section}`);
  return filesOf(optional).filter((file) => sectionNames(bytesOf(plan, file)).filter(isEntrySection).some(isRead));
}
