// Finds, for each declaration in one link, the most trustworthy account of its symbol, and compares the two.

import { LIBC_EXTENTS, type LibcExtent } from "./c/libc-headers.js";
import { checkPairings, type Party, type SymbolCheck } from "./check.js";
import { checkConstants } from "./check-constants.js";
import type { Pair } from "./compare/difference.js";
import type { AbiTarget } from "./compare/target.js";
import { reasonOf } from "./inspection.js";
import type { Entry, Source } from "./source.js";
import { unversioned } from "./source.js";

/** The sources that could be opened, and why any other could not. */
export interface Opened {
  sources: Source[];
  failures: string[];
  /** Like `failures`, for those that concern only some symbols. */
  obstacles?: ReadonlyMap<string, Obstacle>;
}

export interface Obstacle {
  reason: string;
  /** Whether the check broke down, and did not merely lack a header. */
  failed: boolean;
}

/** Each function is called only if some declaration is still unmatched, so that nothing is read in vain. */
export interface LinkSources {
  target: AbiTarget;
  /** Whether no later link can add a definition. */
  isProgram: boolean;
  /** Whether it is linked at all, as an rlib is not. */
  isFinished?: boolean;
  /** Whether it is for another machine, whose libc may have no headers here. */
  isCross?: boolean;
  /** The crates and `.ll` files whose declarations are checked. */
  declaring: Source[];
  /** The C and C++ sources whose prototypes are checked. */
  prototyping: Source[];
  /** The hand-written public headers of its crates, each with the symbols that it promises. They are among `prototyping`. */
  publicHeaders?: { source: Source; promised: Entry[] }[];
  /** Whether two of `prototyping` belong to different crates. */
  areApart?(a: Source, b: Source): boolean;
  /** What the link's other C and C++ sources define, which only C calls. */
  unread: ReadonlySet<string>;
  /** Everything else with source that may define one of `symbols`. */
  defining(symbols: ReadonlySet<string>): Promise<Opened>;
  libraries(): Promise<Opened>;
  /** The sources from which those of `symbols` that have no debug information were compiled, where they are known. */
  recompiled?(symbols: ReadonlySet<string>): Promise<Opened>;
  /** Those that the `[native]` tables name. */
  headers(symbols: ReadonlySet<string>): Promise<Opened>;
  /** The headers that rabi finds for the libraries that define `symbols`. */
  found?(symbols: ReadonlySet<string>): Promise<Opened>;
  /** C text with the constants of the libraries that define `symbols`. */
  constantsBehind?(symbols: ReadonlySet<string>): Promise<Source[]>;
  libc(extent: LibcExtent): Promise<Opened>;
}

export async function checkLink(link: LinkSources): Promise<SymbolCheck[]> {
  const search = new Search(link.target, link.declaring.flatMap(declarationsOf));
  const prototypes = link.prototyping.flatMap(declarationsOf).filter(({ entry }) => !link.unread.has(entry.symbol));
  if (search.open.length + prototypes.length === 0) return [];
  const own = index([...link.declaring, ...link.prototyping], isDefinition);
  const missing = [...search.open, ...prototypes].filter(({ entry }) => !entry.system && !own.has(unversioned(entry)));
  const others = search.noting(await link.defining(symbolsOf(missing)));
  const definitions = index([...link.declaring, ...link.prototyping, ...others], isDefinition);
  const inC = new Set(link.prototyping);
  const promised = new Set(link.publicHeaders?.flatMap(({ promised }) => promised));
  const isWithinC = ({ entry }: Party): boolean =>
    !promised.has(entry) && inC.has(definitions.get(entry.symbol)?.source as Source);
  // Within one crate, C checks its own calls through its headers. What the link does not define at all may be libc's.
  const crossing = new Search(
    link.target,
    prototypes.filter((party) => {
      const definition = definitions.get(party.entry.symbol);
      if (!definition) return !party.entry.system;
      return !isWithinC(party) || (!party.entry.system && link.areApart?.(party.source, definition.source));
    }),
  );
  const [, , compiled] = await Promise.all([
    search.settle(definitions),
    crossing.settle(definitions),
    searchFurther(link, search, crossing),
  ]);
  const isUnexported = ({ declaration: { entry }, sides }: SymbolCheck): boolean =>
    !sides && link.isFinished === true && promised.has(entry) && !compiled.has(entry.symbol);
  const fromC = crossing.results().flatMap((check): SymbolCheck[] => {
    if (isUnexported(check)) return [{ ...check, unexported: true, gaps: ["nothing in the link defines it"] }];
    return check.sides ? [{ ...check, withinC: isWithinC(check.declaration) }] : [];
  });
  const checks = search.results();
  return [...checks, ...fromC, ...(await checkConstants(checks, link.target, link.constantsBehind))];
}

/**
 * For what the link's sources do not define. `crossing` has the prototypes of C, `search` all other declarations.
 * Gives what the link's libraries define.
 */
async function searchFurther(link: LinkSources, search: Search, crossing: Search): Promise<ReadonlyMap<string, Party>> {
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
  const isFree = ({ entry }: Party): boolean => !taken.has(unversioned(entry));
  for (const extent of LIBC_EXTENTS) {
    if (!search.open.some(isFree) && !crossing.open.some(isFree)) break;
    const opened = asObstacles(await link.libc(extent), symbolsOf(search.open.filter(isFree)), !link.isCross);
    const libc = index(search.noting(opened), ({ symbol }) => !taken.has(symbol));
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

function symbolsOf(parties: readonly Party[]): Set<string> {
  return new Set(parties.map(({ entry }) => unversioned(entry)));
}

/** A WebAssembly module's host defines its imports, and a library's program what it declares in `extern "Rust"`. */
function comesFromOutside({ imported, exact }: Entry, { target, isProgram }: LinkSources): boolean {
  return Boolean((imported && target.arch.startsWith("wasm")) || (exact && !isProgram));
}

function declarationsOf(source: Source): Party[] {
  return source.entries.filter((entry) => !isDefinition(entry)).map((entry) => ({ source, entry }));
}

function isDefinition({ role }: Entry): boolean {
  return role !== "declaration";
}

/** The first entry for each symbol, but a strong definition before a weak one. */
function index(sources: readonly Source[], accept: (entry: Entry) => boolean = () => true): Map<string, Party> {
  const parties = new Map<string, Party>();
  for (const source of sources) {
    for (const entry of source.entries.filter(accept)) {
      const earlier = parties.get(entry.symbol)?.entry;
      if (!earlier || (earlier.role === "weak-definition" && entry.role === "definition")) {
        parties.set(entry.symbol, { source, entry });
      }
    }
  }
  return parties;
}

class Search {
  /** The declarations for which nothing with a type has been found. */
  open: Party[];
  readonly #all: readonly Party[];
  readonly #target: AbiTarget;
  readonly #checks = new Map<Entry, SymbolCheck>();
  readonly #failures = new Set<string>();
  readonly #obstacles = new Map<string, Obstacle>();

  constructor(target: AbiTarget, declarations: Party[]) {
    this.#target = target;
    this.#all = declarations;
    this.open = declarations;
  }

  noting({ sources, failures, obstacles = new Map() }: Opened): Source[] {
    for (const [symbol, reason] of obstacles) if (!this.#obstacles.has(symbol)) this.#obstacles.set(symbol, reason);
    for (const failure of failures) this.#failures.add(failure);
    return sources;
  }

  /** Whatever is among `parties` is the last word, so the search for the rest can go on at once. */
  settle(parties: ReadonlyMap<string, Party>): Promise<void> {
    const compared = this.attempt(parties);
    this.open = this.open.filter(({ entry }) => !parties.has(unversioned(entry)));
    return compared;
  }

  /** A party whose type is not known leaves its declaration open. */
  async attempt(parties: ReadonlyMap<string, Party>): Promise<void> {
    const pairings = this.open.flatMap((declaration): Pair<Party>[] => {
      const other = parties.get(unversioned(declaration.entry));
      return other ? [[declaration, other]] : [];
    });
    const closed = new Set<Entry>();
    for (const check of await checkPairings(pairings, this.#target)) {
      const { entry } = check.declaration;
      if (check.sides?.[1].type.kind !== "unknown") closed.add(entry);
      if (closed.has(entry) || check.failure || !this.#checks.has(entry)) this.#checks.set(entry, check);
    }
    this.open = this.open.filter(({ entry }) => !closed.has(entry));
  }

  /** A header that sends a name to another symbol says nothing of the symbol that has the name. */
  async noteRenamed(source: Source, compiled: ReadonlyMap<string, Party>): Promise<void> {
    if (this.open.length === 0 || !source.renamed) return;
    const others = await source.renamed(this.open.map(({ entry }) => entry.symbol)).catch((error: unknown) => {
      this.#failures.add(reasonOf(error));
      return [];
    });
    const pairings = this.open.flatMap((declaration, at): Pair<Party>[] => {
      const entry = others[at];
      // A library may have a function of its own where C takes a short cut to libc's.
      const isShortCut = entry && compiled.has(declaration.entry.symbol) && !compiled.has(entry.symbol) && entry.system;
      return entry && !isShortCut ? [[declaration, { source, entry }]] : [];
    });
    for (const check of await checkPairings(pairings, this.#target)) {
      const [own, other] = [check.declaration.entry.symbol, check.sides?.[1].entry.symbol];
      const phrases = [`\`${own}\``, `\`${other}\``] as const;
      this.#checks.set(check.declaration.entry, {
        ...check,
        differences: [
          { code: "renamed", severity: "warning", heuristic: true, path: [], verb: "calls the symbol", phrases },
        ],
        gaps: [`${source.name} describes only \`${other}\`, to which it sends this name`],
      });
    }
    this.open = this.open.filter((party) => !pairings.some(([declaration]) => declaration === party));
  }

  results(): SymbolCheck[] {
    const open = new Set(this.open);
    const [failure] = this.#failures;
    return this.#all.map((declaration): SymbolCheck => {
      const check = this.#checks.get(declaration.entry);
      const obstacle = open.has(declaration) ? this.#obstacles.get(unversioned(declaration.entry)) : undefined;
      const own = obstacle?.failed ? obstacle.reason : undefined;
      if (check) return obstacle && !check.failure ? { ...check, gaps: [obstacle.reason], failure: own } : check;
      const reasons = ["no source, header or debug information in the link describes it", ...this.#failures];
      const gaps = [[...reasons, ...(obstacle ? [obstacle.reason] : [])].join("; ")];
      return { declaration, sides: undefined, differences: [], gaps, failure: failure ?? own };
    });
  }
}
