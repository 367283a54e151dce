// Whether a file's macros could write an extern block or an unmangled item into the crate that calls them.
import { after, stringValue, type Token, tokenize } from "./tokens.js";

export type BoundarySign = "externBlock" | "unmangled";

/** Anything in a `proc-macro` crate may end up in its output, the content of strings too. */
export function signsInMacros(text: string, isProcMacro: boolean): BoundarySign[] {
  if (!(isProcMacro || text.includes("macro_export")) || !/\bextern\b|no_mangle|export_name/.test(text)) return [];
  const tokens = tokenize(text);
  if (isProcMacro)
    return signsIn(tokens).concat(tokens.flatMap((token) => signsIn(tokenize(stringValue(token) ?? ""))));
  return tokens.flatMap((token, index) => {
    if (token.text !== "macro_export") return [];
    let start = index;
    while (start < tokens.length && tokens[start]?.text !== "macro_rules") start++;
    return signsIn(tokens.slice(start, after(tokens, start + 3)));
  });
}

function signsIn(tokens: readonly Token[]): BoundarySign[] {
  return tokens.flatMap(({ text }, index): BoundarySign[] => {
    if (text === "no_mangle" || text === "export_name") return ["unmangled"];
    if (text !== "extern") return [];
    // The convention is a string, or a variable of the macro.
    const next = tokens[index + 1];
    const convention = next?.kind === "string" ? 1 : next?.text === "$" || next?.text === "#" ? 2 : 0;
    return tokens[index + 1 + convention]?.text === "{" ? ["externBlock"] : [];
  });
}
