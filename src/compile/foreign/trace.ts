// What the trace of another build system tells beyond its inputs.

import path from "node:path";
import { memoize, reachable, unique } from "../../base/collections.js";
import { isInside } from "../../base/paths.js";
import type { PathEvent, TracedProgram } from "../../engine/observe/trace.js";
import { sourceKindOf } from "../../manifest/crate/source-kinds.js";

/** The files with these suffixes are read by `#include`. Any other may have been read by the assembler. */
const INCLUDED = /\.(h|hh|hpp|hxx|inl|ipp|tcc|c|cc|cpp|cxx)$/;

const nameOf = (program: TracedProgram): string => path.basename(program.file);
const isRunner = (program: TracedProgram): boolean => /^(g?make|ninja|samu)$/.test(nameOf(program));
const isShell = (program: TracedProgram): boolean => /^(ba|da|k|z)?sh$|^busybox$/.test(nameOf(program));

/** Gives a program and those that started it, the outermost last. */
function ancestryOf(program: TracedProgram | undefined): TracedProgram[] {
  return program ? reachable([program], ({ parent }) => (parent ? [parent] : [])) : [];
}

/** Whether a program belongs to the build itself, and not to the setup with its trial compiles. */
function isOfBuild(program: TracedProgram | undefined): boolean {
  const outermost = ancestryOf(program).at(-1);
  return outermost !== undefined && isRunner(outermost);
}

/**
 * Gives the paths whose change make or ninja might not act on. They do follow a source that a compiler is given, a header
 * that a compiler lists in a depfile, and the folders that they list themselves. Every run copies the installed files again.
 */
export function unfollowedPaths(paths: readonly PathEvent[], installFolders: readonly string[]): string[] {
  const installers = new Set(
    paths
      .filter(({ use, path: file }) => use === "write" && installFolders.some((folder) => isInside(file, folder)))
      .map(({ program }) => program),
  );
  const follows = memoize((program: TracedProgram | undefined): ((event: PathEvent) => boolean) => {
    if (!program || !isOfBuild(program)) return () => false;
    if (isRunner(program)) return ({ use }) => use === "list";
    const compile = ancestryOf(program).find((one) => !isShell(one) && one.args.includes("-c"));
    if (!compile) return ({ use }) => use === "read" && installers.has(program);
    const isListed = depfileTest(compile);
    const named = new Set(compile.args.map((arg) => path.basename(arg)));
    return ({ use, path: file }) =>
      use === "read" && (named.has(path.basename(file)) ? sourceKindOf(file) !== undefined : isListed(file));
  });
  const read = paths.filter(
    ({ use, found }) => (use === "read" || use === "list" || use === "execute") && found !== "absent",
  );
  return unique(read.filter((event) => !follows(event.program)(event)).map((event) => event.path));
}

/**
 * Gives a test for whether a compile's depfile is sure to list a file that the compile has read. None lists what the
 * assembler takes in with `.incbin` or `.include`, and that of `-MMD` leaves out the headers in system folders.
 */
function depfileTest({ args, cwd }: TracedProgram): (file: string) => boolean {
  const has = (option: RegExp): boolean => args.some((arg) => option.test(arg));
  if (args.some((arg) => sourceKindOf(arg)?.language === "assembly")) return () => false;
  if (!has(/^-(Wp,-)?MMD\b/)) return has(/^-(Wp,-)?MD\b/) ? (file) => INCLUDED.test(file) : () => false;
  if (has(/^-i(system|dirafter)/)) return () => false;
  const userFolders = args
    .flatMap((arg) => arg.match(/^-I(.+)/s)?.[1] ?? (sourceKindOf(arg) ? path.dirname(arg) : []))
    .map((folder) => path.resolve(cwd, folder));
  return (file) => INCLUDED.test(file) && userFolders.some((folder) => isInside(path.resolve(file), folder));
}

/**
 * Gives the scripts and makefiles that were read. No tracer sees which environment variables a shell or make takes, but
 * these texts name them.
 */
export function scriptsIn(paths: readonly PathEvent[]): string[] {
  const isScript = ({ use, found, program }: PathEvent): boolean =>
    use === "read" && found === "file" && program !== undefined && (isShell(program) || /make$/.test(nameOf(program)));
  return unique(paths.filter(isScript).map((event) => path.resolve(event.path)));
}

export function variablesNamedIn(script: string): string[] {
  return unique([...script.matchAll(/\$[({]?([A-Z][A-Z\d_]+)\b/g)].map(([, name = ""]) => name));
}
