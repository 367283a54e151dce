import { readFileSync } from "node:fs";
import path from "node:path";
import { stripVTControlCharacters } from "node:util";
import { readDwarf } from "../debug/dwarf.js";
import {
  CheckFailure,
  type Compiler,
  compilerRun,
  type InspectionContext,
  runInspection,
  scratchOf,
} from "../inspection.js";
import { MAX_ATTEMPTS, PROBE_PREFIX, probedType, probeVariables, type Refusal } from "../probe.js";
import { packTypes, type TypeTable, unpackTypes } from "../type-table.js";
import { type Type, unknownType } from "../types.js";
import { CTypes } from "./c-types.js";
import { type CSymbol, TWIN_SUFFIX } from "./outline-unit.js";

export interface CCompiler extends Compiler {
  family: "clang" | "gcc";
  language: "C" | "C++";
  /** Where it looks for headers by itself. */
  systemFolders: readonly string[];
}

export interface UnitProbe {
  name: string;
  subject: string;
  compiler: CCompiler;
  /** Preprocessed. The places in the types that come back are lines of this text. */
  text: string;
  symbols: readonly CSymbol[];
}

const PROBE_FLAGS = ["-c", "-O0", "-w", "-g2", "-gdwarf-4", "-gno-split-dwarf", "-fno-lto", "-fno-builtin"];
const FAMILY_FLAGS = {
  clang: ["-Qunused-arguments", "-fstandalone-debug", "-fno-sanitize=all", "-ferror-limit=0", "-fno-color-diagnostics"],
  gcc: [
    "-fno-debug-types-section",
    "-femit-class-debug-always",
    "-femit-struct-debug-detailed=any",
    "-fmax-errors=0",
    "-fdiagnostics-color=never",
  ],
};
const PROBES_FILE = "rabi-probes";

/** The type of each symbol. A probe that the compiler refuses is left out, and the rest are tried again. */
export async function probeUnit(context: InspectionContext, probe: UnitProbe): Promise<Type[]> {
  const refused = new Map<number, string>();
  const lines = probe.symbols.map((symbol, item) => probeLine(symbol, item));
  for (let attempt = 0; ; attempt++) {
    const { summary: refusals, details } = await compile(context, probe, `${probe.name}-${attempt}`, lines);
    if (refusals.length === 0) {
      return unpackTypes(details() as TypeTable).map((type, item) =>
        refused.has(item) ? unknownType(`the compiler could not describe it: ${refused.get(item)}`) : type,
      );
    }
    const other = refusals.find(({ line }) => line === 0);
    if (other || attempt + 1 === MAX_ATTEMPTS) {
      throw new CheckFailure(`the compiler could not describe ${probe.subject}: ${(other ?? refusals[0])?.message}`);
    }
    for (const [item, message] of new Map(refusals.map(({ line, message }) => [line - 1, message]))) {
      const { twin, path } = probe.symbols[item] ?? {};
      const second = twin && `${twin} ${probeLine({ path: path + TWIN_SUFFIX }, item)}`;
      lines[item] = second && second !== lines[item] ? second : "";
      if (!lines[item]) refused.set(item, message);
    }
  }
}

function probeLine({ path, localDeclaration }: Pick<CSymbol, "path" | "localDeclaration">, item: number): string {
  const variable = `__typeof__(&${path}) ${PROBE_PREFIX}${item}`;
  if (!localDeclaration) return `${variable} = 0;`;
  return `void rabi_scope_${item}(void) { ${localDeclaration} ${variable} = 0; }`;
}

function compile(
  context: InspectionContext,
  { subject, compiler, text, symbols }: UnitProbe,
  name: string,
  probes: readonly string[],
): Promise<{ summary: Refusal[]; details(): TypeTable | null }> {
  const source = path.join(scratchOf(context, name), "probe.i");
  const output = path.join(scratchOf(context, name), "probe.o");
  const kind = compiler.language === "C" ? "cpp-output" : "c++-cpp-output";
  // As a system header, so that the compiler forgives what it forgave the real ones.
  const lines = ['# 1 "rabi-outline" 3', text, `# 1 "${PROBES_FILE}" 3`, ...probes, ""];
  return runInspection<Refusal[], TypeTable | null>(context, {
    name,
    subject,
    ...compilerRun(compiler, [...PROBE_FLAGS, ...FAMILY_FLAGS[compiler.family], "-x", kind, source, "-o", output]),
    files: { [source]: lines.join("\n") },
    read({ succeeded, stderr }) {
      if (!succeeded) return { summary: refusalsIn(stderr), details: null };
      const [unit] = readDwarf(readFileSync(output));
      if (!unit) throw new CheckFailure("the compiler wrote no debug information");
      const reader = new CTypes(unit);
      const variables = probeVariables(unit.entries.flatMap((entry) => [entry, ...entry.children]));
      const types = symbols.map((_, item) => probedType(reader.read(variables.get(item))));
      return { summary: [], details: packTypes(types) };
    },
  });
}

function refusalsIn(stderr: string): Refusal[] {
  const refusals = Array.from(stderr.matchAll(/^(.*?):(\d+):(?:\d+:)? (?:fatal )?error: (.*)/gm), (match) => ({
    line: match[1] === PROBES_FILE ? Number(match[2]) : 0,
    message: match[3] ?? "",
  }));
  if (refusals.length === 0) throw new CheckFailure(`the compiler failed: ${firstError(stderr)}`);
  return refusals;
}

export function firstError(stderr: string): string {
  const text = stripVTControlCharacters(stderr);
  return /error: (.*)/.exec(text)?.[1] ?? text.trim().split("\n")[0] ?? "";
}
