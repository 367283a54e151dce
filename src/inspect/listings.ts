// Cuts what rustc emits into functions.
import { demangledAssembly, demangledIr, demanglerFor } from "./symbol-names.js";

export interface Listing {
  whole(): string;
  /** By demangled name, the text of each function that is defined. */
  functions: Map<string, () => string>;
}

const DEFINITION = /^define (?!available_externally)[^@\n]*@(?:"([^"]*)"|([\w$.-]+))[\s\S]*?^\}$/gm;

export function irListing(ir: string): Listing {
  const demangle = demanglerFor(ir);
  const functions = Array.from(ir.matchAll(DEFINITION), ([text, quoted, bare = quoted ?? ""]) => {
    return [demangle(bare) ?? bare, () => `${demangledIr(text, demangle)}\n`] as const;
  });
  return { whole: () => demangledIr(ir, demangle), functions: new Map(functions) };
}

/** `ir` is of the same run of rustc, and says which symbols are functions. */
export function assemblyListing(assembly: string, ir: string): Listing {
  const demangle = demanglerFor(ir);
  const functions = Array.from(ir.matchAll(DEFINITION), ([, quoted, symbol = quoted ?? ""]) => {
    return [demangle(symbol) ?? symbol, () => demangledAssembly(instructionsOf(assembly, symbol), demangle)] as const;
  });
  return { whole: () => demangledAssembly(assembly, demangle), functions: new Map(functions) };
}

const FUNCTION_END = /^\.?L?\$?func_end\d+:|^\s*\.(cfi_endproc|seh_endproc|globl|def|section)\b|^\s*end_function/;
const BOOKKEEPING = /^\s*\.(cfi_|seh_|cv_|loc\b|file\b|fnstart|save\b|setfp|pad\b)/;

/** Gives a function's assembly without the directives and labels that only serve debuggers and unwinding. */
function instructionsOf(assembly: string, symbol: string): string {
  const labels = [symbol, `_${symbol}`, `"${symbol}"`].map((label) => assembly.indexOf(`\n${label}:`));
  const all = assembly.slice((labels.find((at) => at >= 0) ?? assembly.length) + 1).split("\n");
  const end = all.findIndex((line) => FUNCTION_END.test(line));
  const lines = all.slice(0, end < 0 ? undefined : end).filter((line) => line.trim() && !BOOKKEEPING.test(line));
  const used = new Set(lines.filter((line) => /^\s/.test(line)).flatMap((line) => line.match(/[\w.$]+/g) ?? []));
  const isIdle = (line: string): boolean => /^\.?L(tmp|func_begin)\d+:$/.test(line) && !used.has(line.slice(0, -1));
  return `${lines.filter((line) => !isIdle(line)).join("\n")}\n`;
}

/** MIR names an `impl` by its place; `sourceFrom` gives a file's text from a line and column on. */
export function mirListing(
  mir: string,
  crate: string,
  sourceFrom: (file: string, line: number, column: number) => string,
): Listing {
  const functions = new Map<string, () => string>();
  for (const [text, written = ""] of mir.matchAll(/^fn ((?:<impl at .*?: \d+:\d+>|[^(\n])+)\([\s\S]*?^\}$/gm)) {
    const [, module, file, line, column, rest] = /^(.*)<impl at (.*):(\d+):(\d+): \d+:\d+>(.*)$/.exec(written) ?? [];
    const source = file && sourceFrom(file, Number(line), Number(column));
    const name = source === undefined ? `${crate}::${written}` : implName(`${crate}::${module}`, source) + rest;
    // A macro's impls share one place, and a `const fn` has a second body for use while compiling.
    const earlier = functions.get(name);
    functions.set(name, () => `${earlier ? `${earlier()}\n` : ""}${text}\n`);
  }
  return { whole: () => mir, functions };
}

function implName(module: string, source: string): string {
  const header = (/^[^{]*/.exec(source)?.[0] ?? "").replace(/\s+/g, " ").replace(/ where .*| $/, "");
  const written = /^(?:unsafe )?impl\b(?: ?<(?:[^<>]|<(?:[^<>]|<[^<>]*>)*>)*>)? ?(?:(.+?) for )?(.+)$/.exec(header);
  // A derived `impl` has the place of the trait's name in the attribute, which comes before the type.
  const derived = (): string[] =>
    /^([\w:]+)[\s\S]*?\b(?:struct|enum|union)\s+(\w+)/.exec(source.replace(/\/\/.*/g, "")) ?? [];
  const [, trait, self = "_"] = written ?? derived();
  return trait ? `<${module}${self} as ${trait}>` : `<${module}${self}>`;
}
