/** Gives documentation as lines of a C comment. Nothing in it can end the comment, open another or join two lines. */
export function comment(docs: string): string[] {
  if (!docs) return [];
  const lines = docs.split("\n").map((line) =>
    line
      .replace(/[^\P{Cc}\t]|\p{Bidi_Control}/gu, " ")
      .replace(/\*(?=\/)|\/(?=\*)|\?(?=\?\/)/g, "$& ")
      .trimEnd(),
  );
  if (lines.length === 1) return [`/** ${lines[0]} */`];
  return ["/**", ...lines.map((line) => ` * ${line}`.trimEnd()), " */"];
}
