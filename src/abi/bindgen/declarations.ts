// The declarations of preprocessed C, and those among them that Rust cannot use.

import { after, type Range, splitAtCommas } from "../../scan/tokens.js";
import { type Declaration, readDeclaration } from "../c/declarator.js";
import type { CToken } from "../c/preprocessed.js";

export interface TopLevel extends Declaration {
  /** It ends before the `;`, or before a function's body. */
  range: Range;
  hasBody: boolean;
}

export function topLevelDeclarations(tokens: readonly CToken[]): TopLevel[] {
  const typedefs = new Set<string>();
  const found: TopLevel[] = [];
  for (let from = 0, at = 0; at < tokens.length; at = after(tokens, at)) {
    const end = tokens[at]?.text;
    if (end !== ";" && end !== "{") continue;
    const range = { from, to: at };
    const declaration = readDeclaration(tokens, range, (name) => typedefs.has(name));
    const { keywords, declarators } = declaration;
    const hasBody = end === "{";
    // These braces hold the members of a type, or an initialiser.
    if (hasBody && (!declarators[0]?.parameters || keywords.has("typedef"))) continue;
    if (keywords.has("typedef")) for (const { name } of declarators) typedefs.add(tokens[name]?.text ?? "");
    found.push({ ...declaration, range, hasBody });
    from = after(tokens, at);
  }
  return found;
}

const THREAD_LOCAL = ["thread", "thread_local", "_Thread_local"];
const WIDE_FLOATS = ["__float128", "_Float128", "__float80", "_Float64x"];

/**
 * bindgen declares a thread-local variable as a plain one, and passes a `long double` as an integer. Any use of either would
 * be wrong, and the boundary check would refuse bindings that nobody can edit.
 */
export function unusableNames(tokens: readonly CToken[], declarations: readonly TopLevel[]): string[] {
  const wideTypes = new Set(WIDE_FLOATS);
  const isWideValue = ({ from, to }: Range): boolean => {
    const words: string[] = [];
    for (let at = from; at < to; at = after(tokens, at)) words.push(tokens[at]?.text ?? "");
    const isIndirect = words.includes("*") || words.includes("[");
    return (
      !isIndirect && ((words.includes("long") && words.includes("double")) || words.some((word) => wideTypes.has(word)))
    );
  };
  return declarations.flatMap(({ range, keywords, declarators }) =>
    declarators.flatMap(({ name: at, parameters, indirect }) => {
      const name = tokens[at]?.text ?? "";
      const isWide = !indirect && isWideValue({ from: range.from, to: declarators[0]?.name ?? at });
      if (keywords.has("typedef")) {
        if (isWide && !parameters) wideTypes.add(name);
        return [];
      }
      if (!parameters) return THREAD_LOCAL.some((word) => keywords.has(word)) ? name : [];
      return isWide || splitAtCommas(tokens, parameters).some(isWideValue) ? name : [];
    }),
  );
}

const TAG_WORDS = ["struct", "union", "enum"];

/**
 * Gives the typedefs that have the name of a tag and another type, as in `typedef struct node *node`. Rust has one name
 * for both.
 */
export function typedefsNamedLikeTags(tokens: readonly CToken[], declarations: readonly TopLevel[]): CToken[] {
  const tagsIn = (part: readonly CToken[]): string[] =>
    part.flatMap(({ text }, at) => (TAG_WORDS.includes(part[at - 1]?.text ?? "") ? text : []));
  const tags = new Set(tagsIn(tokens));
  return declarations.flatMap(({ range, keywords, declarators }) =>
    (keywords.has("typedef") ? declarators : []).flatMap(({ name: at, indirect, parameters }) => {
      const name = tokens[at] as CToken;
      const isPlain = !indirect && !parameters && tokens[at + 1]?.text !== "[";
      const isAlias = (): boolean => isPlain && tagsIn(tokens.slice(range.from, at))[0] === name.text;
      return tags.has(name.text) && !isAlias() ? name : [];
    }),
  );
}
