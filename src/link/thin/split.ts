// Decides which archives of a link can move into a shared library without a change in what the program does.
//
// The library is closed: it asks for nothing but the system's libraries and the allocator. It holds every member of its archives,
// so none may act merely by being linked, and no name in it may have a second meaning anywhere in the link.

import { addTo } from "../../base/collections.js";
import type { LinkSummary, Need } from "../../binary/link-summary.js";
import { isDefaultAllocator } from "./shim.js";

export interface Input {
  /** The name that messages give it. */
  name: string;
  summary: LinkSummary;
}

/** A downloaded crate, or one of the standard library's. */
export interface Candidate extends Input {
  /**
   * This is false for a dependency that is declared but that rustc did not load. Moving it too only lets more programs
   * share a library.
   */
  isOnLine: boolean;
  /** The names of the crates whose Rust it may call. One that is no candidate is the user's own. */
  uses: readonly string[];
  isStandard: boolean;
}

export interface LinkToSplit {
  candidates: readonly Candidate[];
  /** All else that the program takes. */
  others: readonly Input[];
  /** The system's libraries and the compiler's builtins, which both sides get. */
  runtime: readonly Input[];
  hasRunPath: boolean;
}

/** rustc defines these in each program, by a global allocator or by its own shim, and the library calls them there. */
export const ALLOCATOR_HOOK = /(^|7___rustc\d+_)__rust_(alloc|dealloc|realloc|no_alloc_shim)/;
/** Each linked file has its own, and it is right that code gets that of the file which it lies in. */
const PER_FILE = ["_GLOBAL_OFFSET_TABLE_", "__dso_handle"];
const DEFINED_BY_LINKER =
  /^(__start_|__stop_|__\w+_array_(start|end)$|__rela?_iplt_|(_?e(nd|text|data)|_DYNAMIC|__(ehdr|executable|bss|data)_start|_start)$)/;
/** The standard library takes the program's arguments here, which glibc passes to a shared library too. */
const STANDARD_CONSTRUCTOR = ".init_array.00099";

/** Gives the candidates that have to stay in the program, each with the reason. */
export function stayingIn(link: LinkToSplit): Map<Candidate, string> {
  const { candidates, others, runtime, hasRunPath } = link;
  const staying = new Map<Candidate, string>();
  const byName = new Map(candidates.map((candidate) => [candidate.name, candidate]));
  const definers = new Map<string, Candidate[]>();
  for (const candidate of candidates)
    for (const symbol of candidate.summary.defines.keys()) addTo(definers, symbol, candidate);
  const keep = (symbol: string, reason: (definer: Candidate) => string | false): void => {
    for (const definer of definers.get(symbol) ?? []) {
      const why = !staying.has(definer) && reason(definer);
      if (why) staying.set(definer, why);
    }
  };

  for (const candidate of candidates) {
    const { specialSections, ambiguous } = candidate.summary;
    const section = [...specialSections].find((name) => !(candidate.isStandard && name === STANDARD_CONSTRUCTOR));
    if (section) staying.set(candidate, `it has the section \`${section}\``);
    else if (ambiguous) staying.set(candidate, `its objects differ on what \`${ambiguous}\` is`);
  }
  const linked = new Set([...candidates.filter(({ isOnLine }) => isOnLine), ...others, ...runtime]);
  for (const input of [...candidates.filter(({ isOnLine }) => !isOnLine), ...linked]) {
    const isLinked = linked.has(input);
    const { defines, needs, isShared } = input.summary;
    for (const symbol of defines.keys()) {
      const yields = (definer: Candidate): boolean => definer !== input && (isLinked || !definer.isOnLine);
      keep(symbol, (definer) => yields(definer) && `${input.name} defines \`${symbol}\` too`);
    }
    for (const [symbol, need] of isLinked ? needs : []) {
      const mustBeNear = (definer: Candidate): boolean =>
        !definer.isOnLine || isShared || need.isWeak || !canCross(need, definer, symbol);
      keep(symbol, (definer) => mustBeNear(definer) && `${input.name} needs \`${symbol}\` in the same file`);
    }
  }

  const otherDefiners = new Map(
    others.flatMap((input) => [...input.summary.defines.keys()].map((name) => [name, input])),
  );
  const obstacleTo = (candidate: Candidate): string | undefined => {
    const moves = (other: Candidate | undefined): boolean => other !== undefined && !staying.has(other);
    const used = candidate.uses.find((name) => !moves(byName.get(name)));
    if (used) return `it uses ${used}`;
    for (const [symbol, { isWeak }] of candidate.summary.needs) {
      if (symbol.startsWith("dladdr") || (hasRunPath && /^dlm?open$/.test(symbol)))
        return `\`${symbol}\` answers by the file that calls it`;
      if (definers.get(symbol)?.some(moves) || ALLOCATOR_HOOK.test(symbol) || PER_FILE.includes(symbol)) continue;
      const defines = ({ summary }: Input): boolean => summary.defines.has(symbol);
      const inProgram = definers.get(symbol)?.find(({ isOnLine }) => isOnLine) ?? otherDefiners.get(symbol);
      if (inProgram) return `it needs \`${symbol}\` of ${inProgram.name}`;
      if (DEFINED_BY_LINKER.test(symbol) || !(isWeak || runtime.some(defines))) return `it needs \`${symbol}\``;
    }
    return undefined;
  };
  for (let before = -1; before < staying.size; ) {
    before = staying.size;
    for (const candidate of candidates) {
      const why = !staying.has(candidate) && obstacleTo(candidate);
      if (why) staying.set(candidate, why);
    }
  }
  return staying;
}

/** Whether a reference would work from another linked file. C may reach data by its distance, which rustc's code does not. */
function canCross({ isHidden, isFromC }: Need, { summary }: Input, symbol: string): boolean {
  const kind = summary.defines.get(symbol);
  return (!isHidden || isDefaultAllocator(symbol)) && (kind === "function" || (kind === "data" && !isFromC));
}
