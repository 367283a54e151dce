// The text of a manifest that `init` makes for C.

import { withoutControls } from "../../../base/text.js";
import { dottedKey, tomlValue } from "../../../manifest/edit/toml-editor.js";

export type Value = string | number | boolean | Value[] | Table;
/** A key whose value is undefined or empty is left out. */
export type Table = { [key: string]: Value | undefined };

const WIDTH = 110;
/** These grow too long for one line, and are often added to. */
const OWN_TABLES = ["file-flags", "install"];

export function manifestText(crates: ReadonlyMap<string, Table>, notes: readonly string[]): string {
  const comments = notes.flatMap((note) => wrapped(withoutControls(note).split(" "), "# - ", "#   "));
  const paragraphs = [
    ...(notes.length > 0
      ? [["# What `rabi init` could not carry over, or had to guess:", ...comments].join("\n")]
      : []),
    ...[...crates].flatMap(([name, table]) => tableTexts(`crates.${name}`, table)),
  ];
  return `${paragraphs.join("\n\n")}\n`;
}

function tableTexts(name: string, table: Table, header = `[${name}]`): string[] {
  const isApart = ([key, value]: [string, Value]): boolean =>
    isTable(value) && (OWN_TABLES.includes(key) || inline(value).length > WIDTH);
  // Written inline, a list of tests could not be added to with `[[crates.NAME.test]]`.
  const isList = ([, value]: [string, Value]): boolean => Array.isArray(value) && value.some(isTable);
  const entries = statedIn(table);
  const lines = entries.filter((entry) => !isApart(entry) && !isList(entry)).map(([key, value]) => line(key, value));
  const below = (key: string): string => `${name}.${dottedKey([key])}`;
  return [
    [header, ...lines].join("\n"),
    ...entries.filter(isApart).flatMap(([key, value]) => tableTexts(below(key), value as Table)),
    ...entries
      .filter(isList)
      .flatMap(([key, items]) =>
        (items as Table[]).flatMap((item) => tableTexts(below(key), item, `[[${below(key)}]]`)),
      ),
  ];
}

function isTable(value: Value): boolean {
  return typeof value === "object" && !Array.isArray(value);
}

function line(key: string, value: Value): string {
  const whole = `${dottedKey([key])} = ${inline(value)}`;
  if (!Array.isArray(value) || whole.length <= WIDTH) return whole;
  const items = value.map((item) => `${inline(item)},`);
  return [`${dottedKey([key])} = [`, ...wrapped(items, "  ", "  "), "]"].join("\n");
}

function wrapped(words: readonly string[], first: string, later: string): string[] {
  const lines: string[] = [];
  for (const word of words) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < WIDTH) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push((last === undefined ? first : later) + word);
  }
  return lines;
}

function inline(value: Value): string {
  if (typeof value === "string")
    return value.includes('"') && !/['\p{Cc}]/u.test(value) ? `'${value}'` : tomlValue(value);
  if (typeof value !== "object") return String(value);
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  return `{ ${statedIn(value)
    .map(([key, item]) => `${dottedKey([key])} = ${inline(item)}`)
    .join(", ")} }`;
}

function statedIn(table: Table): [string, Value][] {
  const isEmpty = (value: Value): boolean =>
    typeof value === "object" && (Array.isArray(value) ? value : statedIn(value)).length === 0;
  return Object.entries(table).flatMap(([key, value]): [string, Value][] =>
    value === undefined || isEmpty(value) ? [] : [[key, value]],
  );
}
