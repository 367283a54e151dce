// Declarations that wait for an account of their symbols, and the checks of those that have met one.

import type { Occurrence, SymbolCheck } from "./check.js";
import { checkPairings } from "./check.js";
import type { Pair } from "./compare/difference.js";
import type { AbiTarget } from "./compare/target.js";
import { reasonOf } from "./inspection.js";
import type { Entry, Source } from "./source.js";
import { unversioned } from "./source.js";

/** The sources that could be opened, and why any other could not. */
export interface Opened {
  sources: Source[];
  failures: string[];
  /** The failures that concern only some symbols, by symbol. */
  obstacles?: ReadonlyMap<string, Obstacle>;
}

export interface Obstacle {
  reason: string;
  /** Whether the check broke down, and did not merely lack a header. */
  failed: boolean;
}

export class Search {
  /** The declarations for which nothing with a type has been found. */
  open: Occurrence[];
  readonly #all: readonly Occurrence[];
  readonly #target: AbiTarget;
  readonly #checks = new Map<Entry, SymbolCheck>();
  readonly #failures = new Set<string>();
  readonly #obstacles = new Map<string, Obstacle>();

  constructor(target: AbiTarget, declarations: Occurrence[]) {
    this.#target = target;
    this.#all = declarations;
    this.open = declarations;
  }

  noting({ sources, failures, obstacles = new Map() }: Opened): Source[] {
    for (const [symbol, reason] of obstacles) if (!this.#obstacles.has(symbol)) this.#obstacles.set(symbol, reason);
    for (const failure of failures) this.#failures.add(failure);
    return sources;
  }

  /**
   * The search ends for each declaration that has one of `occurrences`, even of unknown type, so that it can go on for
   * the rest at once.
   */
  settle(occurrences: ReadonlyMap<string, Occurrence>): Promise<void> {
    const compared = this.attempt(occurrences);
    this.open = this.open.filter(({ entry }) => !occurrences.has(unversioned(entry)));
    return compared;
  }

  /** An occurrence whose type is not known leaves its declaration open. */
  async attempt(occurrences: ReadonlyMap<string, Occurrence>): Promise<void> {
    const pairings = this.open.flatMap((declaration): Pair<Occurrence>[] => {
      const other = occurrences.get(unversioned(declaration.entry));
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
  async noteRenamed(source: Source, compiled: ReadonlyMap<string, Occurrence>): Promise<void> {
    if (this.open.length === 0 || !source.renamed) return;
    const others = await source.renamed(this.open.map(({ entry }) => entry.symbol)).catch((error: unknown) => {
      this.#failures.add(reasonOf(error));
      return [];
    });
    const pairings = this.open.flatMap((declaration, at): Pair<Occurrence>[] => {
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
    this.open = this.open.filter((occurrence) => !pairings.some(([declaration]) => declaration === occurrence));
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
