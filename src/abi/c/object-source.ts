// A C source's definitions, as the object that the build makes of it has them.

import { lazy } from "../../base/collections.js";
import type { ElfSymbol } from "../../binary/elf.js";
import type { InspectionContext } from "../inspection.js";
import { compiledSource } from "../library-source.js";
import type { Entry, Source } from "../source.js";
import { unknownType } from "../types.js";

export interface CompiledUnit {
  /** The object. */
  file: string;
  /** The source's name in messages. */
  name: string;
  symbols: readonly ElfSymbol[];
  /** Whether its debug information says of the definitions what the source does. */
  isDescribed(): boolean;
  /** Gives the source, through the preprocessor. */
  inFull(): Promise<Source>;
}

export function objectSource(context: InspectionContext, unit: CompiledUnit): Source {
  const { file, name, symbols, isDescribed } = unit;
  const inFull = lazy(unit.inFull);
  const compiled = compiledSource(context, { file, name }, [{ symbols: symbols.map((symbol) => symbol.name) }]);
  return {
    ...compiled,
    entries: symbols.map(({ name, weak }): Entry => ({ symbol: name, role: weak ? "weak-definition" : "definition" })),
    describe: async (entries) =>
      isDescribed()
        ? compiled.describe(entries)
        : entries.map(() => ({ language: "C", parameterNames: [], type: unknownType(`${name} does not describe it`) })),
    inFull,
    structs: async () => (await inFull()).structs?.() ?? { ...compiled, entries: [] },
    constants: async () => (await inFull()).constants?.() ?? { ...compiled, entries: [] },
  };
}
