// Which of the workspace's C, C++ and LLVM IR sources the boundary check reads.

import path from "node:path";
import { isMangled } from "../../abi/c/mangled-source.js";
import { Prescanner } from "../../abi/c/prescan.js";
import type { Opened } from "../../abi/search.js";
import { unique } from "../../base/collections.js";
import { readArchive } from "../../binary/archive.js";
import type { CObject } from "../../compile/c/action.js";
import { isLocal } from "../../compile/crate.js";
import { generatesCode } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { filterAsync, gather, rule } from "../core/rule.js";
import { cArchiveOf, plannedObjectsOf } from "../native/c.js";
import { publicHeadersOf } from "../native/public-headers.js";
import { compilerOf, joined, mangledSourceOf, nativeSourceOf } from "./boundary-sources.js";

export interface NativeFile extends CObject {
  unit: Unit;
}

/** So few are all read beside their compiles, which is sooner done than waiting for their objects. */
const FEW_SOURCES = 4;

export async function nativeFiles(plan: Plan, units: readonly Unit[], ...languages: string[]): Promise<NativeFile[]> {
  return gather(
    units.filter((unit) => isLocal(unit.package)),
    async (unit) =>
      (await plannedObjectsOf(plan, unit))
        .filter(({ source }) => languages.includes(source.language))
        .map((object) => ({ ...object, unit })),
  );
}

export async function openAll(plan: Plan, files: readonly NativeFile[]): Promise<Opened> {
  return joined(await Promise.all(files.map((file) => nativeSourceOf(plan, file.unit, file))));
}

export interface Crossing {
  /** What the other languages declare, and what they define. */
  declared: ReadonlySet<string>;
  defined: ReadonlySet<string>;
}

export interface Choice {
  read: readonly NativeFile[];
  /** The symbols that the other sources define. */
  unread: string[];
}

/** Each source that is read costs a run of the preprocessor, which for a small file is most of a compile. */
export async function sourcesOnBoundary(
  plan: Plan,
  files: readonly NativeFile[],
  crossing: () => Promise<Crossing>,
): Promise<Choice> {
  if (files.length <= FEW_SOURCES || files.some(({ unit }) => !generatesCode(unit))) return { read: files, unread: [] };
  const [{ declared, defined }, prescanner, symbols] = await Promise.all([
    crossing(),
    prescannerOf(plan, undefined),
    Promise.all(files.map(async ({ unit, object }) => (await symbolsByObject(plan, unit)).get(path.basename(object)))),
  ]);
  const inC = new Set(symbols.flat());
  const seen = new Set<string>();
  const matters = files.map(({ source, invocation }, at) => {
    const own = symbols[at];
    // Names that Windows decorates are not told apart here.
    if (!own || own.some((symbol) => declared.has(symbol) || symbol.includes("@"))) return true;
    const prescan = prescanner.source(source.file, invocation);
    if (!prescan || prescan.mayMention(defined)) return true;
    if (source.language !== "c" && !prescan.hasExtern) return false;
    // One prototype of another platform's in a common header should not have every source read.
    const foreign = prescan.declared.filter(({ name }) => !inC.has(name));
    const isNews = foreign.some(({ name, file }) => !seen.has(`${name} ${file}`) || prescan.spells(name));
    for (const { name, file } of foreign) seen.add(`${name} ${file}`);
    return isNews;
  });
  const samples = [
    ...acrossCrates(files, symbols, prescanner),
    ...(await behindPublicHeaders(plan, files, symbols, prescanner)),
  ];
  for (const at of samples) matters[at] = true;
  return {
    read: files.filter((_, at) => matters[at]),
    unread: symbols.flatMap((own = [], at) => (matters[at] ? [] : own)),
  };
}

/**
 * A few of the sources on each side of C's calls into another crate's C, by their places. A header that the two crates
 * read differently mostly shows in any of them, and reading all would cost a good part of the build.
 */
function acrossCrates(
  files: readonly NativeFile[],
  symbols: readonly (string[] | undefined)[],
  prescanner: Prescanner,
): number[] {
  if (files.every(({ unit }) => unit.package === files[0]?.unit.package)) return [];
  const definers = new Map(symbols.flatMap((own = [], at) => own.map((symbol) => [symbol, at] as const)));
  const calls = files.map(({ source, invocation, unit }, at) => {
    const declared = prescanner.source(source.file, invocation)?.declared ?? [];
    const others = declared
      .flatMap(({ name }) => definers.get(name) ?? [])
      .filter((other) => files[other]?.unit.package !== unit.package);
    return { at, owner: unit.package, others };
  });
  const broadest = calls.filter(({ others }) => others.length > 0).sort((a, b) => b.others.length - a.others.length);
  return broadest
    .filter((call) => broadest.find(({ owner }) => owner === call.owner) === call)
    .flatMap(({ at, others }) => [at, ...unique(others).slice(0, FEW_SOURCES - 1)]);
}

/** Likewise, for each crate with public headers, the few sources that define most of what those declare. */
function behindPublicHeaders(
  plan: Plan,
  files: readonly NativeFile[],
  symbols: readonly (string[] | undefined)[],
  prescanner: Prescanner,
): Promise<number[]> {
  return gather(unique(files.map(({ unit }) => unit)), async (unit) => {
    const own = files.flatMap((file, at) => (file.unit === unit ? [{ ...file, at }] : []));
    const invocation = own[0]?.invocation;
    const headers = await publicHeadersOf(plan, unit);
    if (!invocation || headers.length === 0) return [];
    const declared = headers.flatMap(({ file }) => prescanner.source(file, invocation)?.declared ?? []);
    const promised = new Set(declared.map(({ name }) => name));
    return own
      .map(({ at }) => ({ at, count: symbols[at]?.filter((symbol) => promised.has(symbol)).length ?? 0 }))
      .sort((a, b) => b.count - a.count)
      .slice(0, FEW_SOURCES - 1)
      .map(({ at }) => at);
  });
}

/** The C++ sources that define any of the mangled names among `symbols`. */
export async function mangledDefinitions(
  plan: Plan,
  units: readonly Unit[],
  symbols: ReadonlySet<string>,
): Promise<Opened> {
  const files = [...symbols].some(isMangled) ? await nativeFiles(plan, units, "c++") : [];
  const defining = await filterAsync(files, async ({ unit, object }) => {
    const own = generatesCode(unit) ? (await symbolsByObject(plan, unit)).get(path.basename(object)) : undefined;
    return own?.some((symbol) => isMangled(symbol) && symbols.has(symbol)) ?? true;
  });
  const open = ({ unit, source, invocation }: NativeFile): Promise<Opened> =>
    mangledSourceOf(plan, unit.platform, source.file, compilerOf(plan, invocation, "C++"));
  return joined(await Promise.all(defining.map(open)));
}

const prescannerOf = rule(
  async (plan: Plan): Promise<Prescanner> => new Prescanner(plan.context.host.files, plan.state.cPrescans),
);

/** Empty where the archive has no index. */
const symbolsByObject = rule(async (plan: Plan, unit: Unit): Promise<Map<string, string[]>> => {
  const archive = await cArchiveOf(plan, unit);
  const members = archive ? readArchive(plan.context.host.files, archive) : [];
  const isIndexed = members.some(({ symbols }) => symbols.length > 0);
  return new Map(isIndexed ? members.map(({ name, symbols }) => [name, symbols]) : []);
});
