// What a C compiler was asked to do, from its arguments.

import path from "node:path";

export interface CompileCommand {
  program: string;
  cwd: string;
  /** All but the sources, the outputs and what is to be made. */
  flags: string[];
  source: string;
  language: "C" | "C++";
  /** The name of the object, as an archive would have it. */
  object: string;
}

const DRIVER = /(^|[-_])(cc|c\+\+|gcc|g\+\+|clang|clang\+\+|c[89]9)(-[\d.]+)?(\.exe)?$/;
const SOURCE = /\.(c|cc|cp|cpp|cxx|c\+\+|C|CPP)$/;
const WITH_VALUE =
  /^(-[IDUBFL]|-i(system|quote|dirafter|nclude|macros|sysroot|prefix)|-(target|arch|mllvm)|--(sysroot|param)|-X\w+)$/;
const DROPPED_WITH_VALUE = /^(-o|-x|-M[FTQJ]|--serialize-diagnostics)$/;
const DROPPED =
  /^(-c|--|-[ox].+|-M[MDPG]*|-M[FTQJ].+|-Wp,-M.*|--?save-temps.*|-ftime-trace.*|-ftest-coverage|--coverage)$/;

/** Gives one command for each C or C++ source. A wrapper such as ccache gives none, since it starts the driver in turn. */
export function readCompileCommand({ args, cwd }: { args: readonly string[]; cwd: string }): CompileCommand[] {
  const [program = "", ...rest] = args;
  if (!DRIVER.test(path.basename(program)) || !rest.includes("-c")) return [];
  const flags: string[] = [];
  const sources: string[] = [];
  const values = new Map<string, string>();
  for (let at = 0; at < rest.length; at++) {
    const arg = rest[at] as string;
    if (WITH_VALUE.test(arg)) flags.push(arg, rest[++at] ?? "");
    else if (DROPPED_WITH_VALUE.test(arg)) values.set(arg, rest[++at] ?? "");
    else if (DROPPED.test(arg)) values.set(arg.slice(0, 2), arg.slice(2));
    else if (/^[-@]/.test(arg)) flags.push(arg);
    else if (SOURCE.test(arg)) sources.push(arg);
  }
  return sources.map((source) => {
    const isCxx =
      values.get("-x")?.startsWith("c++") ?? (!source.endsWith(".c") || path.basename(program).includes("++"));
    const object = path.basename(values.get("-o") ?? source.replace(SOURCE, ".o"));
    return { program, cwd, flags, source: path.resolve(cwd, source), language: isCxx ? "C++" : "C", object };
  });
}
