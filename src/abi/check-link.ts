// Finds, for each declaration in one link, the most trustworthy account of its symbol, and compares the two.
import { LIBC_EXTENTS, type LibcExtent } from "./c/libc-headers.js";
import { checkPairings, type Party, type SymbolCheck } from "./check.js";
import type { Pair } from "./compare/difference.js";
import type { AbiTarget } from "./compare/target.js";
import type { Entry, Source } from "./source.js";

/** The sources that could be opened, and why any other could not. */
export interface Opened {
  sources: Source[];
  failures: string[];
}

/** Each function is called only if some declaration is still unmatched, so that nothing is read in vain. */
export interface LinkSources {
  target: AbiTarget;
  /** Whether no later link can add a definition. */
  isProgram: boolean;
  /** The crates and `.ll` files whose declarations are checked. */
  declaring: Source[];
  /** The C and C++ sources whose prototypes are checked. */
  prototyping: Source[];
  /** What the link's other C and C++ sources define, which only C calls. */
  unread: ReadonlySet<string>;
  /** Everything else with source that may define one of `symbols`. */
  defining(symbols: ReadonlySet<string>): Promise<Opened>;
  libraries(): Promise<Opened>;
  headers(): Promise<Opened>;
  libc(extent: LibcExtent): Promise<Opened>;
}

export async function checkLink(link: LinkSources): Promise<SymbolCheck[]> {
  const search = new Search(link.target, link.declaring.flatMap(declarationsOf));
  const prototypes = link.prototyping.flatMap(declarationsOf).filter(({ entry }) => !link.unread.has(entry.symbol));
  if (search.open.length + prototypes.length === 0) return [];

  const own = index([...link.declaring, ...link.prototyping], isDefinition);
  const missing = [...search.open, ...prototypes].filter(({ entry }) => !entry.system && !own.has(entry.symbol));
  const others = search.noting(await link.defining(new Set(missing.map(({ entry }) => entry.symbol))));
  const definitions = index([...link.declaring, ...link.prototyping, ...others], isDefinition);
  const inC = new Set(link.prototyping);
  // C checks its own calls through its headers; what the link does not define at all may be libc's.
  const crossing = new Search(
    link.target,
    prototypes.filter(({ entry }) => {
      const definition = definitions.get(entry.symbol);
      return definition ? !inC.has(definition.source) : !entry.system;
    }),
  );
  await Promise.all([search.settle(definitions), crossing.settle(definitions), searchFurther(link, search, crossing)]);
  return [...search.results(), ...crossing.results().filter(({ sides }) => sides)];
}

/** For what the link's sources do not define. `crossing` has the prototypes of C, `search` all other declarations. */
async function searchFurther(link: LinkSources, search: Search, crossing: Search): Promise<void> {
  if (search.open.length + crossing.open.length === 0) return;
  const compiled = index(search.noting(await link.libraries()), isDefinition);
  await search.attempt(compiled);
  if (search.open.length > 0) await search.attempt(index(search.noting(await link.headers())));
  // A library's own `index` or `error` is not libc's.
  const elsewhere = search.open.filter(({ entry }) => comesFromOutside(entry, link));
  const taken = new Set([...compiled.keys(), ...elsewhere.map(({ entry }) => entry.symbol)]);
  const isFree = ({ entry }: Party): boolean => !taken.has(entry.symbol);
  for (const extent of LIBC_EXTENTS) {
    if (!search.open.some(isFree) && !crossing.open.some(isFree)) break;
    const libc = index(search.noting(await link.libc(extent)), ({ symbol }) => !taken.has(symbol));
    await Promise.all([search.attempt(libc), crossing.attempt(libc)]);
  }
  await search.attempt(index(link.prototyping, ({ system }) => !system));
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

  constructor(target: AbiTarget, declarations: Party[]) {
    this.#target = target;
    this.#all = declarations;
    this.open = declarations;
  }

  noting({ sources, failures }: Opened): Source[] {
    for (const failure of failures) this.#failures.add(failure);
    return sources;
  }

  /** Whatever is among `parties` is the last word, so the search for the rest can go on at once. */
  settle(parties: ReadonlyMap<string, Party>): Promise<void> {
    const compared = this.attempt(parties);
    this.open = this.open.filter(({ entry }) => !parties.has(entry.symbol));
    return compared;
  }

  /** A party whose type is not known leaves its declaration open. */
  async attempt(parties: ReadonlyMap<string, Party>): Promise<void> {
    const pairings = this.open.flatMap((declaration): Pair<Party>[] => {
      const other = parties.get(declaration.entry.symbol);
      return other ? [[declaration, other]] : [];
    });
    const closed = new Set<Entry>();
    for (const check of await checkPairings(pairings, this.#target)) {
      const { entry } = check.declaration;
      if (check.sides?.[1].type.kind !== "unknown") closed.add(entry);
      if (closed.has(entry) || !this.#checks.has(entry)) this.#checks.set(entry, check);
    }
    this.open = this.open.filter(({ entry }) => !closed.has(entry));
  }

  results(): SymbolCheck[] {
    const reason = ["no source, header or debug information in the link describes it", ...this.#failures].join("; ");
    return this.#all.map(
      (declaration) =>
        this.#checks.get(declaration.entry) ?? { declaration, sides: undefined, differences: [], gaps: [reason] },
    );
  }
}
