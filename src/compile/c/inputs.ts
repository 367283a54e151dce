import { readFileSync } from "node:fs";
import path from "node:path";
import { unique } from "../../base/collections.js";
import { climbsOut, isInside } from "../../base/paths.js";
import { joinKeepingLinks } from "../../base/real-paths.js";
import { statOf } from "../../base/stamp.js";
import type { Discovered } from "../../engine/action.js";
import { COMPILER_VARIABLES } from "../../toolchain/native-tools.js";
import { parseMakeRule } from "../dep-info.js";
import { asksForNative, filesInFlags } from "../flag-inputs.js";

export interface HeaderSearch {
  cwd: string;
  args: readonly string[];
  /** The compiler's own folders, in order. */
  systemFolders: readonly string[];
}

/** Files that a source asks about or pulls in without the compiler reporting it. */
const UNREPORTED =
  /(?:__has_include(?:_next)?\s*\(\s*[<"]|\.(?:incbin|include)\s+\\?"|^[ \t]*#\s*embed\s*[<"])([^>"\\\n]+)/gm;
/** A name that climbs cannot be told from the path that it led to. */
const CLIMBING = /^[ \t]*#\s*include\s*[<"]([^>"\n]*\.\.\/[^>"\n]*)/gm;
const CLOCK = /\b__(?:DATE|TIME|TIMESTAMP)__\b/;

/** What a C compile read, and each place where a new file would be read in place of one of those. */
export function cInputs(source: string, depFile: string, search: HeaderSearch): Discovered & { files: string[] } {
  const { cwd, args, systemFolders } = search;
  const reported = statOf(depFile) ? parseMakeRule(readFileSync(depFile, "utf8")) : [];
  const files = unique([source, ...reported.map((file) => joinKeepingLinks(cwd, file))]);
  const own = files.filter((file) => !systemFolders.some((folder) => isInside(file, folder)));
  // Which file included which is not reported, so the folder of any could have been searched first.
  const nearby = own.map((file) => path.dirname(file));
  const forced = args.some((arg) => /^--?(include|imacros)/.test(arg)) ? [cwd] : [];
  const early = unique([...nearby, ...forced, ...includeFolders(search)]);
  const folders = [...early, ...systemFolders];
  const alternatives = new Set(filesInFlags(args, cwd));
  const watch = (name: string, places: readonly string[]): void => {
    for (const folder of places) alternatives.add(firstMissing(folder, name));
  };
  for (const header of files.slice(1)) {
    folders.forEach((folder, at) => {
      if (isInside(header, folder)) watch(path.relative(folder, header), folders.slice(0, Math.max(at, early.length)));
    });
  }
  let readsClock = false;
  let climbs = reported.some((file) => climbsOut(file, cwd));
  for (const file of own.filter((file) => statOf(file)?.isFile())) {
    const text = readFileSync(file, "latin1");
    readsClock ||= CLOCK.test(text);
    for (const [, name = ""] of [...text.matchAll(UNREPORTED), ...text.matchAll(CLIMBING)]) {
      climbs ||= climbsOut(`${path.dirname(file)}/${name}`, cwd);
      watch(Buffer.from(name, "latin1").toString(), [cwd, ...folders]);
    }
  }
  for (const file of files) alternatives.delete(file);
  // Nothing in the key says what `native` meant, and a local cache may be carried to another processor.
  const sharing = readsClock || asksForNative(args.join(" ")) ? "nobody" : "anybody";
  return { files, alternatives: [...alternatives], variables: COMPILER_VARIABLES, sharing, climbsOut: climbs };
}

function includeFolders({ args, cwd }: HeaderSearch): string[] {
  return args.flatMap((arg, at) => {
    const attached = arg.match(/^(?:-I|-iquote|-isystem|-idirafter|--include-directory=?)(.*)$/s)?.[1];
    return attached === undefined ? [] : [path.resolve(cwd, attached || (args[at + 1] ?? ""))];
  });
}

/** One absent folder stands for all the headers that could come to lie in it. */
function firstMissing(folder: string, name: string): string {
  let place = path.resolve(folder, name);
  while (!statOf(path.dirname(place))) place = path.dirname(place);
  return place;
}
