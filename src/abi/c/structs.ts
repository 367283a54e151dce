import { shortDigest } from "../../base/digest.js";
import { lineFinder } from "../../base/lines.js";
import type { InspectionContext } from "../inspection.js";
import { positionIn } from "../places.js";
import type { Entry, Source } from "../source.js";
import type { OutlineUnit } from "./outline-unit.js";
import type { CUnit } from "./preprocess.js";
import type { Origin } from "./preprocessed.js";
import { probeUnit } from "./probe-unit.js";

interface StructEntry extends Entry {
  /** As C names the type. */
  written: string;
  origin: Origin | undefined;
}

const DEFINITION = /\b(struct|union)\s+(?:__attribute__\s*\(\([^{};]*\)\)\s*)?(\w+)\s*\{/g;

/**
 * Gives the typedefs and the defined tags of a C source, each described by a pointer to it. `symbols` is the source of
 * its symbols.
 */
export function cStructs(
  context: InspectionContext,
  { id, compiler }: CUnit,
  outline: OutlineUnit,
  { name, locateType }: Source,
): Source<StructEntry> {
  const placeOf = lineFinder(outline.text);
  const entry = (symbol: string, written: string, origin: Origin | undefined): StructEntry => ({
    symbol,
    role: "definition",
    kind: "struct",
    written,
    origin,
  });
  const tags = Array.from(outline.text.matchAll(DEFINITION), ({ 1: keyword, 2: tag = "", index }) =>
    entry(tag, `${keyword} ${tag}`, outline.origins[placeOf(index).line - 1]),
  );
  return {
    name,
    locateType,
    entries: [...tags, ...outline.structTypedefs.map(([typedef, origin]) => entry(typedef, typedef, origin))],
    async describe(asked) {
      const symbols = asked.map(({ written }) => ({ path: written, isType: true }));
      const probe = { name: `${id}-structs-${shortDigest(symbols)}`, subject: name, compiler, symbols };
      const types = await probeUnit(context, { ...probe, text: outline.text });
      return types.map((type) => ({ language: compiler.language, type, parameterNames: [] }));
    },
    locate({ symbol, origin }) {
      const file = origin && outline.files[origin[0]]?.file;
      return file ? positionIn(context.files, { file, line: origin[1] }, symbol) : undefined;
    },
  };
}
