// What the trace of another build system tells beyond its inputs.

import path from "node:path";
import { memoize, reachable, unique } from "../../base/collections.js";
import { isInside } from "../../base/paths.js";
import type { PathEvent, TracedProgram } from "../../engine/observe/trace.js";
import { sourceKindOf } from "../../manifest/crate/source-kinds.js";

const nameOf = (program: TracedProgram): string => path.basename(program.file);
const isRunner = (program: TracedProgram): boolean => /^(g?make|ninja|samu)$/.test(nameOf(program));
const isShell = (program: TracedProgram): boolean => /^(ba|da|k|z)?sh$|^busybox$/.test(nameOf(program));

/** A program with those that started it, outermost last. */
function lineOf(program: TracedProgram | undefined): TracedProgram[] {
  return program ? reachable([program], ({ parent }) => (parent ? [parent] : [])) : [];
}

/** The build itself, as opposed to the setup with its trial compiles. */
function isOfBuild(program: TracedProgram | undefined): boolean {
  const outermost = lineOf(program).at(-1);
  return outermost !== undefined && isRunner(outermost);
}

/**
 * The paths whose change make or ninja might not act on. They do follow a source that a compiler is given, a header that a
 * compiler lists in a depfile, and what they list themselves. What is installed is copied again by every run.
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
    const compile = lineOf(program).find((one) => !isShell(one) && one.args.includes("-c"));
    if (!compile) return ({ use }) => use === "read" && installers.has(program);
    const listsHeaders = compile.args.some((arg) => /^-(Wp,-)?MM?D\b/.test(arg));
    const named = new Set(compile.args.map((arg) => path.basename(arg)));
    return ({ use, path: file }) =>
      use === "read" && (named.has(path.basename(file)) ? sourceKindOf(file) !== undefined : listsHeaders);
  });
  const read = paths.filter(
    ({ use, found }) => (use === "read" || use === "list" || use === "execute") && found !== "absent",
  );
  return unique(read.filter((event) => !follows(event.program)(event)).map((event) => event.path));
}

/** The scripts and makefiles. No tracer sees which environment variables a shell or make takes, but these texts name them. */
export function scriptsIn(paths: readonly PathEvent[]): string[] {
  const isScript = ({ use, found, program }: PathEvent): boolean =>
    use === "read" && found === "file" && program !== undefined && (isShell(program) || /make$/.test(nameOf(program)));
  return unique(paths.filter(isScript).map((event) => path.resolve(event.path)));
}

export function variablesNamedIn(script: string): string[] {
  return unique([...script.matchAll(/\$[({]?([A-Z][A-Z\d_]+)\b/g)].map(([, name = ""]) => name));
}
