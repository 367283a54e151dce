import { lazy } from "../../base/collections.js";
import type { Position } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import type { InspectionContext } from "../inspection.js";
import { positionIn } from "../places.js";
import type { Description, Entry, Source } from "../source.js";
import { type Type, unaliased } from "../types.js";
import { parameterLengths, parameterNames } from "./declarator.js";
import { aliasedName, cConstants } from "./macros.js";
import { type CSymbol, outlineUnit } from "./outline-unit.js";
import type { CUnit } from "./preprocess.js";
import { preprocess } from "./preprocess.js";
import { type Macros, type Origin, readPreprocessed } from "./preprocessed.js";
import { probeUnit } from "./probe-unit.js";
import { cStructs } from "./structs.js";

export interface CSource extends Source {
  /** Gives every file that the preprocessor read. */
  files(): string[];
  /** Gives the types that its prototypes name and that it does not define. */
  unknownTypes(): string[];
  language: CUnit["compiler"]["language"];
  /** False for a unit with `mayFailOn` that has failed. */
  readonly wasRead: boolean;
  /** Gives the symbols that some of its files declare, less those that they hide. The system's headers never count. */
  declaredIn(isChosen: FileTest): string[];
  /** Gives those of the declared symbols that are left to a library to define. */
  promisedIn(isChosen: FileTest): Entry[];
  /** Gives what the preprocessor made of some of its files, without the bodies of functions. */
  textOf(isChosen: FileTest): string;
}

type FileTest = (file: string) => boolean;

/** The symbols are stored as text, which is much quicker to load for every source of every build than their details. */
type Summary = [role: Entry["role"], system: boolean, symbols: string][];

/** Runs the preprocessor, so it may throw a `CheckFailure`. */
export async function cSource(context: InspectionContext, unit: CUnit): Promise<CSource> {
  const { id, name, compiler } = unit;
  const { language } = compiler;
  const { summary, details: outline } = await preprocess(context, unit, (output) => {
    const preprocessed = readPreprocessed(output, compiler.cwd);
    // As text, which is much quicker to store and to load where no macro is asked for.
    const details = { ...outlineUnit(preprocessed, language), macros: JSON.stringify([...preprocessed.macros]) };
    return { summary: summarise(details.symbols), details };
  });
  const entries = summary.flatMap(([role, system, symbols]) =>
    symbols.split("\n").map((symbol): Entry => ({ symbol, role, system })),
  );
  const macros = lazy((): Macros => ({ definitions: new Map(JSON.parse(outline().macros)), files: outline().files }));
  const bySymbol = lazy(() => indexed(outline().symbols));
  const symbolOf = (entry: Entry): CSymbol => bySymbol().get(entry.symbol) as CSymbol;
  const positionAt = (origin: Origin | undefined, word: string, parameter?: number): Position | undefined => {
    const file = origin && outline().files[origin[0]]?.file;
    return file ? positionIn(context.files, { file, line: origin[1] }, word, parameter) : undefined;
  };
  const chosenFiles = (isChosen: FileTest): boolean[] =>
    // The compiler's own text lies in `<built-in>` and the like.
    outline().files.map(({ file, system }) => !system && !file.endsWith(">") && isChosen(file));
  const declaredIn = (isChosen: FileTest): Entry[] => {
    const chosen = chosenFiles(isChosen);
    return entries.filter((entry) => {
      const { declaringFiles, hidden } = symbolOf(entry);
      return !hidden && declaringFiles.some((file) => chosen[file]);
    });
  };
  const source: CSource = {
    name,
    language,
    get wasRead() {
      return outline().files.length > 0;
    },
    entries,
    files: () => outline().files.map(({ file }) => file),
    unknownTypes: () => outline().unknownTypes,
    declaredIn: (isChosen) => declaredIn(isChosen).map(({ symbol }) => symbol),
    promisedIn: (isChosen) =>
      declaredIn(isChosen).filter((entry) => entry.role === "declaration" && !symbolOf(entry).inline),
    textOf(isChosen) {
      const [chosen, { text, origins }] = [chosenFiles(isChosen), outline()];
      return text
        .split("\n")
        .filter((_, line) => chosen[origins[line]?.[0] ?? -1])
        .join("\n");
    },
    constants: lazy(async () => cConstants(context, unit, outline(), macros())),
    structs: lazy(async () => cStructs(context, unit, outline(), source)),
    async renamed(names) {
      const known = macros();
      const byName = new Map(entries.map((entry) => [symbolOf(entry).name, entry]));
      return names.map((written) => {
        const entry = byName.get(aliasedName(known, written));
        return entry?.symbol === written ? undefined : entry;
      });
    },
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
          parameterLengths: parameterLengths(symbol.list ?? ""),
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
  return source;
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
