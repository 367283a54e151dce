import { unique } from "../../base/collections.js";
import { type PointerType, type Type, type Unaliased, unaliased } from "../types.js";
import { alignmentDifference } from "./alignment.js";
import { compareArrays, isArrayForScalar, withoutOpenEnds } from "./arrays.js";
import { upToMarker } from "./cut-short.js";
import type { CompareOptions, Comparer, Comparison, Difference, Pair, Site } from "./difference.js";
import { isLentByDefinition } from "./direction.js";
import { counterNotes } from "./enums.js";
import { hazardOf } from "./hazards.js";
import { isSameType } from "./identity.js";
import { compareLayouts } from "./layouts.js";
import { comparePointees } from "./pointees.js";
import { kindDifference, reprDifference, scalarDifference, sizeDifference } from "./scalars.js";
import { essence, isScalar, lacksLayout, quoted, soleField } from "./shapes.js";
import { compareSignatures } from "./signatures.js";
import { compareStatics } from "./statics.js";
import { passing } from "./target.js";

/** Compares the types of a symbol's declaration and of its definition. */
export function compareSymbol(types: Pair<Type>, options: CompareOptions): Comparison {
  return new SymbolComparer(options).run(types);
}

class SymbolComparer implements Comparer {
  readonly options: CompareOptions;
  readonly #differences: Difference[] = [];
  readonly #gaps: string[] = [];
  readonly #notes: string[] = [];
  /** What pointers lead to is compared last, nearest first, so that a difference is reported by its shortest path. */
  readonly #pointers: [Pair<PointerType>, Site][] = [];
  /**
   * The pairs of pointees that were compared. The flag is set while a pair was met only in memory that the definition
   * made, where a shorter struct is no error.
   */
  readonly #visited = new Map<Type, Map<Type, boolean>>();

  constructor(options: CompareOptions) {
    this.options = options;
  }

  run(types: Pair<Type>): Comparison {
    const site = { path: [] };
    const [a, b] = [unaliased(types[0]), unaliased(types[1])];
    if (a.kind === "function" && b.kind === "function") compareSignatures(this, [a, b], site);
    else if (!this.#isSettled(types, site)) compareStatics(this, types, site);
    for (const [pointers, at] of this.#pointers) this.#pointees(pointers, at);
    return { differences: this.#differences, gaps: this.#gaps, notes: unique(this.#notes) };
  }

  report(difference: Difference): void {
    this.#differences.push(difference);
  }

  leaveOut(reason: string): void {
    this.#gaps.push(reason);
  }

  fails(work: () => void): boolean {
    const before = this.#differences.length;
    work();
    return this.#differences.slice(before).some(({ severity }) => severity === "error");
  }

  passes(work: () => void): boolean {
    const lists = [this.#differences, this.#gaps, this.#notes, this.#pointers];
    const lengths = lists.map((list) => list.length);
    if (!this.fails(work)) return true;
    for (const [index, list] of lists.entries()) list.length = lengths[index] as number;
    return false;
  }

  /** Whether nothing is left to compare, because a side is not known or because names decide. */
  #isSettled(types: Pair<Type>, { path }: Site): boolean {
    const unknown = types.map(essence).find((type) => type.kind === "unknown");
    const [a, b] = types;
    if (this.options.bothRust && isSameType(types)) return true;
    if (unknown) this.leaveOut(unknown.reason);
    else if (this.options.exact) {
      const whole = [`\`${a.name}\``, `${a.name === b.name ? "another " : ""}\`${b.name}\``] as const;
      const phrases = quoted(a) === quoted(b) ? whole : ([quoted(a), quoted(b)] as const);
      this.report({ code: "type", severity: "error", path, verb: "is", phrases, types });
    }
    return Boolean(unknown || this.options.exact);
  }

  value(types: Pair<Type>, site: Site): void {
    if (this.#isSettled(types, site)) return;
    const bare = [essence(types[0]), essence(types[1])] as const;
    const [a, b] = bare;
    if (a.kind === "opaque" || b.kind === "opaque") {
      this.leaveOut(`${quoted(a.kind === "opaque" ? a : b)} is declared but not defined`);
    } else if (lacksLayout(a) || lacksLayout(b)) {
      const agrees = this.passes(() => this.#contents(types, bare, site));
      this.report(reprDifference(bare, site, agrees));
    } else this.#contents(types, bare, site);
  }

  #contents(types: Pair<Type>, bare: Pair<Unaliased>, site: Site): void {
    const [a, b] = bare;
    if (isScalar(a) && isScalar(b)) {
      const { rustSide, target } = this.options;
      const difference =
        scalarDifference(types, site, target) ?? (rustSide !== undefined && hazardOf(types, site, rustSide));
      if (difference) this.report(difference);
      if (a.kind === "enum" && b.kind === "enum") this.#notes.push(...counterNotes([a, b]));
      if (a.kind === "pointer" && b.kind === "pointer" && a.size === b.size) this.#pointers.push([[a, b], site]);
    } else if (a.kind === "array" && b.kind === "array") {
      compareArrays(this, types, [a, b], site);
    } else if (bare.some(({ kind }) => kind === "void" || kind === "function") || isArrayForScalar(bare, site)) {
      this.report(kindDifference(types, site));
    } else if (site.referenced && a.kind === "union" && b.kind === "union" && a.size > b.size) {
      // The definition touches only the start of a wider union.
      if (!this.fails(() => compareLayouts(this, bare, site)))
        this.report({ ...sizeDifference(types, site), severity: "warning" });
    } else if (a.size !== b.size && (isScalar(a) || isScalar(b) || a.kind === "union" || b.kind === "union")) {
      this.report(sizeDifference(types, site));
    } else this.#aggregates(types, bare, site);
  }

  #aggregates(types: Pair<Type>, bare: Pair<Unaliased>, site: Site): void {
    const start = site.referenced ? upToMarker(bare) : undefined;
    if (start) {
      compareLayouts(this, start, site);
      return;
    }
    const compared = site.referenced ? withoutOpenEnds(bare, site) : bare;
    const before = this.#differences.length;
    if (this.fails(() => compareLayouts(this, compared, site))) return;
    if (compared[0].size !== compared[1].size) {
      const isReported = this.#differences.slice(before).some(({ code }) => code === "field");
      if (!isReported) this.report(sizeDifference(types, site));
      return;
    }
    const misaligned = bare.some(isScalar) ? undefined : alignmentDifference(types, site);
    if (misaligned) this.report(misaligned);
    // A wrapper from another crate may be transparent or not.
    if (!site.passed || bare.some((type) => "repr" in type && type.repr === "unknown" && soleField(type))) return;
    const [first = "", second = ""] = bare.map((type) => passing(type, site.passed === "result", this.options.target));
    if (first !== second) {
      this.report({
        code: "layout",
        severity: "error",
        path: site.path,
        verb: "is passed",
        phrases: [first, second],
        types,
      });
    }
  }

  #pointees(pointers: Pair<PointerType>, site: Site): void {
    const [a, b] = [essence(pointers[0].target), essence(pointers[1].target)];
    const seen = this.#visited.get(a) ?? new Map<Type, boolean>();
    const isLent = isLentByDefinition([...site.path, { kind: "pointee" }]);
    if (seen.has(b) && (isLent || !seen.get(b) || a.size >= b.size)) return;
    if (!isScalar(a)) this.#visited.set(a, seen.set(b, isLent));
    comparePointees(this, pointers, site);
  }
}
