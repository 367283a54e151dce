// A linker takes from an archive only the objects that define a symbol it still lacks. Two kinds of object in the
// workspace's libraries matter though they define none.

import { readFileSync } from "node:fs";
import path from "node:path";
import { addTo, memoize, unique } from "../../base/collections.js";
import { readArchive, withThinMembers } from "../../binary/archive.js";
import { type ElfSymbol, elfSymbols } from "../../binary/elf.js";
import { bytesAt, isEntrySection, sectionNames } from "../../binary/elf-linking.js";
import type { CObject } from "../../compile/c/action.js";
import type { Plan } from "../core/plan.js";
import { isScanned, type Member } from "../link-set/link-set.js";
import { prescanOf } from "../source/crate-items.js";

interface ObjectFacts {
  file: string;
  symbols: ElfSymbol[];
  sections: string[];
}

export interface LinkedCode {
  members: Member[];
  /** All of the workspace's objects in the link. */
  objects: CObject[];
  /** Those of them that are linked only if something refers to them. */
  optional: CObject[];
  /** The archives that rabi did not fill: rlibs and native libraries. */
  foreign(): Promise<string[]>;
}

/** The objects that replace a weak default, or that add entries to a section which is read from `__start_` to `__stop_`. */
export async function unreferencedObjects(plan: Plan, code: LinkedCode): Promise<string[]> {
  if (code.optional.length === 0) return [];
  const factsOf = memoize((file: string): ObjectFacts => {
    plan.context.host.files.noteRead(file);
    const bytes = readFileSync(file);
    return { file, symbols: elfSymbols(bytes), sections: sectionNames(bytes).filter(isEntrySection) };
  });
  const [all = [], optional = []] = [code.objects, code.optional].map((objects) =>
    unique(objects.map(({ object }) => object)).map(factsOf),
  );
  const replacing = replacingDefaults(plan, all, await code.foreign());
  const read = await sectionsRead(plan, code.members, all, unique(optional.flatMap(({ sections }) => sections)));
  return optional
    .filter((object) => replacing.has(object) || object.sections.some((name) => read.includes(name)))
    .map(({ file }) => file);
}

function replacingDefaults({ context: { host } }: Plan, objects: ObjectFacts[], foreign: string[]): Set<ObjectFacts> {
  const strong = new Map<string, ObjectFacts[]>();
  const weak = new Set<string>();
  const noteWeak = (symbol: ElfSymbol): void =>
    void (symbol.weak && symbol.definition !== "none" && weak.add(symbol.name));
  for (const object of objects) {
    for (const symbol of object.symbols) {
      if (!symbol.weak && symbol.definition === "own") addTo(strong, symbol.name, object);
      else noteWeak(symbol);
    }
  }
  for (const archive of foreign) {
    const loose = withThinMembers(host.files, archive).length > 1;
    for (const member of readArchive(host.files, archive).filter(({ symbols }) =>
      symbols.some((name) => strong.has(name)),
    )) {
      const bytes = loose ? readFileSync(path.resolve(path.dirname(archive), member.name)) : bytesAt(archive, member);
      elfSymbols(bytes).forEach(noteWeak);
    }
  }
  // Two strong definitions are for the check of duplicate symbols.
  return new Set(
    [...weak]
      .map((name) => strong.get(name) ?? [])
      .filter((definers) => definers.length === 1)
      .flat(),
  );
}

async function sectionsRead(
  plan: Plan,
  members: Member[],
  objects: ObjectFacts[],
  sections: string[],
): Promise<string[]> {
  if (sections.length === 0) return [];
  const wanted = new Set(objects.flatMap(({ symbols }) => symbols.map(({ name }) => name)));
  const crates = members.filter((member) => isScanned(member) && member.unit.target.root !== undefined);
  const texts = await Promise.all(crates.map(({ unit }) => prescanOf(plan, unit)));
  const isWanted = (symbol: string): boolean => wanted.has(symbol) || texts.some((text) => text.hasWord(symbol));
  return sections.filter((name) => isWanted(`__start_${name}`) || isWanted(`__stop_${name}`));
}
