import { readFileSync } from "node:fs";
import path from "node:path";
import { stripVTControlCharacters } from "node:util";
import { readDwarf } from "../../binary/dwarf/reader.js";
import { after } from "../../scan/tokens.js";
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
import { failedType, type Type } from "../types.js";
import { CTypes } from "./c-types.js";
import { type CSymbol, TWIN_SUFFIX } from "./outline-unit.js";
import { tokenize } from "./preprocessed.js";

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
  /** The `#define` lines that the probes need. */
  macros?: readonly string[];
  symbols: readonly Probed[];
}

/** A constant comes back as an enum whose first value is the constant's, and a type as a pointer to it. */
type Probed = Pick<CSymbol, "path" | "localDeclaration" | "twin"> & { isType?: boolean; isConstant?: boolean };

const PROBE_FLAGS = ["-c", "-O0", "-w", "-g2", "-gdwarf-4", "-fno-lto", "-fno-builtin", "-fno-debug-types-section"];
const FAMILY_FLAGS = {
  clang: ["-Qunused-arguments", "-fstandalone-debug", "-fno-sanitize=all", "-ferror-limit=0", "-fno-color-diagnostics"],
  gcc: ["-femit-class-debug-always", "-femit-struct-debug-detailed=any", "-fmax-errors=0", "-fdiagnostics-color=never"],
};
const PROBES_FILE = "rabi-probes";
const OUTLINE_FILE = "rabi-outline";

interface CRefusal extends Refusal {
  /** The line in the text before the probes, or 0 if the error is not about that text. */
  outlineLine: number;
}

/** Adds the flags that make a compile describe every type, whatever its other flags say. */
export function describing(compiler: CCompiler): CCompiler {
  // Before release 12, clang has no flag that takes this one back.
  const own = compiler.args.filter((arg) => !arg.startsWith("-gsplit-dwarf"));
  return { ...compiler, args: [...own, ...PROBE_FLAGS, ...FAMILY_FLAGS[compiler.family]] };
}

/**
 * Gives the type of each symbol. A probe or a declaration that the compiler refuses is left out, and the rest are tried
 * again.
 */
export async function probeUnit(context: InspectionContext, probe: UnitProbe): Promise<Type[]> {
  const refused = new Map<number, string>();
  const lines = probe.symbols.map((symbol, item) => probeLine(symbol, item));
  // Even an empty body is compiled and described, which types and constants have no need of.
  const needsBodies = probe.compiler.language !== "C" || probe.symbols.some((one) => !one.isType && !one.isConstant);
  let text = needsBodies ? probe.text : probe.text.replace(/\)(\s*)\{\}/g, ")$1;");
  for (let attempt = 0; ; attempt++) {
    const { summary: all, details } = await compile(context, { ...probe, text }, `${probe.name}-${attempt}`, lines);
    if (all.length === 0) {
      return unpackTypes(details() as TypeTable).map((type, item) =>
        refused.has(item) ? failedType(`the compiler could not describe it: ${refused.get(item)}`) : type,
      );
    }
    const refusals = all.filter(({ line }) => line > 0);
    const shorter = withoutDeclarations(text, new Set(all.flatMap(({ outlineLine }) => outlineLine || [])));
    if ((refusals.length === 0 && shorter === text) || attempt + 1 === MAX_ATTEMPTS) {
      throw new CheckFailure(`the compiler could not describe ${probe.subject}: ${all[0]?.message}`);
    }
    text = shorter;
    for (const [item, message] of new Map(refusals.map(({ line, message }) => [line - 1, message]))) {
      const { twin, path } = probe.symbols[item] ?? {};
      const second = twin && `${twin} ${probeLine({ path: path + TWIN_SUFFIX }, item)}`;
      lines[item] = second && second !== lines[item] ? second : "";
      if (!lines[item]) refused.set(item, message);
    }
  }
}

/** Blanks each declaration that touches one of the lines, which count from 1. All else keeps its line. */
function withoutDeclarations(text: string, lines: ReadonlySet<number>): string {
  const tokens = lines.size > 0 ? tokenize(text) : [];
  const parts: string[] = [];
  let [taken, first] = [0, 0];
  for (let at = 0; at < tokens.length; at = after(tokens, at)) {
    const isBody = tokens[at]?.text === "{" && tokens[at - 1]?.text === ")" && tokens[at]?.last === at + 1;
    const [from, to] = [tokens[first], tokens[after(tokens, at) - 1]];
    if (!from || !to || (to.text !== ";" && !isBody)) continue;
    first = after(tokens, at);
    if (![...lines].some((line) => from.line < line && line <= to.line + 1)) continue;
    parts.push(text.slice(taken, from.start), "\n".repeat(to.line - from.line));
    taken = to.end;
  }
  return parts.join("") + text.slice(taken);
}

function probeLine({ path, localDeclaration, isType, isConstant }: Probed, item: number): string {
  if (isConstant) {
    const values = `rabi_bits_${item} = (unsigned long long)(${path}), rabi_wide_${item} = ~0ULL`;
    return `enum rabi_value_${item} { ${values} } *${PROBE_PREFIX}${item} = 0;`;
  }
  if (isType) return `${path} **${PROBE_PREFIX}${item} = 0;`;
  const variable = `__typeof__(&${path}) ${PROBE_PREFIX}${item}`;
  if (!localDeclaration) return `${variable} = 0;`;
  return `void rabi_scope_${item}(void) { ${localDeclaration} ${variable} = 0; }`;
}

function compile(
  context: InspectionContext,
  { subject, compiler, text, macros, symbols }: UnitProbe,
  name: string,
  probes: readonly string[],
): Promise<{ summary: CRefusal[]; details(): TypeTable | null }> {
  const source = path.join(scratchOf(context, name), "probe.i");
  const output = path.join(scratchOf(context, name), "probe.o");
  const kind = macros ? compiler.language.toLowerCase() : compiler.language === "C" ? "cpp-output" : "c++-cpp-output";
  // The text already has what these would bring in.
  const args = compiler.args.filter(
    (arg, at, all) => !/^--?include/.test(arg) && !/^--?include$/.test(all[at - 1] ?? ""),
  );
  // As a system header, so that the compiler forgives what it forgave the real ones.
  const lines = [`# 1 "${OUTLINE_FILE}" 3`, text, ...(macros ?? []), `# 1 "${PROBES_FILE}" 3`, ...probes, ""];
  return runInspection<CRefusal[], TypeTable | null>(context, {
    name,
    subject,
    ...compilerRun(describing({ ...compiler, args }), ["-x", kind, source, "-o", output]),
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

function refusalsIn(stderr: string): CRefusal[] {
  const refusals = Array.from(stderr.matchAll(/^(.*?):(\d+):(?:\d+:)? (?:fatal )?error: (.*)/gm), (match) => ({
    line: match[1] === PROBES_FILE ? Number(match[2]) : 0,
    outlineLine: match[1] === OUTLINE_FILE ? Number(match[2]) : 0,
    message: match[3] ?? "",
  }));
  if (refusals.length === 0) throw new CheckFailure(`the compiler failed: ${firstError(stderr)}`);
  return refusals;
}

export function firstError(stderr: string): string {
  const text = stripVTControlCharacters(stderr);
  return /error: (.*)/.exec(text)?.[1] ?? text.trim().split("\n")[0] ?? "";
}
