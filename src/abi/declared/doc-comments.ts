import { attributesNamed } from "../../scan/item-parts.js";
import { attributesAt, type Syntax } from "../../scan/syntax.js";
import { commentEnd } from "../../scan/tokens.js";

/** Gives the documentation of what starts at the token `from`: its comments and `#[doc]` attributes, in their order. */
export function docsAt({ text, tokens }: Syntax, from: number): string {
  const gapBefore = (index: number): string[] =>
    docComments(text.slice(tokens[index - 1]?.end ?? 0, tokens[index]?.start));
  const { attributes, next } = attributesAt(tokens, from);
  const lines = [
    ...attributes.flatMap((range) => [
      ...gapBefore(range.from - 2),
      ...attributesNamed(tokens, [range], "doc").flatMap(({ value }) => value?.split("\n") ?? []),
    ]),
    ...gapBefore(next),
  ];
  const indent = lines.reduce((least, line) => (line.trim() ? Math.min(least, line.search(/\S/)) : least), Infinity);
  return lines
    .map((line) => line.slice(indent).trimEnd())
    .join("\n")
    .replace(/^\n+|\n+$/g, "");
}

export function isHidden({ tokens }: Syntax, from: number): boolean {
  return attributesNamed(tokens, attributesAt(tokens, from).attributes, "doc").some(({ list }) =>
    list.some((part) => tokens[part.from]?.text === "hidden"),
  );
}

/** Gives the lines of the outer doc comments in text that holds only comments and space. */
function docComments(gap: string): string[] {
  const lines: string[] = [];
  const marks = /\/\/[^\n]*|\/\*/g;
  for (let mark = marks.exec(gap); mark; mark = marks.exec(gap)) {
    if (/^\/\/\/(?!\/)/.test(mark[0])) lines.push(mark[0].slice(3));
    if (mark[0] !== "/*") continue;
    marks.lastIndex = commentEnd(gap, mark.index);
    const content = /^\/\*\*(?![*/])([\s\S]*)\*\/$/.exec(gap.slice(mark.index, marks.lastIndex))?.[1];
    if (content !== undefined) lines.push(...content.split("\n").map((line) => line.replace(/^\s*\*(?= |$)/, "")));
  }
  return lines;
}
