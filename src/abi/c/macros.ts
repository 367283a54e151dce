// The macros and enumerators of a C source. Their names come from the text, and their values from the compiler.

import { reachable } from "../../base/collections.js";
import { shortDigest } from "../../base/digest.js";
import { lineFinder } from "../../base/lines.js";
import { after } from "../../scan/tokens.js";
import type { InspectionContext } from "../inspection.js";
import { positionIn } from "../places.js";
import type { Description, Entry, Source } from "../source.js";
import type { Place, Type } from "../types.js";
import { unknownType } from "../types.js";
import type { OutlineUnit } from "./outline-unit.js";
import type { CUnit } from "./preprocess.js";
import { type Macros, type Origin, type SourceFile, tokenize } from "./preprocessed.js";
import { probeUnit } from "./probe-unit.js";

/** The name that a chain of macros, each of one word, turns `name` into. */
export function aliasedName({ definitions }: Macros, name: string): string {
  const next = (word: string): string[] =>
    /^ \(?([A-Za-z_]\w*)\)?\s*$/.exec(definitions.get(word)?.body ?? "")?.slice(1) ?? [];
  return reachable([name], next).at(-1) ?? name;
}

interface ConstantEntry extends Entry {
  place: Place;
  isEnumerator: boolean;
}

export function cConstants(
  context: InspectionContext,
  unit: CUnit,
  outline: OutlineUnit,
  macros: Macros,
): Source<ConstantEntry> {
  const entries = new Map<string, ConstantEntry>();
  const add = (symbol: string, [at, line]: Origin, files: readonly SourceFile[], isEnumerator: boolean): void => {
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
      isEnumerator,
    });
  };
  for (const [name, line] of enumeratorsIn(outline.text))
    add(name, outline.origins[line] ?? [0, 1], outline.files, true);
  for (const [name, { body, origin }] of macros.definitions) {
    if (/^ [^"{;]+$/.test(body) && body.trim() !== name) add(name, origin, macros.files, false);
  }
  return {
    name: unit.name,
    entries: [...entries.values()],
    async describe(asked) {
      const names = asked.map(({ symbol }) => symbol);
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
      return asked.map(({ isEnumerator }, at): Description => {
        const type = types[at];
        const bits = type?.kind === "enum" ? type.values[0]?.value : undefined;
        const { language } = unit.compiler;
        if (bits === undefined) return { language, parameterNames: [], type: unknownType("it is no integer constant") };
        const shown: Type = isEnumerator
          ? { kind: "enum", name: "enumerator", size: 8, values: [] }
          : { kind: "integer", name: "macro", size: 8, signed: undefined };
        return { language, parameterNames: [], type: shown, value: BigInt(bits) };
      });
    },
    locate: ({ place, symbol }) => positionIn(context.files, place, symbol),
    locateType: () => undefined,
  };
}

/** Each with its line, from 0. Those of C++'s `enum class` cannot be named alone. */
function enumeratorsIn(text: string): [string, number][] {
  const placeOf = lineFinder(text);
  return [...text.matchAll(/\benum\b(?!\s+(?:class|struct)\b)[^{};=,*]*\{([^{}]*)\}/g)].flatMap(
    ({ 0: whole, 1: list = "", index }) => {
      const first = placeOf(index + whole.indexOf("{")).line - 1;
      const tokens = tokenize(list);
      const found: [string, number][] = [];
      for (let at = 0; at < tokens.length; at = after(tokens, at)) {
        const token = tokens[at];
        if (token?.kind === "word" && (at === 0 || tokens[at - 1]?.text === ","))
          found.push([token.text, first + token.line]);
      }
      return found;
    },
  );
}
