// The `MEMORY` regions of a link's scripts. lld prints them neither in its map nor in its errors.

import { readFileSync } from "node:fs";
import path from "node:path";
import type { Position } from "../../base/diagnostic.js";
import { decodeText } from "../../base/files/decode.js";
import { statOf } from "../../base/files/stamp.js";
import { linkerWords } from "../link-line.js";
import { optionValuesIn, scriptNames } from "./options.js";
import { evaluate } from "./script-expression.js";

export interface MemoryRegion {
  name: string;
  origin: number;
  length: number;
  position: Position;
}

export interface Script {
  file: string;
  /** The script's comments are blanked out, so that positions stay as they are. */
  text: string;
}

const INCLUDE = /\bINCLUDE\s+(?:"([^"]*)"|([^\s;]+))/g;
const MEMORY = /\bMEMORY\s*\{([^}]*)\}/g;
const REGION_START = /([\w.$-]+)\s*(?:\([^()]*\)\s*)?:\s*(?:ORIGIN|org|o)\s*=/g;
const ASSIGNMENT = /(?:^|[;{}\n]|\b(?:PROVIDE|PROVIDE_HIDDEN|HIDDEN)\s*(\())\s*([A-Za-z_$][\w.$]*)\s*=([^;=]*)(?=;)/g;

/** A region whose bounds cannot be worked out is left out. */
export function memoryRegionsOf(line: readonly string[], cwd: string): MemoryRegion[] {
  const words = linkerWords(line);
  const definitions = optionValuesIn(words, /^--defsym(?:=(.*))?$/s).map((definition) => `${definition};`);
  return regionsIn([{ file: "", text: definitions.join("\n") }, ...scriptsOf(words, cwd)]);
}

/** A script may also stand among the objects, and may include others. */
function scriptsOf(words: readonly string[], cwd: string): Script[] {
  const folders = [".", ...optionValuesIn(words, /^(?:-L|--library-path(?:=|$))(.*)$/s)];
  const names = new Set([...scriptNames(words), ...words.filter((word) => /^[^-].*\.(x|lds?)$/s.test(word))]);
  const scripts = new Map<string, Script>();
  for (const name of names) {
    const file = folders.map((folder) => path.resolve(cwd, folder, name)).find((one) => statOf(one)?.isFile());
    if (file === undefined) continue;
    const text = decodeText(readFileSync(file)).replace(/\/\*.*?\*\//gs, (comment) => comment.replace(/./g, " "));
    scripts.set(file, { file, text });
    for (const [, quoted, bare = ""] of text.matchAll(INCLUDE)) names.add(quoted ?? bare);
  }
  return [...scripts.values()];
}

export function regionsIn(scripts: readonly Script[]): MemoryRegion[] {
  const declared = scripts.flatMap((script) => declaredRegions(script, scripts));
  const expressions = new Map<string, string>();
  for (const { name, origin, length } of declared)
    expressions.set(`ORIGIN(${name})`, origin).set(`LENGTH(${name})`, length);
  for (const { text } of scripts) {
    for (const [, opened, name = "", value = ""] of text.matchAll(ASSIGNMENT)) {
      // The first counts, since a later one is mostly a default, as in `size = DEFINED(size) ? size : 4K`.
      if (!expressions.has(name)) expressions.set(name, opened ? value.replace(/\)\s*$/, "") : value);
    }
  }
  return declared.flatMap(({ name, position }) => {
    const [origin, length] = ["ORIGIN", "LENGTH"].map((bound) => evaluate(`${bound}(${name})`, expressions));
    return origin === undefined || length === undefined ? [] : [{ name, origin, length, position }];
  });
}

type DeclaredRegion = Pick<MemoryRegion, "name" | "position"> & Record<"origin" | "length", string>;

function declaredRegions({ file, text }: Script, all: readonly Script[]): DeclaredRegion[] {
  // A file that is included inside a `MEMORY` block has regions, and no block of its own.
  const isInBlock = all.some((other) =>
    [...other.text.matchAll(MEMORY)].some(([block]) => file !== "" && block.includes(path.basename(file))),
  );
  const blocks = isInBlock
    ? [{ block: text, blockAt: 0 }]
    : Array.from(text.matchAll(MEMORY), (match) => ({ block: match[0], blockAt: match.index }));
  return blocks.flatMap(({ block, blockAt }) => {
    const starts = [...block.matchAll(REGION_START)];
    return starts.map(({ 0: start, 1: name = "", index }, at) => {
      const bounds = block.slice(index + start.length, starts[at + 1]?.index).replace(INCLUDE, "");
      const [origin = "", length = ""] = bounds.replace(/[,}\s]*$/, "").split(/,?\s*\b(?:LENGTH|len|l)\s*=/);
      const before = text.slice(0, blockAt + index).split("\n");
      const position = { file, line: before.length, column: (before.at(-1)?.length ?? 0) + 1, length: name.length };
      return { name, origin, length, position };
    });
  });
}

export function isInRegion(address: number | undefined, { origin, length }: MemoryRegion): address is number {
  return address !== undefined && address >= origin && address < origin + length;
}
