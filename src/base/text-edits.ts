/** Puts `text` in the place of the UTF-16 code units from `start` up to `end`. */
export interface TextEdit {
  start: number;
  end: number;
  text: string;
}

/** Whether an edit touches the same text as another of `all`, or starts at the same place. */
export function clashes(edit: TextEdit, all: readonly TextEdit[]): boolean {
  return all.some(
    (other) => other !== edit && (other.start === edit.start || (other.start < edit.end && edit.start < other.end)),
  );
}

/** All offsets refer to `source` as it is given. The new text takes its line endings, and every other byte stays. */
export function withEdits(source: string, edits: readonly TextEdit[]): string {
  const hasCrLf = source.includes("\r\n");
  const fitted = (text: string): string => (hasCrLf ? text.replace(/\r?\n/g, "\r\n") : text);
  const parts: string[] = [];
  let rest = source.length;
  for (const { start, end, text } of edits.toSorted((a, b) => b.start - a.start)) {
    parts.push(source.slice(end, rest), fitted(text));
    rest = start;
  }
  return source.slice(0, rest) + parts.reverse().join("");
}
