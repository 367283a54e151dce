// Whether a file's macros could write an extern block, an unmangled item or a call of a loader into the crate that calls them.
import { LOADER } from "./prescan.js";
import { after, stringValue, type Token, tokenize } from "./tokens.js";

export type BoundaryMarker = "externBlock" | "unmangled" | "loader";

/** Anything in a `proc-macro` crate may end up in its output, the content of strings too. */
export function markersInMacros(text: string, isProcMacro: boolean): BoundaryMarker[] {
  if (!isProcMacro && !text.includes("macro_export")) return [];
  if (!/\bextern\b|no_mangle|export_name/.test(text) && !LOADER.test(text)) return [];
  const tokens = tokenize(text);
  if (isProcMacro)
    return markersIn(tokens).concat(tokens.flatMap((token) => markersIn(tokenize(stringValue(token) ?? ""))));
  return tokens.flatMap((token, index) => {
    if (token.text !== "macro_export") return [];
    let start = index;
    while (start < tokens.length && tokens[start]?.text !== "macro_rules") start++;
    return markersIn(tokens.slice(start, after(tokens, start + 3)));
  });
}

function markersIn(tokens: readonly Token[]): BoundaryMarker[] {
  return tokens.flatMap(({ text }, index): BoundaryMarker[] => {
    if (text === "no_mangle" || text === "export_name") return ["unmangled"];
    if (tokens[index]?.kind === "word" && LOADER.test(text)) return ["loader"];
    if (text !== "extern") return [];
    // The convention is a string, or a variable of the macro.
    const next = tokens[index + 1];
    const convention = next?.kind === "string" ? 1 : next?.text === "$" || next?.text === "#" ? 2 : 0;
    return tokens[index + 1 + convention]?.text === "{" ? ["externBlock"] : [];
  });
}
