import { memoize, memoizeWeakly } from "../base/collections.js";
import type { Position } from "../base/diagnostic.js";
import type { FileView } from "../base/files/file-view.js";
import { lineFinder } from "../base/lines.js";
import type { Place } from "./types.js";

const linesOf = memoizeWeakly((files: FileView) => memoize((file: string) => files.text(file).split("\n")));

const LONGEST_PROTOTYPE = 40;

/**
 * Narrows a line of C or LLVM IR to a name in it, or to one of the parameters after the name. A macro may have made
 * the name; the first parentheses are then taken for the list only where the macro plainly stands for the name alone.
 */
export function positionIn(files: FileView, { file, line }: Place, name: string, parameter?: number): Position {
  const lines = linesOf(files)(file).slice(line - 1, line - 1 + LONGEST_PROTOTYPE);
  const first = lines[0] ?? "";
  const words = [...first.matchAll(/[\w$.]+/g)];
  const wanted = name.split(" ").at(-1) ?? name;
  // GMP's `mpf_set_si` is a macro for `__gmpf_set_si`.
  const word =
    words.find((found) => found[0] === wanted) ??
    words.find((found) => wanted.endsWith(found[0]) && /^\s*\(/.test(first.slice(found.index + found[0].length)));
  if (!word) return { file, line, column: first.length - first.trimStart().length + 1, length: first.trim().length };

  const text = lines.join("\n");
  const nameEnd = word.index + word[0].length;
  const [start, end] = parameterSpan(text, nameEnd, parameter) ?? [word.index, nameEnd];
  const within = lineFinder(text)(start);
  return { file, line: line + within.line - 1, column: within.column, length: end - start };
}

function parameterSpan(text: string, from: number, wanted: number | undefined): [number, number] | undefined {
  const opening = /^\s*\((?!\()/.exec(text.slice(from));
  if (!opening || wanted === undefined) return undefined;
  const listStart = from + opening[0].length;
  let [start, depth, index] = [listStart, 0, 0];
  for (const match of text.slice(listStart).matchAll(/\/\*[\s\S]*?\*\/|\/\/.*|[(){},]/g)) {
    const [mark, at] = [match[0], listStart + match.index];
    if (depth === 0 && (mark === "," || mark === ")")) {
      const piece = text.slice(start, at);
      const lead = /^(?:\s|\/\*[\s\S]*?\*\/|\/\/.*)*/.exec(piece)?.[0].length ?? 0;
      if (index++ === wanted) return [start + lead, start + piece.trimEnd().length];
      if (mark === ")") return undefined;
      start = at + 1;
    } else if (mark.length === 1 && mark !== ",") depth += "({".includes(mark) ? 1 : -1;
  }
  return undefined;
}
