// Why a declaration met nothing to compare it with, where that is no gap in the check.

import { distance } from "fastest-levenshtein";
import { lazy } from "../base/collections.js";
import { nearNames } from "../base/suggest.js";
import type { Occurrence, SymbolCheck } from "./check.js";
import type { LinkSources } from "./check-link.js";
import { type Entry, unversioned } from "./source.js";

/** `dgemm_`, and gfortran's name for a procedure of a module. */
const FORTRAN_NAME = /^(?:[a-z][a-z\d_]*_|__[a-z]\w*_MOD_[a-z]\w*)$/;

const NAMED_LIBRARY = "installed library that the crate names";
const UNKNOWN_LIBRARY =
  "it is loaded from a library that is not installed, or not named in the source; name that, or its `headers`, under `[native]`";

/** `defined` has the symbols of the link's sources and libraries. */
export async function withCauses(
  checks: SymbolCheck[],
  link: LinkSources,
  defined: readonly ReadonlyMap<string, Occurrence>[],
): Promise<SymbolCheck[]> {
  const isUnmatched = ({ sides, failure, declaration }: SymbolCheck): boolean =>
    !sides && !failure && !comesFromOutside(declaration.entry, link);
  const unmatched = checks.filter(isUnmatched).map(({ declaration }) => unversioned(declaration.entry));
  const system = unmatched.length > 0 ? await link.system?.() : undefined;
  const unseen = new Set(system && (await link.definedUnseen?.(unmatched)));
  // The name that was meant is hardly declared too.
  const candidates = lazy(() => {
    const declared = new Set(checks.map(({ declaration }) => unversioned(declaration.entry)));
    return [...defined.flatMap((occurrences) => [...occurrences.keys()]), ...(system ?? [])].filter(
      (name) => !declared.has(name),
    );
  });
  return checks.map((check) => {
    const symbol = unversioned(check.declaration.entry);
    if (isUnmatched(check) && link.loading?.isLibraryKnown === false) return { ...check, gaps: [UNKNOWN_LIBRARY] };
    if (isUnmatched(check) && system && !system.has(symbol) && !unseen.has(symbol)) {
      const notLinked = lazy(() => nearNames(symbol, candidates()).find((name) => isSlip(symbol, name)));
      return { ...check, notLinked, gaps: [`no ${link.loading ? NAMED_LIBRARY : "linked library"} defines it`] };
    }
    const other = check.sides?.[1];
    if (other?.type.kind !== "unknown" || check.failure || !FORTRAN_NAME.test(symbol)) return check;
    const gap = `${other.source.name} has it under a name such as Fortran's compilers give, and Fortran is not read`;
    return { ...check, fortran: true, gaps: [gap] };
  });
}

/**
 * Whether `symbol` may be a misspelling of `name`. The limit is tight, since the long names of one library have most
 * letters in common.
 */
function isSlip(symbol: string, name: string): boolean {
  return distance(symbol.toLowerCase(), name.toLowerCase()) <= Math.max(2, symbol.length / 4.5);
}

/** A WebAssembly module's host defines its imports, and a library's program what it declares in `extern "Rust"`. */
export function comesFromOutside({ imported, exact }: Entry, { target, isProgram }: LinkSources): boolean {
  return Boolean((imported && target.arch.startsWith("wasm")) || (exact && !isProgram));
}
