// Draws the tables of `rabi size`.

import type { Footprint, ProductSize } from "../../api/size.js";
import { displayPath } from "../../base/paths.js";
import { alignedRows } from "../../base/table.js";
import { showSize, withoutControls } from "../../base/text.js";

const LONGEST_NAME = 100;

/** Each table but that of the sections shows about `most` rows. */
export function drawSizes(product: ProductSize, cwd: string, most: number): string {
  const { file, flash, ram, text, data, bss, regions, sections, crates, files, symbols } = product;
  const heading = `${displayPath(file, cwd)}: flash ${showSize(flash)}, RAM ${showSize(ram)} (text ${text}, data ${data}, bss ${bss})`;
  const usage = regions.map(({ name, used, length }) => {
    return [String(used), String(length), `${((100 * used) / (length || 1)).toFixed(1)}%`, name];
  });
  const blocks = [
    [heading],
    usage.length > 0 ? alignedRows([["Used", "Size", "", "Region"], ...usage], 3) : [],
    table(["Section"], [...sections, { name: "Total", flash, ram }], Number.POSITIVE_INFINITY, ({ name }) => [name]),
    table(["Crate"], crates, most, ({ name }) => [name]),
    table(["Crate", "C file"], files, most, ({ name, crate }) => [crate, name]),
    table(["From", "Symbol"], symbols, most, ({ name, crate, file }) => [file ?? crate, shortened(name, most)]),
  ];
  return blocks.flatMap((lines) => (lines.length > 0 ? lines.map(withoutControls).join("\n") : [])).join("\n\n");
}

/** The rows that are left out are summed in a last one. */
function table<Row extends Footprint>(
  titles: string[],
  rows: Row[],
  most: number,
  cells: (row: Row) => string[],
): string[] {
  if (rows.length === 0) return [];
  const shown = shownRows(rows, most);
  const rest = rows.filter((row) => !shown.has(row));
  const sum = (key: keyof Footprint): string => String(rest.reduce((total, row) => total + row[key], 0));
  return alignedRows(
    [
      ["Flash", "RAM", ...titles],
      ...rows.filter((row) => shown.has(row)).map((row) => [String(row.flash), String(row.ram), ...cells(row)]),
      ...(rest.length > 0 ? [[sum("flash"), sum("ram"), ...titles.slice(1).fill(""), `and ${rest.length} more`]] : []),
    ],
    2,
  );
}

/** Gives the largest rows, and the three that take most RAM. RAM is scarcer, and code would crowd its rows out. */
function shownRows<Row extends Footprint>(rows: readonly Row[], most: number): Set<Row> {
  const byRam = rows.filter(({ ram }) => ram > 0).sort((a, b) => b.ram - a.ram);
  return new Set([...rows.slice(0, most), ...byRam.slice(0, Math.min(3, most))]);
}

function shortened(name: string, most: number): string {
  return name.length > LONGEST_NAME && Number.isFinite(most) ? `${name.slice(0, LONGEST_NAME - 3)}...` : name;
}
