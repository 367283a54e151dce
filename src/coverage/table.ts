import { displayPath } from "../base/paths.js";
import type { Count, FileCoverage } from "./report.js";

const MEASURES = ["lines", "functions", "regions"] as const;

/** A row for each file, and one for all. */
export function coverageTable(files: readonly FileCoverage[], cwd: string): string {
  const sum = (counts: Count[]): Count => ({
    count: counts.reduce((total, { count }) => total + count, 0),
    covered: counts.reduce((total, { covered }) => total + covered, 0),
  });
  const row = (name: string, some: readonly FileCoverage[]): string[] => [
    name,
    ...MEASURES.flatMap((measure) => cells(sum(some.map((file) => file[measure])))),
  ];
  const rows = [
    ["File", "Lines", "", "Functions", "", "Regions", ""],
    ...files.map((file) => row(displayPath(file.file, cwd), [file])),
    row("Total", files),
  ];
  const widthOf = (column: number): number => rows.reduce((most, one) => Math.max(most, one[column]?.length ?? 0), 0);
  const widths = (rows[0] ?? []).map((_, column) => widthOf(column));
  const padded = (text: string, column: number): string =>
    column === 0 ? text.padEnd(widths[0] ?? 0) : text.padStart((widths[column] ?? 0) + (column % 2 === 1 ? 3 : 1));
  return rows.map((one) => `${one.map(padded).join("").trimEnd()}\n`).join("");
}

/** Rounded down, so that only a whole is 100%. */
function cells({ count, covered }: Count): string[] {
  return [`${covered}/${count}`, count === 0 ? "-" : `${(Math.floor((covered * 1000) / count) / 10).toFixed(1)}%`];
}
