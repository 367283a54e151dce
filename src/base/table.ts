/** Aligns rows in columns. The first `numeric` columns are aligned to the right, and the others to the left. */
export function alignedRows(rows: readonly (readonly string[])[], numeric = 0): string[] {
  const widths: number[] = [];
  for (const row of rows) for (const [at, cell] of row.entries()) widths[at] = Math.max(widths[at] ?? 0, cell.length);
  const padded = (cell: string, at: number): string => cell[at < numeric ? "padStart" : "padEnd"](widths[at] ?? 0);
  return rows.map((row) => row.map(padded).join("  ").trimEnd());
}
