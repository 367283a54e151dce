// Draws a type's bytes for `rabi layout`.

import type { ByteRange, FieldLayout, TypeLayout } from "../../api/layout.js";
import { counted } from "../../base/text.js";
import { gapsBetween } from "../../inspect/type-layout.js";

interface Row extends ByteRange {
  mark: string;
  text: string;
}

/** Up to this size a byte is one character of the picture. */
const WIDEST = 48;

export function drawLayout(layout: TypeLayout): string {
  const { name, reprC } = layout;
  return [...draw(name, layout), ...(reprC ? ["", ...draw("With #[repr(C)]", reprC)] : [])].join("\n");
}

function draw(title: string, { size, align, fields, padding, tag, variants }: TypeLayout): string[] {
  const unused = padding.reduce((sum, gap) => sum + gap.size, 0);
  const facts = [`size ${size}`, `align ${align}`, ...(unused > 0 ? [`${counted(unused, "byte")} of padding`] : [])];
  const heading = `${title}: ${facts.join(", ")}`;
  if (fields.length + variants.length === 0) return [heading];

  const width = Math.min(size, WIDEST);
  const digits = Math.max("offset".length, String(size).length);
  const line = ({ offset, size: length, mark, text }: Row): string => {
    const start = Math.min(Math.floor((offset * width) / size) || 0, Math.max(0, width - 1));
    const cells = length === 0 ? 0 : Math.max(1, Math.round(((offset + length) * width) / size) - start);
    const picture = (" ".repeat(start) + mark.repeat(cells)).padEnd(width);
    return `  ${String(offset).padStart(digits)}  ${String(length).padStart(digits)}  |${picture}|  ${text}`;
  };
  const table = (own: readonly FieldLayout[], more: readonly Row[]): string[] => {
    const rows = [...more, ...own.map((field) => ({ ...field, mark: "#", text: `${field.name}: ${field.type}` }))];
    const gaps = gapsBetween(rows, size).map((gap) => ({ ...gap, mark: ".", text: "padding" }));
    return [...rows, ...gaps].sort((a, b) => a.offset - b.offset).map(line);
  };
  const ofVariants = variants.flatMap(({ name, tag: value, fields: own }) => {
    const shown = value !== null && value.length > 9 ? `0x${BigInt(value).toString(16)}` : value;
    const text = tag?.niche ? `${shown}, a value that the data never has` : `tag = ${shown}`;
    return [name, ...table(own, tag && value !== null ? [{ ...tag, mark: "=", text }] : [])];
  });
  const columns = `  ${"offset".padStart(digits)}  ${"size".padStart(digits)}`;
  return [heading, "", columns, ...(variants.length > 0 ? ofVariants : table(fields, []))];
}
