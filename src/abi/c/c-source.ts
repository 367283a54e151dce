import path from "node:path";
import { lazy } from "../../base/collections.js";
import type { Position } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import { isInside } from "../../base/paths.js";
import { cInputs } from "../../compile/c/inputs.js";
import { CheckFailure, compilerRun, type InspectionContext, runInspection, scratchOf } from "../inspection.js";
import { positionIn } from "../places.js";
import type { Description, Entry, Source } from "../source.js";
import { type Type, unaliased } from "../types.js";
import { parameterNames } from "./declarator.js";
import { type CSymbol, outlineUnit } from "./outline-unit.js";
import { type Origin, readPreprocessed } from "./preprocessed.js";
import { type CCompiler, firstError, probeUnit } from "./probe-unit.js";

export interface CUnit {
  /** Unique, and fit for a file name. */
  id: string;
  /** For people. */
  name: string;
  compiler: CCompiler;
  /** A file, or text that includes headers. */
  content: { file: string } | { text: string };
}

/** The symbols as text, which is much quicker to load for every source of every build than their details. */
type Summary = [role: Entry["role"], system: boolean, symbols: string][];

/** Runs the preprocessor, so it may throw a `CheckFailure`. */
export async function cSource(context: InspectionContext, unit: CUnit): Promise<Source> {
  const { id, name, compiler, content } = unit;
  const { language } = compiler;
  const file = "file" in content ? content.file : path.join(scratchOf(context, id), "headers.h");
  const depFile = path.join(scratchOf(context, id), "read.d");
  const run = compilerRun(compiler, [
    "-E",
    "-w",
    "-MD",
    "-MF",
    depFile,
    "-MT",
    "object",
    "-x",
    language.toLowerCase(),
    file,
  ]);
  const { summary, details: outline } = await runInspection(context, {
    name: id,
    subject: name,
    ...run,
    ...("file" in content ? { inputs: [...run.inputs, file] } : { files: { [file]: content.text } }),
    read({ succeeded, stdout, stderr }) {
      if (!succeeded) throw new CheckFailure(`cannot read ${name}: ${firstError(stderr)}`);
      const details = outlineUnit(readPreprocessed(stdout, compiler.cwd), language);
      const read = cInputs(file, depFile, compiler);
      const lasts = (input: string): boolean => !isInside(input, context.folder);
      const discovered = { ...read, files: read.files.filter(lasts) };
      return { summary: summarise(details.symbols), details, discovered };
    },
  });

  const bySymbol = lazy(() => indexed(outline().symbols));
  const symbolOf = (entry: Entry): CSymbol => bySymbol().get(entry.symbol) as CSymbol;
  const positionAt = (origin: Origin | undefined, word: string, parameter?: number): Position | undefined => {
    const file = origin && outline().files[origin[0]]?.file;
    return file ? positionIn(context.files, { file, line: origin[1] }, word, parameter) : undefined;
  };
  return {
    name,
    entries: summary.flatMap(([role, system, symbols]) =>
      symbols.split("\n").map((symbol) => ({ symbol, role, system })),
    ),
    async describe(entries) {
      const symbols = entries.map(symbolOf);
      const probe = { name: `${id}-${shortDigest(symbols.map(({ path }) => path))}`, subject: name, compiler, symbols };
      const types = await probeUnit(context, { ...probe, text: outline().text });
      return symbols.map((symbol, index): Description => {
        const type = completed(types[index] as Type, symbol);
        return {
          language,
          type,
          parameterNames: parameterNames(symbol.list ?? ""),
          threadLocal: symbol.threadLocal ?? false,
        };
      });
    },
    locate(entry, part) {
      const { origin, name } = symbolOf(entry);
      return positionAt(origin, name, typeof part === "object" ? part.parameter : undefined);
    },
    locateType(type, field) {
      const { place, name } = field ?? type;
      return positionAt(place && outline().origins[place.line - 1], name);
    },
  };
}

/** glibc sends `sscanf` to `__isoc99_sscanf`, which parses otherwise. The plain symbol has the same signature. */
function indexed(symbols: readonly CSymbol[]): Map<string, CSymbol> {
  const plain = symbols.filter(({ symbol, system }) => system && /^__isoc\d\d_/.test(symbol));
  return new Map([
    ...plain.map((symbol) => [symbol.name, symbol] as const),
    ...symbols.map((symbol) => [symbol.symbol, symbol] as const),
  ]);
}

function summarise(symbols: CSymbol[]): Summary {
  const groups = new Map<string, Summary[number]>();
  for (const [symbol, { role, system = false }] of indexed(symbols)) {
    const group = groups.get(`${role} ${system}`);
    if (group) group[2] += `\n${symbol}`;
    else groups.set(`${role} ${system}`, [role, system, symbol]);
  }
  return [...groups.values()];
}

/** Adds what the text says and debug information does not. */
function completed(type: Type, { role, list, convention }: CSymbol): Type {
  const bare = unaliased(type);
  if (bare.kind !== "function") return type;
  return {
    ...bare,
    parameters: bare.parameters ?? (list === "" && role !== "declaration" ? [] : undefined),
    convention: bare.convention ?? convention ?? "C",
  };
}
