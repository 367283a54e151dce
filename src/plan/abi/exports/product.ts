// What a finished library really exports.

import { readFileSync } from "node:fs";
import type { Position } from "../../../base/diagnostic.js";
import { readArchive } from "../../../binary/archive.js";
import { coffExports } from "../../../binary/coff.js";
import { readSharedObject } from "../../../binary/elf-dynamic.js";
import { withoutVersion } from "../../../binary/symbols.js";
import type { Unit } from "../../../resolve/unit.js";
import { rulesFor } from "../../../toolchain/platform-rules.js";
import type { Plan } from "../../core/plan.js";
import type { ChosenExports } from "../../core/plan-state.js";
import { gather } from "../../core/rule.js";
import { cSymbolsIn } from "../../link/exports.js";
import { linkedFileOf } from "../../link/products.js";
import { staticLibraryOf } from "../../link/static-libraries.js";
import { linkSetOf } from "../../link-set/link-set.js";
import { isSeparatelyLinked } from "../../link-set/members.js";
import { cArchiveOf } from "../../native/c.js";
import { libraryHeadersOf } from "../own-headers.js";

export interface Product extends ChosenExports {
  /** What it does export, without versions. The linker and the objects have a say in that. */
  exported: ReadonlySet<string>;
  /** For an ELF shared library, the symbols that it may be leaving to the loader to find. */
  imports: string[];
}

/** Some symbols of a library, and what is amiss with them. There is nothing to say if there are none. */
export interface Finding {
  symbols: string[];
  describe(list: string): string;
  position: Position | undefined;
  hint: string;
}

export function isElf({ platform }: Unit): boolean {
  return rulesFor(platform.triple).flavor === "elf";
}

export async function sharedProduct(plan: Plan, unit: Unit): Promise<Product> {
  const file = await linkedFileOf(plan, unit);
  const members = (await linkSetOf(plan, unit)).filter((member) => !isSeparatelyLinked(member));
  const archives = await gather(members, async (member) => [(await cArchiveOf(plan, member.unit)) ?? []].flat());
  // Where rustc runs the link, it exports none of the C.
  const chosen = plan.state.sharedExports.get(unit) ?? {
    names: [],
    refused: [],
    defined: cSymbolsIn(plan, archives),
    followsHeaders: false,
  };
  if (!isElf(unit)) {
    const marked = archives.flatMap((archive) => objectsIn(plan, archive)).flatMap(coffExports);
    return { ...chosen, exported: new Set([...chosen.names, ...marked].map(withoutVersion)), imports: [] };
  }
  // Most libraries state nothing to hold the file against, and are spared the reading.
  const isStated = unit.settings.export.length > 0 || (await libraryHeadersOf(plan, unit));
  const linked = isStated ? readSharedObject(readFileSync(file)) : undefined;
  const names = linked?.symbols.map(({ name }) => name) ?? chosen.names.map(withoutVersion);
  return { ...chosen, exported: new Set(names), imports: linked?.unversionedImports ?? [] };
}

/** Gives undefined for an archive that hides nothing. */
export async function staticProduct(plan: Plan, unit: Unit): Promise<Product | undefined> {
  const { chosen } = await staticLibraryOf(plan, unit);
  if (!chosen) return undefined;
  const exported = new Set((isElf(unit) ? chosen.names : chosen.defined).map(withoutVersion));
  return { ...chosen, exported, imports: [] };
}

export function objectsIn({ context }: Plan, archive: string): Buffer[] {
  const bytes = readFileSync(archive);
  return readArchive(context.host.files, archive).map(({ start, size }) => bytes.subarray(start, start + size));
}
