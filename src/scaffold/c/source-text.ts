// What the text of C files tells without a compiler: what they include, and whether they have a `main`.

import path from "node:path";
import { memoize, memoizeWeakly, reachable } from "../../base/collections.js";
import type { Compile, Survey } from "./model.js";

interface Include {
  name: string;
  quoted: boolean;
  /** Whether it stands under an `#if` other than the header's guard. */
  conditional: boolean;
}

interface SourceOutline {
  includes: Include[];
  /** For each definition of `main`, the macros that must be defined for it to count. */
  mains: string[][];
  /** Whether an `#include` takes its name from a macro, or is an `#include_next`. */
  hasComputedInclude: boolean;
}

const COMMENT_OR_LITERAL = /\/\*[\s\S]*?(?:\*\/|$)|\/\/.*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'/g;
const DIRECTIVE_OR_MAIN = /^[ \t]*#[ \t]*(\w+)(.*)|(?:\b(?:int|void)\s+(?:\w+\s+)?|^)main\s*\((?![^()]*\)\s*;)/gm;

export function outlineOf(text: string): SourceOutline {
  const code = text.replaceAll("\\\n", "").replace(COMMENT_OR_LITERAL, (found, at: number, whole: string) => {
    if (found.startsWith("/")) return " ";
    return /include\s*$/.test(whole.slice(Math.max(0, at - 24), at)) ? found : '""';
  });
  const outline: SourceOutline = { includes: [], mains: [], hasComputedInclude: false };
  const open: { needs: string | undefined; isGuard: boolean }[] = [];
  for (const [, directive, rest = ""] of code.matchAll(DIRECTIVE_OR_MAIN)) {
    if (directive === undefined) outline.mains.push(open.flatMap(({ needs }) => needs ?? []));
    else if (directive.startsWith("if")) {
      // Names with a leading underscore are the compiler's, and it may well define them.
      const needs = directive === "ifndef" ? undefined : rest.match(/^\s*(?:defined\b\W*)?([A-Za-z]\w*|0)[\s)]*$/)?.[1];
      const guard = directive === "ifndef" && open.length === 0 ? rest.match(/\w+/)?.[0] : undefined;
      open.push({ needs, isGuard: guard !== undefined && new RegExp(`#\\s*define\\s+${guard}\\s*$`, "m").test(code) });
    } else if (directive.startsWith("el")) open.splice(-1, 1, { needs: undefined, isGuard: false });
    else if (directive === "endif") open.pop();
    else if (directive.startsWith("include")) {
      const [, quote, name] = rest.match(/^\s*([<"])([^>"]+)[>"]/) ?? [];
      const conditional = open.some(({ isGuard }) => !isGuard);
      if (name) outline.includes.push({ name, quoted: quote === '"', conditional });
      if (!name || directive === "include_next") outline.hasComputedInclude = true;
    }
  }
  return outline;
}

const outlines = memoizeWeakly(({ host }: Survey) => memoize((file: string) => outlineOf(host.files.text(file))));

export function outlineOfFile(survey: Survey, file: string): SourceOutline {
  return outlines(survey)(file);
}

export function definesMain(survey: Survey, { source, defines }: Compile): boolean {
  return outlineOfFile(survey, source).mains.some((needed) => needed.every((macro) => defines.has(macro)));
}

/** The values of these options in a compile's flags. */
function flagValues({ flags }: Compile, ...options: string[]): string[] {
  return flags.flatMap(([option = "", value]) => (options.includes(option) && value !== undefined ? [value] : []));
}

interface Reads {
  /** The source, and then the files that it may include. Every branch of an `#if` counts. */
  files: string[];
  /** The include folders in which any of them is found. */
  folders: Set<string>;
  /** The headers that lie in none of the folders, such as the system's. */
  unfound: Include[];
  /** Whether it may read more, by names that only the preprocessor can tell. */
  isPartial: boolean;
}

/** Tells what a compile reads if it searches `folders`. */
export function filesRead(survey: Survey, compile: Compile, folders: readonly string[] = compile.includes): Reads {
  const [used, unfound]: [Set<string>, Include[]] = [new Set(), []];
  const isFile = (file: string): boolean => existence(survey)(file) && !survey.originals.has(file);
  const find = ({ name, quoted, conditional }: Include, from: string): string[] => {
    const first = quoted ? [path.dirname(from), ...flagValues(compile, "-iquote")] : [];
    const holds = (folder: string): boolean => isFile(path.resolve(folder, name));
    const near = first.find(holds);
    const folder = near ?? folders.find(holds);
    if (folder === undefined) unfound.push({ name, quoted, conditional });
    if (folder !== undefined && near === undefined) used.add(folder);
    return folder === undefined ? [] : [path.resolve(folder, name)];
  };
  const forced = flagValues(compile, "-include", "-imacros").flatMap((name) =>
    find({ name, quoted: true, conditional: true }, compile.source),
  );
  const files = reachable([compile.source, ...forced], (file) =>
    outlineOfFile(survey, file).includes.flatMap((one) => find(one, file)),
  );
  const isPartial = files.some((file) => outlineOfFile(survey, file).hasComputedInclude);
  return { files, folders: used, unfound, isPartial };
}

const existence = memoizeWeakly(({ host }: Survey) => memoize((file: string) => host.files.isFile(file)));
