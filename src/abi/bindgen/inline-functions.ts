// A function that a header defines as `static` or `inline` has no symbol, so Rust calls it through a wrapper in C.
// The wrappers are copied from the preprocessed declarations. That works with every release of bindgen and every type.

import { after, type Range } from "../../scan/tokens.js";
import { type Declarator, parameterNames } from "../c/declarator.js";
import type { CToken, Preprocessed } from "../c/preprocessed.js";
import type { TopLevel } from "./declarations.js";

export interface InlineFunction {
  name: string;
  /** The header that defines it. */
  file: string;
  /** The text of its declaration on each side of the name, without the words that make it inline. */
  before: string;
  after: string;
  parameters: string[];
}

const LINKAGE_WORD = /^(static|extern|(__)?inline(__)?|__forceinline|__extension__)$/;
const ATTRIBUTE_WORD = /^(__attribute(__)?|__declspec)$/;

/** Variadic functions are left out, since C cannot pass their arguments on. */
export function inlineFunctions(source: Preprocessed, declarations: readonly TopLevel[]): InlineFunction[] {
  const { tokens, origins, files } = source;
  return declarations.flatMap(({ range, keywords, declarators: [first], hasBody }) => {
    const isInline = first && hasBody && ["static", "inline", "forceinline"].some((word) => keywords.has(word));
    const described = isInline && describe(tokens, range, first);
    if (!described) return [];
    return { ...described, file: files[origins[tokens[first.name]?.line ?? 0]?.[0] ?? 0]?.file ?? "" };
  });
}

function describe(tokens: CToken[], head: Range, declarator: Declarator): Omit<InlineFunction, "file"> | undefined {
  const list = spelled(tokens, declarator.parameters as Range);
  const parameters = list === "void" ? [] : parameterNames(list);
  if (parameters.includes("")) return undefined;
  return {
    name: tokens[declarator.name]?.text ?? "",
    before: withoutLinkage(tokens, { from: head.from, to: declarator.name }),
    after: withoutLinkage(tokens, { from: declarator.name + 1, to: head.to }),
    parameters,
  };
}

/** Of the attributes, the wrapper needs only `target`, without which the function could not be inlined into it. */
function withoutLinkage(tokens: CToken[], { from, to }: Range): string {
  const kept: string[] = [];
  for (let at = from; at < to; ) {
    const word = tokens[at]?.text ?? "";
    const isAttribute = ATTRIBUTE_WORD.test(word);
    const next = Math.min(after(tokens, isAttribute ? at + 1 : at), to);
    const text = spelled(tokens, { from: at, to: next });
    const target = isAttribute && text.match(/\b(?:__)?target(?:__)? ?\([^)]*\)/)?.[0];
    if (target) kept.push(`__attribute__((${target}))`);
    else if (!isAttribute && !LINKAGE_WORD.test(word)) kept.push(text);
    at = next;
  }
  return kept.join(" ");
}

/** An operator such as `<<` is several tokens, so tokens that touch stay together. */
function spelled(tokens: CToken[], { from, to }: Range): string {
  const part = tokens.slice(from, to);
  return part.map(({ text, start }, at) => (at > 0 && part[at - 1]?.end !== start ? ` ${text}` : text)).join("");
}

function head({ before, name, after }: InlineFunction, prefix: string): string {
  return `${before} ${prefix}${name}${after}`;
}

/** Gives what bindgen reads of the wrappers. Each has the name of its function with `prefix` in front. */
export function wrapperPrototypes(functions: readonly InlineFunction[], prefix: string): string {
  return functions.map((one) => `${head(one, prefix)};\n`).join("");
}

const PREAMBLE = `/* rabi wrote this file, so that Rust can call the inline functions of the crate's headers. */
#if defined(__GNUC__) && !defined(_WIN32)
#pragma GCC visibility push(hidden)
#endif
`;

/** The parentheses around the name keep a macro of that name out of the call. */
export function wrapperSource(functions: readonly InlineFunction[], prefix: string): string {
  const definitions = functions.map((one) => {
    const returns = /^(\w+ )*void$/.test(one.before) ? "" : "return ";
    return `${head(one, prefix)} { ${returns}(${one.name})(${one.parameters.join(", ")}); }\n`;
  });
  return PREAMBLE + definitions.join("");
}
