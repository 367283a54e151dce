// Finds, for each declaration in one link, the most trustworthy account of its symbol, and compares the two.

import { LIBC_EXTENTS, type LibcExtent } from "./c/libc-headers.js";
import type { Occurrence, SymbolCheck } from "./check.js";
import type { AbiTarget } from "./compare/target.js";
import { checkConstants } from "./constants/check-constants.js";
import type { Opened } from "./search.js";
import { Search } from "./search.js";
import type { Entry, Source } from "./source.js";
import { unversioned } from "./source.js";
import { checkStructs } from "./structs/check-structs.js";
import { comesFromOutside, withCauses } from "./unchecked.js";

/** Each function is called only if some declaration is still unmatched, so that nothing is read in vain. */
export interface LinkSources {
  target: AbiTarget;
  /** Whether no later link can add a definition. */
  isProgram: boolean;
  /** Whether it is linked at all, as an rlib is not. */
  isFinished?: boolean;
  /** Whether it is for another machine, whose libc may have no headers here. */
  isCross?: boolean;
  /** Set where the declarations are of what is loaded at run time, and the libraries are those that it could come from. */
  loading?: { isLibraryKnown: boolean };
  /** The crates and `.ll` files whose declarations are checked. */
  declaring: Source[];
  /** The C and C++ sources whose prototypes are checked. */
  prototyping: Source[];
  /**
   * What the public headers of its crates leave to be defined. Types are compared only for the headers among
   * `prototyping`.
   */
  promised?: Occurrence[];
  /** Gives those of `symbols` that are defined where no source shows it, as by `.symver` or inline assembly. */
  definedUnseen?(symbols: readonly string[]): Promise<string[]>;
  /** What the library exports from Rust, where it has such headers. */
  exports?: Occurrence[];
  /** Whether two of `prototyping` belong to different crates. */
  areApart?(a: Source, b: Source): boolean;
  /** Gives everything else with source that may define one of `symbols`. */
  defining(symbols: ReadonlySet<string>): Promise<Opened>;
  libraries(): Promise<Opened>;
  /** Gives the sources from which those of `symbols` that have no debug information were compiled, where they are known. */
  recompiled?(symbols: ReadonlySet<string>): Promise<Opened>;
  /** Gives the headers that the `[native]` tables name. */
  headers(symbols: ReadonlySet<string>): Promise<Opened>;
  /** Gives the headers that rabi finds for the libraries that define `symbols`. */
  found?(symbols: ReadonlySet<string>): Promise<Opened>;
  /** Gives C text with the constants and structs of the libraries that define `symbols`. */
  textBehind?(symbols: ReadonlySet<string>): Promise<Source[]>;
  libc(extent: LibcExtent): Promise<Opened>;
  /** Gives what libc and the compiler's runtime define, where that is known. */
  system?(): Promise<ReadonlySet<string> | undefined>;
}

export async function checkLink(link: LinkSources): Promise<SymbolCheck[]> {
  const declarations = link.declaring.flatMap(declarationsOf);
  const search = new Search(
    link.target,
    declarations.filter(({ entry }) => !entry.obstacle),
  );
  const hindered = declarations.flatMap((declaration): SymbolCheck[] => {
    const { obstacle } = declaration.entry;
    return obstacle ? [{ declaration, sides: undefined, differences: [], gaps: [obstacle] }] : [];
  });
  const inC = new Set(link.prototyping);
  const prototypes = [
    ...link.prototyping.flatMap(declarationsOf),
    ...(link.promised ?? []).filter(({ source }) => !inC.has(source)),
  ];
  if (search.open.length + prototypes.length + (link.exports?.length ?? 0) === 0) return hindered;
  const own = index([...link.declaring, ...link.prototyping], isDefinition);
  const missing = [...search.open, ...prototypes].filter(({ entry }) => !entry.system && !own.has(unversioned(entry)));
  const others = search.noting(await link.defining(symbolsOf(missing)));
  const definitions = index([...link.declaring, ...link.prototyping, ...others], isDefinition);
  const promised = new Set(link.promised?.map(({ entry }) => entry));
  const isWithinC = ({ entry }: Occurrence): boolean =>
    !promised.has(entry) && inC.has(definitions.get(entry.symbol)?.source as Source);
  // Within one crate, C checks its own calls through its headers. What the link does not define at all may be libc's.
  const crossing = new Search(
    link.target,
    prototypes.filter((occurrence) => {
      const definition = definitions.get(occurrence.entry.symbol);
      if (!definition) return !occurrence.entry.system;
      if (!inC.has(occurrence.source)) return false;
      return (
        !isWithinC(occurrence) || (!occurrence.entry.system && link.areApart?.(occurrence.source, definition.source))
      );
    }),
  );
  const [, , compiled] = await Promise.all([
    search.settle(definitions),
    crossing.settle(definitions),
    searchFurther(link, search, crossing),
  ]);
  const isUnexported = ({ declaration: { entry }, sides }: SymbolCheck): boolean =>
    !sides && link.isFinished === true && promised.has(entry) && !compiled.has(entry.symbol);
  const results = crossing.results();
  const lacking = results.filter(isUnexported).map(({ declaration }) => declaration.entry.symbol);
  const unseen = (lacking.length > 0 && (await link.definedUnseen?.(lacking))) || [];
  const fromC = results.flatMap((check): SymbolCheck[] => {
    const { source, entry } = check.declaration;
    if (isUnexported(check) && !unseen.includes(entry.symbol))
      return [
        { ...check, unexported: true, mayBeInternal: !inC.has(source), gaps: ["nothing in the link defines it"] },
      ];
    return check.sides && inC.has(source) ? [{ ...check, withinC: isWithinC(check.declaration) }] : [];
  });
  const checks = await withCauses(search.results(), link, [definitions, compiled]);
  const declared = new Set([...checks, ...fromC].map(({ sides }) => sides?.[1].entry));
  const undeclared = (link.exports ?? [])
    .filter(({ entry }) => !declared.has(entry))
    .map((declaration) => ({ declaration, sides: undefined, differences: [], gaps: [], undeclared: true }));
  const byName = await Promise.all([checkConstants(checks, link), checkStructs(checks, link)]);
  return [...checks, ...hindered, ...fromC, ...undeclared, ...byName.flat()];
}

/**
 * Searches for what the link's sources do not define. `crossing` has the prototypes of C, `search` all other declarations.
 * Gives what the link's libraries define.
 */
async function searchFurther(
  link: LinkSources,
  search: Search,
  crossing: Search,
): Promise<ReadonlyMap<string, Occurrence>> {
  if (search.open.length + crossing.open.length === 0) return new Map();
  const compiled = index(search.noting(await link.libraries()), isDefinition);
  const undescribed = (): Set<string> => symbolsOf(search.open.filter(({ entry }) => compiled.has(unversioned(entry))));
  const isCompiled = ({ symbol }: Entry): boolean => compiled.has(symbol);
  const headers: Source[] = [];
  await search.attempt(compiled);
  if (link.recompiled && undescribed().size > 0) {
    const sources = search.noting(await link.recompiled(undescribed()));
    await search.attempt(new Map([...index(sources, isCompiled), ...index(sources, isDefinition)]));
  }
  if (search.open.length > 0) {
    headers.push(...search.noting(await link.headers(symbolsOf(search.open))));
    await search.attempt(index(headers));
  }
  // A library's own `index` or `error` is not libc's.
  const elsewhere = search.open.filter(({ entry }) => comesFromOutside(entry, link));
  const taken = new Set([...compiled.keys(), ...symbolsOf(elsewhere)]);
  const system = await link.system?.();
  const mayBeLibcs = (symbol: string): boolean => !taken.has(symbol) && (system?.has(symbol) ?? true);
  const isFree = ({ entry }: Occurrence): boolean => mayBeLibcs(unversioned(entry));
  for (const extent of LIBC_EXTENTS) {
    if (!search.open.some(isFree) && !crossing.open.some(isFree)) break;
    const opened = asObstacles(await link.libc(extent), symbolsOf(search.open.filter(isFree)), !link.isCross);
    const libc = index(search.noting(opened), ({ symbol }) => mayBeLibcs(symbol));
    await Promise.all([search.attempt(libc), crossing.attempt(libc)]);
  }
  await search.attempt(index(link.prototyping, ({ system }) => !system));
  if (link.found && undescribed().size > 0) {
    const found = search.noting(await link.found(undescribed()));
    await search.attempt(index(found, isCompiled));
    headers.push(...found);
  }
  for (const source of headers) await search.noteRenamed(source, compiled);
  return compiled;
}

/** Ties what could not be opened to the symbols that it was opened for. */
export function asObstacles(
  { sources, failures, obstacles }: Opened,
  symbols: Iterable<string>,
  failed: boolean,
): Opened {
  const explained =
    failures.length > 0 ? [...symbols].map((symbol) => [symbol, { reason: failures.join("; "), failed }] as const) : [];
  return { sources, failures: [], obstacles: new Map([...explained, ...(obstacles ?? [])]) };
}

function symbolsOf(occurrences: readonly Occurrence[]): Set<string> {
  return new Set(occurrences.map(({ entry }) => unversioned(entry)));
}

function declarationsOf(source: Source): Occurrence[] {
  return source.entries.filter((entry) => !isDefinition(entry)).map((entry) => ({ source, entry }));
}

function isDefinition({ role }: Entry): boolean {
  return role !== "declaration";
}

/** Gives the first entry for each symbol, but a strong definition before a weak one. */
function index(sources: readonly Source[], accept: (entry: Entry) => boolean = () => true): Map<string, Occurrence> {
  const occurrences = new Map<string, Occurrence>();
  for (const source of sources) {
    for (const entry of source.entries.filter(accept)) {
      const earlier = occurrences.get(entry.symbol)?.entry;
      if (!earlier || (earlier.role === "weak-definition" && entry.role === "definition")) {
        occurrences.set(entry.symbol, { source, entry });
      }
    }
  }
  return occurrences;
}
