// What the trace of another build system tells beyond its inputs.

import path from "node:path";
import { memoize, reachable, unique } from "../../base/collections.js";
import { shortDigest } from "../../base/digest.js";
import { isInside } from "../../base/paths.js";
import type { RunReads } from "../../engine/action.js";
import type { PathEvent, TracedProgram } from "../../engine/observe/trace.js";
import { sourceKindOf } from "../../manifest/crate/source-kinds.js";

const nameOf = (program: TracedProgram): string => path.basename(program.file);
const isRunner = (program: TracedProgram): boolean => /^(g?make|ninja|samu)$/.test(nameOf(program));
const isShell = (program: TracedProgram): boolean => /^(ba|da|k|z)?sh$|^busybox$/.test(nameOf(program));
const isCompile = (program: TracedProgram): boolean =>
  !isShell(program) && program.args.includes("-c") && program.args.some(sourceKindOf);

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
 * Says which changes make or ninja can be expected to act on: those to a source that a compiler is given, to what a
 * compile with a depfile reads, and to the folders that they list themselves. Every run copies the installed files again.
 */
export function readsOfRun(paths: readonly PathEvent[], installFolders: readonly string[]): RunReads {
  const installers = new Set(
    paths
      .filter(({ use, path: file }) => use === "write" && installFolders.some((folder) => isInside(file, folder)))
      .map(({ program }) => program),
  );
  const compileOf = memoize((program: TracedProgram | undefined) =>
    isOfBuild(program) ? ancestryOf(program).find(isCompile) : undefined,
  );
  const follows = memoize((program: TracedProgram | undefined): ((event: PathEvent) => boolean) => {
    if (!program || !isOfBuild(program)) return () => false;
    if (isRunner(program)) return ({ use }) => use === "list";
    const compile = compileOf(program);
    if (!compile) return ({ use }) => use === "read" && installers.has(program);
    const hasDepfile = compile.args.some((arg) => /^-(Wp,-)?MM?D\b/.test(arg));
    const sources = new Set(compile.args.filter(sourceKindOf).map((arg) => path.basename(arg)));
    return ({ use, path: file }) => use === "read" && (hasDepfile || sources.has(path.basename(file)));
  });
  const read = paths.filter(
    ({ use, found }) => (use === "read" || use === "list" || use === "execute") && found !== "absent",
  );
  const identityOf = memoize(({ cwd, args }: TracedProgram) => shortDigest([cwd, args]));
  return {
    unfollowed: unique(read.filter((event) => !follows(event.program)(event)).map((event) => event.path)),
    readers: read.flatMap(({ path: file, program }) => {
      const compile = compileOf(program);
      return compile ? [[file, identityOf(compile)] as const] : [];
    }),
  };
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
