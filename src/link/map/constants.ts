// Literals and the likes of `include_bytes!` have no symbol, so they go by the function or variable that uses them.

import { readFileSync } from "node:fs";
import path from "node:path";
import { memoize } from "../../base/collections.js";
import type { FileView } from "../../base/files/file-view.js";
import { statOf } from "../../base/files/stamp.js";
import { memberBytes, readArchive } from "../../binary/archive.js";
import { symbolOfSection } from "../../binary/demangle.js";
import { Elf, isElf } from "../../binary/elf.js";
import { firstReferrers } from "../../binary/references.js";
import type { MappedInput } from "./link-map.js";

/** How many references may lead from a constant to something with a name. */
const LONGEST_CHAIN = 8;
const CONSTANT_SECTION = /\.(\.L(?!switch)|anon\.)/;

/** Tells whether the compiler made the name up. */
export function isAnonymous(symbol: string): boolean {
  return /^(\.L|anon\.|\$|$)/.test(symbol);
}

export function constantsName(user: string): string {
  return `[constants of ${user}]`;
}

/** The function gives the mangled name of what uses an input section, if that is a constant and its user is known. */
export function constantUsers(files: FileView, cwd: string): (input: MappedInput) => string | undefined {
  const membersOf = memoize((file: string) => readArchive(files, file));
  const referrersIn = memoize((file: string) =>
    memoize((member: string | undefined): Map<string, string> => {
      if (!statOf(file)) return new Map();
      const place = membersOf(file).find(({ name }) => name === member);
      const bytes = member === undefined ? readFileSync(file) : place && memberBytes(files, file, place);
      return bytes && isElf(bytes) ? firstReferrers(new Elf(bytes)) : new Map();
    }),
  );
  return ({ file, member, section }) => {
    if (file === undefined || !CONSTANT_SECTION.test(section)) return undefined;
    const referrers = referrersIn(path.resolve(cwd, file))(member);
    let current = section;
    for (let step = 0; step < LONGEST_CHAIN && CONSTANT_SECTION.test(current); step++)
      current = referrers.get(current) ?? "";
    return symbolOfSection(current);
  };
}
