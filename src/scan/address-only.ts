// Finds the foreign functions that a crate declares only to take their address, as bridge generators do.

import { addTo, lazy } from "../base/collections.js";
import type { Node } from "./syntax.js";
import type { Range, Token } from "./tokens.js";
import { nameOf } from "./tokens.js";

/** Gives a test of whether each use of a function's name in `scope` casts it to a raw pointer or a number. */
export function addressUses(tokens: readonly Token[]): (node: Node, scope: Range) => boolean {
  const isCast = (index: number): boolean => {
    if (tokens[index + 1]?.text !== "as") return false;
    // A macro gives `usize` its whole path.
    let last = index + 2;
    while (tokens[last]?.text === "::" || tokens[last + 1]?.text === "::") last++;
    return /^(\*|[ui](size|64|32))$/.test(tokens[last]?.text ?? "");
  };
  const usesByName = lazy(() => {
    const cast = new Set(tokens.filter((token, index) => token.kind === "word" && isCast(index)).map(nameOf));
    const uses = new Map<string, number[]>();
    for (const [index, token] of tokens.entries()) {
      if (token.kind === "word" && cast.has(nameOf(token)) && tokens[index - 1]?.text !== "fn")
        addTo(uses, nameOf(token), index);
    }
    return uses;
  });
  return ({ name }, { from, to }) => {
    const uses =
      usesByName()
        .get(name)
        ?.filter((index) => from <= index && index < to) ?? [];
    return uses.length > 0 && uses.every(isCast);
  };
}
