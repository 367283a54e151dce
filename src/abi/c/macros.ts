// The macros and enumerators of a C source. Their names come from the text, and their values from the compiler.

import { reachable } from "../../base/collections.js";
import { shortDigest } from "../../base/digest.js";
import { lineFinder } from "../../base/lines.js";
import { after } from "../../scan/tokens.js";
import { type ConstantEntry, textType } from "../compare/constants.js";
import { hasCountingWord, isNamedAsCounter } from "../compare/counters.js";
import type { InspectionContext } from "../inspection.js";
import { positionIn } from "../places.js";
import type { Description, Source } from "../source.js";
import type { Place } from "../types.js";
import { unknownType } from "../types.js";
import type { OutlineUnit } from "./outline-unit.js";
import type { CUnit } from "./preprocess.js";
import { type CToken, type Macros, type Origin, type SourceFile, tokenize } from "./preprocessed.js";
import { probeUnit } from "./probe-unit.js";

/** Gives the name that a chain of macros, each of one word, turns `name` into. */
export function aliasedName({ definitions }: Macros, name: string): string {
  const next = (word: string): string[] =>
    /^ \(?([A-Za-z_]\w*)\)?\s*$/.exec(definitions.get(word)?.body ?? "")?.slice(1) ?? [];
  return reachable([name], next).at(-1) ?? name;
}

interface CConstant extends ConstantEntry {
  place: Place;
  isEnumerator?: boolean;
}

export function cConstants(
  context: InspectionContext,
  unit: CUnit,
  outline: OutlineUnit,
  macros: Macros,
): Source<CConstant> {
  const entries = new Map<string, CConstant>();
  const add = (symbol: string, [at, line]: Origin, files: readonly SourceFile[], more: Partial<CConstant>): void => {
    const { file = "<", system = false } = files[at] ?? {};
    // The compiler's own macros and those of the command line lie in `<built-in>` and the like.
    if (file.endsWith(">")) return;
    const isPrivate = "file" in unit.content && file === unit.content.file;
    entries.set(symbol, {
      symbol,
      role: "definition",
      kind: "constant",
      system,
      private: isPrivate,
      place: { file, line },
      isText: false,
      ...more,
    });
  };
  for (const { name, line, isMarker } of enumeratorsIn(outline.text))
    add(name, outline.origins[line] ?? [0, 1], outline.files, { isEnumerator: true, isMarker });
  for (const [name, { body, origin }] of macros.definitions) {
    if (!/^ .*\S/.test(body) || body.trim() === name) continue;
    if (stringOf(macros, name) !== undefined) add(name, origin, macros.files, { isText: true });
    else if (!/["{;]/.test(body)) add(name, origin, macros.files, { isMarker: entries.get(body.trim())?.isMarker });
  }
  return {
    name: unit.name,
    entries: [...entries.values()],
    async describe(asked) {
      const names = asked.filter(({ isText }) => !isText).map(({ symbol }) => symbol);
      const numbers = await numbersOf(context, unit, outline, macros, names);
      return asked.map(({ symbol, isText, isEnumerator }): Description => {
        const described = { language: unit.compiler.language, parameterNames: [] };
        if (isText) return { ...described, type: textType(stringOf(macros, symbol) ?? "") };
        const value = numbers.get(symbol);
        if (value === undefined) return { ...described, type: unknownType("it is no integer constant") };
        const name = isEnumerator ? "enumerator" : "macro";
        return { ...described, type: { kind: "integer", name, size: 8, signed: undefined }, value };
      });
    },
    locate: ({ place, symbol }) => positionIn(context.files, place, symbol),
    locateType: () => undefined,
  };
}

async function numbersOf(
  context: InspectionContext,
  unit: CUnit,
  outline: OutlineUnit,
  macros: Macros,
  names: readonly string[],
): Promise<Map<string, bigint>> {
  if (names.length === 0) return new Map();
  const used = reachable(names, (name) => macros.definitions.get(name)?.body.match(/[A-Za-z_$][\w$]*/g) ?? []);
  const types = await probeUnit(context, {
    name: `${unit.id}-constants-${shortDigest(names)}`,
    subject: unit.name,
    compiler: unit.compiler,
    text: outline.text,
    macros: used.flatMap((name) => {
      const body = macros.definitions.get(name)?.body;
      return body === undefined ? [] : [`#define ${name}${body}`];
    }),
    symbols: names.map((name) => ({ path: name, isConstant: true })),
  });
  return new Map(
    names.flatMap((name, at) => {
      const type = types[at];
      const bits = type?.kind === "enum" ? type.values[0]?.value : undefined;
      return bits === undefined ? [] : [[name, BigInt(bits)]];
    }),
  );
}

const STRING_ESCAPE = /\\(?:([0-7]{1,3})|x([\da-fA-F]+)|(.))/g;
const ESCAPED_LETTERS: Record<string, number> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, e: 27 };

/** Gives the text of a macro that is made of string literals and of other such macros, perhaps under a cast. */
function stringOf(macros: Macros, name: string, around: readonly string[] = []): string | undefined {
  const body = macros.definitions.get(name)?.body ?? "";
  if (!/^ [ (]*["A-Za-z_]/.test(body) || around.includes(name)) return undefined;
  let text: string | undefined;
  for (const token of tokenize(body.replace(/^[ (]*\([\w ]+\*\)/, ""))) {
    if (token.text === "(" || token.text === ")") continue;
    const isLiteral = token.kind === "string" && /^(u8)?"/.test(token.text);
    const part = isLiteral ? unescaped(token.text) : stringOf(macros, token.text, [...around, name]);
    if (part === undefined) return undefined;
    text = (text ?? "") + part;
  }
  return text;
}

function unescaped(literal: string): string {
  return literal.slice(literal.indexOf('"') + 1, -1).replace(STRING_ESCAPE, (_, octal, hexadecimal, letter) => {
    const code = letter ? ESCAPED_LETTERS[letter] : Number.parseInt(octal ?? hexadecimal, octal ? 8 : 16);
    return code === undefined ? letter : String.fromCharCode(code);
  });
}

interface Enumerator {
  name: string;
  /** From 0. */
  line: number;
  isMarker: boolean;
}

/** Leaves out the enumerators of C++'s `enum class`, which cannot be named alone. */
function enumeratorsIn(text: string): Enumerator[] {
  const placeOf = lineFinder(text);
  return [...text.matchAll(/\benum\b(?!\s+(?:class|struct)\b)[^{};=,*]*\{([^{}]*)\}/g)].flatMap(
    ({ 0: whole, 1: list = "", index }) => {
      const first = placeOf(index + whole.indexOf("{")).line - 1;
      const tokens = tokenize(list);
      const found: { name: string; line: number; value: CToken[] }[] = [];
      for (let at = 0; at < tokens.length; at = after(tokens, at)) {
        const token = tokens[at] as CToken;
        if (token.kind === "word" && (at === 0 || tokens[at - 1]?.text === ","))
          found.push({ name: token.text, line: first + token.line, value: [] });
        else if (token.text !== ",") found.at(-1)?.value.push(...tokens.slice(at, after(tokens, at)));
      }
      const names = found.map(({ name }) => name);
      return found.map(({ name, line, value }, at) => {
        // A range also ends at the enumerator that its marker names, and where the numbers start afresh.
        const endsRange = (): boolean =>
          value.length > 0 ? value.some(({ text }) => names.includes(text)) : Boolean(found[at + 1]?.value.length);
        return { name, line, isMarker: isNamedAsCounter(names, at) || (hasCountingWord(name) && endsRange()) };
      });
    },
  );
}
