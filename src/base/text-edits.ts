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
  return edits
    .toSorted((a, b) => b.start - a.start)
    .reduce((result, { start, end, text }) => result.slice(0, start) + fitted(text) + result.slice(end), source);
}
