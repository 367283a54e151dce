// The C in a folder, for `init` without a compilation database.

import path from "node:path";
import { unique } from "../../base/collections.js";
import { filesBelow } from "../../base/files/walk.js";
import { ancestors, isInside, relativePath } from "../../base/paths.js";
import { sourceKindOf } from "../../manifest/crate/source-kinds.js";
import { type Compile, type Survey, shown } from "./model.js";
import { isBuildFolder } from "./old-build/build-folder.js";
import { filesRead, outlineOfFile } from "./source-text.js";

const NEVER_SOURCES = /(^|\/)(\.[^/]*|CMakeFiles|autom4te\.cache)\/|^target\//;
const ASIDE = /^(contrib|docs?|debian|cmake|m4|fuzz\w*)\//i;
const OTHER_SYSTEM = /(^|[-_/])(win(32|64|dows)?|msvc|msdos|os2|vms|amiga|wasm)([-_/]|\.\w+$)/i;

/** Gives a compile for each source, with the include folders that its `#include` lines need. */
export function findSources(survey: Survey): Compile[] {
  const { host, root } = survey;
  if (!host.files.isFolder(root)) return [];
  const isInBuild = (file: string): boolean =>
    ancestors(path.dirname(file)).some(
      (folder) => folder !== root && isInside(folder, root) && isBuildFolder(survey, folder),
    );
  const all = filesBelow(host.files, root, { onePackage: true }).filter(
    (file) => !NEVER_SOURCES.test(relativePath(root, file)) && !isInBuild(file),
  );
  const isWanted = (file: string): boolean =>
    ![ASIDE, OTHER_SYSTEM].some((skip) => skip.test(relativePath(root, file)));
  const sources = all.filter((file) =>
    ["c", "c++", "assembler", "assembler-with-cpp"].includes(sourceKindOf(file)?.dialect ?? ""),
  );
  const wanted = sources.filter(isWanted);
  const includes = includeFolders(survey, wanted, all.filter(isWanted));
  const compiles = wanted.map((source): Compile => {
    return { source, object: "", includes, defines: new Map(), flags: [], optimisation: undefined, isPic: false };
  });
  // A source that a neighbour includes is a part of that one, and is not compiled by itself. One that a test in another
  // folder includes, to reach its static functions, stays a source.
  const parts = new Set(
    compiles.flatMap((compile) =>
      filesRead(survey, compile)
        .files.slice(1)
        .filter((file) => path.dirname(file) === path.dirname(compile.source)),
    ),
  );
  for (const file of compiles.length > 0 ? sources.filter((one) => !isWanted(one)) : [])
    survey.note("these seem to be for other systems or uses, and are left out", shown(survey, file));
  return compiles.filter(({ source }) => !parts.has(source));
}

function includeFolders(survey: Survey, sources: readonly string[], files: readonly string[]): string[] {
  const folders = new Set([path.join(survey.root, "include")].filter((one) => survey.host.files.isFolder(one)));
  const seen = new Set(sources);
  for (const file of seen) {
    for (const { name, quoted } of outlineOfFile(survey, file).includes) {
      const known = [...(quoted ? [path.dirname(file)] : []), ...folders].map((folder) => path.resolve(folder, name));
      const found = known.find((one) => survey.host.files.isFile(one));
      const suffix = path.sep + path.normalize(name);
      // A name in angle brackets may mean the system's header, so a stand-in such as `compat/stdint.h` is not taken.
      const candidates = unique(files.filter((one) => one.endsWith(suffix)).map((one) => one.slice(0, -suffix.length)))
        .filter((folder) => isInside(folder, survey.root))
        .filter((folder) => quoted || folder === survey.root || /^(inc(lude)?s?|src|lib)$/.test(path.basename(folder)))
        .sort((a, b) => path.relative(file, a).split(path.sep).length - path.relative(file, b).split(path.sep).length);
      if (found) seen.add(found);
      else if (candidates[0]) {
        folders.add(candidates[0]);
        seen.add(path.resolve(candidates[0], name));
      }
    }
  }
  return [...folders];
}
