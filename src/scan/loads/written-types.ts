// Whether a type, as it is written, could be that of a loaded function. rustc has the last word on what it is.

import { after, findInTypes, nameOf, type Range, splitAtCommas, type Token } from "../tokens.js";

export interface WrittenType {
  /** Without what is wrapped around it, such as `Option`, `Result` or `Symbol`. */
  text: string;
  /** The convention of a function pointer, also behind the crate's aliases. Undefined for any other type. */
  convention: "foreign" | "Rust" | undefined;
  parameterNames: string[];
}

/** Aliases may form a circle, since namesakes in different modules are not told apart. */
const MOST_STEPS = 8;

/** `aliases` has what each of the crate's type aliases stands for. */
export function writtenType(tokens: readonly Token[], whole: Range, aliases: ReadonlyMap<string, Range>): WrittenType {
  let shown = unwrapped(tokens, whole);
  let range = shown;
  for (let step = 0; step < MOST_STEPS && !startsFunction(tokens, range); step++) {
    const last = tokens[range.to - 1];
    const target = last && tokens[range.from]?.text !== "*" && aliases.get(nameOf(last));
    if (!target) break;
    range = unwrapped(tokens, target);
    // rustc cannot see through a wrapper such as `Symbol`, which the alias has.
    if (range.from !== target.from && tokens[target.from]?.text !== "Option") shown = range;
  }
  const keyword = findInTypes(tokens, range, "fn");
  const isFunction = startsFunction(tokens, range);
  const isForeign = findInTypes(tokens, { from: range.from, to: keyword }, "extern") < keyword;
  const list = { from: keyword + 2, to: after(tokens, keyword + 1) - 1 };
  return {
    text: textOf(tokens.slice(shown.from, shown.to)),
    convention: isFunction ? (isForeign ? "foreign" : "Rust") : undefined,
    parameterNames: (isFunction ? splitAtCommas(tokens, list) : []).map(({ from }) =>
      tokens[from + 1]?.text === ":" ? nameOf(tokens[from] as Token) : "_",
    ),
  };
}

function startsFunction(tokens: readonly Token[], { from }: Range): boolean {
  return /^(unsafe|extern|fn|for)$/.test(tokens[from]?.text ?? "");
}

function unwrapped(tokens: readonly Token[], range: Range): Range {
  const isPath = tokens[range.from]?.kind === "word" || tokens[range.from]?.text === "::";
  if (!isPath || startsFunction(tokens, range) || tokens[range.to - 1]?.text !== ">") return range;
  const list = { from: findInTypes(tokens, range, "<") + 1, to: range.to - 1 };
  const first = splitAtCommas(tokens, list).find(({ from }) => tokens[from]?.kind !== "lifetime");
  return first ? unwrapped(tokens, first) : range;
}

/** The lifetimes of the item around it mean nothing where the type is probed. */
function textOf(tokens: readonly Token[]): string {
  const bindsLifetimes = tokens.some(({ text }) => text === "for");
  return tokens.map(({ kind, text }) => (kind === "lifetime" && !bindsLifetimes ? "'static" : text)).join(" ");
}
