// What the built libraries really export, with the types that their sources give it.

import { readFileSync } from "node:fs";
import path from "node:path";
import { versionsOf } from "../abi/baseline/built-library.js";
import { type Baseline, FORMAT, type LibraryInterface, VERSION } from "../abi/baseline/format.js";
import { recordInterface, sorted } from "../abi/baseline/record.js";
import { innerTypes } from "../abi/compare/shapes.js";
import { abiTarget } from "../abi/compare/target.js";
import { Obstacles } from "../abi/header/obstacles.js";
import type { Source } from "../abi/source.js";
import type { Type } from "../abi/types.js";
import { reachable } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import { warn } from "../base/host.js";
import { compareText, shortList } from "../base/text.js";
import { readSharedObject, type SharedObject } from "../binary/elf-dynamic.js";
import { crateName, hasType } from "../compile/crate.js";
import { exportedEntries } from "../plan/abi/boundary.js";
import { linkSources } from "../plan/abi/boundary-link.js";
import { compiledSourceOf } from "../plan/abi/boundary-sources.js";
import { typeFactsOf } from "../plan/abi/declarations.js";
import { exportedTypes } from "../plan/abi/exports/types.js";
import type { Plan } from "../plan/core/plan.js";
import { chooseExports } from "../plan/link/exports.js";
import { linkedFileOf } from "../plan/link/products.js";
import { staticLibraryOf } from "../plan/link/static-libraries.js";
import { linkSetOf } from "../plan/link-set/link-set.js";
import type { Unit } from "../resolve/unit.js";
import { rulesFor } from "../toolchain/platform-rules.js";
import { isCLibrary } from "./shipments.js";

export interface CurrentLibrary {
  unit: Unit;
  /** What a baseline records. */
  recorded: LibraryInterface;
  /** The interface with the types of the definitions, whatever the headers say. */
  asDefined: LibraryInterface;
  /** Its shared library, for an ELF target. */
  shared: SharedObject | undefined;
  /** Records the types of another build of the library, less the structs that are private to its sources. */
  recordOther(types: ReadonlyMap<string, Type>): LibraryInterface;
}

/** Gives the chosen libraries by their crates' names. */
export async function currentLibraries(plan: Plan): Promise<Map<string, CurrentLibrary>> {
  const units = plan.graph.roots.filter(isCLibrary);
  if (units.length === 0) {
    throw new RabiError(`there is no library for C in ${shortList([...plan.primary].map(({ name }) => name))}`, {
      hint: 'a baseline is of crates with the type "staticlib" or "cdylib"; `-p` chooses others',
    });
  }
  const libraries = units.map(
    async (unit): Promise<[string, CurrentLibrary]> => [crateName(unit), await libraryOf(plan, unit)],
  );
  return new Map(sorted(await Promise.all(libraries)));
}

export function baselineOf(libraries: ReadonlyMap<string, CurrentLibrary>): Baseline {
  const [first] = libraries.values();
  return {
    format: FORMAT,
    version: VERSION,
    target: first?.unit.platform.triple.replace(/^.*[/\\]|\.json$/g, "") ?? "",
    libraries: Object.fromEntries([...libraries].map(([name, { recorded }]) => [name, recorded])),
  };
}

async function libraryOf(plan: Plan, unit: Unit): Promise<CurrentLibrary> {
  const link = await linkSources(plan, unit, "workspace");
  const isShared = hasType(unit, "cdylib") && rulesFor(unit.platform.triple).flavor === "elf";
  const shared = isShared ? readSharedObject(readFileSync(await linkedFileOf(plan, unit))) : undefined;
  const symbols = new Set(
    shared?.symbols.map(({ name }) => name) ?? (await exportedSymbols(plan, unit, link.prototyping)),
  );
  const { seen, defined, declared, headerFiles } = await exportedTypes(plan, unit, link, symbols);
  const untyped = [...seen].filter(([, { kind }]) => kind === "unknown").map(([symbol]) => symbol);
  if (untyped.length > 0) {
    const message = `of \`${crateName(unit)}\`, only the name is known for ${shortList(untyped)}`;
    warn(plan.context.host, message);
  }

  const members = (await linkSetOf(plan, unit)).map((member) => member.unit);
  const [facts, target] = [await typeFactsOf(plan, members, [...defined.values()]), abiTarget(unit.platform.cfg)];
  const obstacles = new Obstacles(facts, target);
  // A header that someone wrote may show the start of a struct that the generated one would leave opaque.
  const isLeftOpaque = (type: Type): boolean =>
    Boolean(unit.settings.header && facts.declarationOf(type) && obstacles.of(type));
  const inHeaders = reachable(
    [...declared].flatMap((symbol) => seen.get(symbol) ?? []),
    innerTypes,
  );
  const handles = new Set(inHeaders.filter(({ kind }) => kind === "opaque").map(({ name }) => name));
  const headerNames = new Set(headerFiles.map((file) => path.basename(file)));
  const record = (types: ReadonlyMap<string, Type>, isHidden: (type: Type) => boolean): LibraryInterface =>
    recordInterface(types, { facts, target, isHidden });
  const versions = shared?.symbols.some(({ version }) => version) ? versionsOf(shared) : undefined;
  const declaredList = declared.size > 0 ? [...declared].sort(compareText) : undefined;
  return {
    unit,
    recorded: {
      ...record(seen, (type) => isLeftOpaque(type) || handles.has(type.name)),
      declared: declaredList,
      versions,
    },
    asDefined: record(defined, isLeftOpaque),
    shared,
    recordOther: (types) => ({
      ...record(types, ({ name, place }) => handles.has(name) && !headerNames.has(path.basename(place?.file ?? ""))),
      declared: declaredList,
    }),
  };
}

/** Gives the exports of any library but an ELF shared one. An ELF archive is read, and other formats go by the sources. */
async function exportedSymbols(plan: Plan, unit: Unit, native: readonly Source[]): Promise<Set<string>> {
  if (rulesFor(unit.platform.triple).flavor !== "elf") {
    const c = native.flatMap(({ entries }) =>
      entries.flatMap(({ role, symbol }) => (role === "declaration" ? [] : [symbol])),
    );
    const rust = (await exportedEntries(plan, [unit])).map(({ entry }) => entry.symbol);
    return new Set((await chooseExports(plan, unit, { rust, c, ownC: c })).names);
  }
  const file = (await staticLibraryOf(plan, unit)).file;
  const { sources, failures } = await compiledSourceOf(plan, unit.platform, file, crateName(unit));
  if (failures.length > 0) throw new RabiError(`cannot read the symbols of ${file}`, { notes: failures });
  return new Set(sources.flatMap(({ entries }) => entries.map(({ symbol }) => symbol)));
}
