// Which library each file that the old build installs belongs to.

import path from "node:path";
import { addTo, reachable, unique } from "../../../base/collections.js";
import { filesBelow } from "../../../base/files/walk.js";
import { isInside, relativePath } from "../../../base/paths.js";
import { type InstalledFile, type Survey, shown } from "../model.js";
import type { Library } from "../products.js";
import { filesRead } from "../source-text.js";
import { pkgConfigOf } from "./pkg-config.js";
import type { Project } from "./project.js";

const HEADER = /\.(h|hh|hpp|hxx)$/;
const CMAKE_PACKAGE = /([^/]+?)(Config|-config)\.cmake$/;
/** What rabi installs by itself, or makes in its own way. */
const RABIS_OWN = /\.(pc|cmake|l?a|so(\.[\w.]+)?|dylib)$/;

/** Gives each public header to the lowest library whose sources read it, or else to `principal`. */
export function headersByLibrary(
  project: Project,
  libraries: readonly Library[],
  principal: Library,
): Map<Library, InstalledFile[]> {
  const { survey, build } = project;
  const listed = build.facts.installed
    ?.filter(({ destination }) => destination.startsWith("include/"))
    .map(({ file, destination }) => ({ file: survey.originals.get(file) ?? file, destination }));
  const depth = (library: Library): number => reachable([library], ({ uses }) => uses).length;
  const readers = unique([principal, ...libraries])
    .sort((a, b) => depth(a) - depth(b))
    .map((library) => ({
      library,
      read: new Set(library.compiles.flatMap((compile) => filesRead(survey, compile).files)),
    }));
  const headers = new Map<Library, InstalledFile[]>();
  for (const header of listed ?? guessedHeaders(project, libraries)) {
    if (!keepIfThere(project, header)) continue;
    addTo(headers, readers.find(({ read }) => read.has(header.file))?.library ?? principal, header);
  }
  if (!listed && headers.size === 0) survey.note("nothing tells which headers are public; list them in `headers`");
  return headers;
}

/** Where the build does not tell, the public headers are those in a folder named `include`, or named after a library. */
function guessedHeaders(project: Project, libraries: readonly Library[]): InstalledFile[] {
  const inInclude = inIncludeFolders(project, libraries);
  if (inInclude.length > 0) return inInclude;
  const { survey } = project;
  return libraries.flatMap((library) => {
    const names = [library.name ?? path.basename(survey.root), pkgConfigOf(project, library)?.name]
      .flatMap((name) => name?.toLowerCase().replace(/^lib(?=..)/, "") ?? [])
      .filter((name) => name.length > 2);
    const isNamesake = (base: string): boolean =>
      HEADER.test(base) && names.some((name) => base.startsWith(name)) && !/priv|intern|impl|_int\.|_p\./.test(base);
    return unique(library.compiles.flatMap((compile) => filesRead(survey, compile).files))
      .filter((file) =>
        isNamesake(
          path
            .basename(file)
            .toLowerCase()
            .replace(/^lib(?=..)/, ""),
        ),
      )
      .map((file) => {
        survey.note("these headers are taken to be public by their names", shown(survey, file));
        return { file, destination: `include/${path.basename(file)}` };
      });
  });
}

function inIncludeFolders({ survey, copies }: Project, libraries: readonly Library[]): InstalledFile[] {
  const { files } = survey.host;
  return unique(libraries.flatMap(({ compiles }) => compiles.flatMap(({ includes }) => includes)))
    .filter(
      (folder) => path.basename(folder) === "include" && isInside(folder, survey.root) && !copies.isGenerated(folder),
    )
    .flatMap((folder) =>
      filesBelow(files, folder, { onePackage: false })
        .filter((file) => HEADER.test(file) && path.basename(file) !== "config.h")
        .map((file) => ({ file, destination: `include/${relativePath(folder, file)}` })),
    );
}

/**
 * Gives the `include` folders and the `header-folder` with which these headers are installed where they were before.
 */
export function headerPlaces(
  { survey }: Project,
  headers: readonly InstalledFile[],
): { folders: string[]; headerFolder: string } {
  const names = headers.map(({ destination }) => destination.split("/").slice(1));
  const endsWith = (at: number, parts: readonly string[]): boolean =>
    headers[at]?.file.endsWith(path.sep + path.join(...parts)) ?? false;
  const isCommon = (depth: number): boolean =>
    names.every((name) => name.length > depth + 1 && name[depth] === names[0]?.[depth]);
  let depth = 0;
  while (!names.every((name, at) => endsWith(at, name.slice(depth))) && isCommon(depth)) depth++;
  const folders = headers.map(({ file, destination }, at) => {
    const below = names[at]?.slice(depth) ?? [];
    if (endsWith(at, below)) return path.join(file, ...below.map(() => ".."));
    noteMoved(survey, { file, destination });
    return path.dirname(file);
  });
  // A header gets its name from the first folder that holds it, so inner folders come first.
  const holds = (outer: string, inner: string): boolean => outer !== inner && isInside(inner, outer);
  const nesting = (folder: string): number => unique(folders).filter((other) => holds(other, folder)).length;
  return {
    folders: unique(folders).sort((a, b) => nesting(b) - nesting(a)),
    headerFolder: names[0]?.slice(0, depth).join("/") ?? "",
  };
}

/**
 * Gives the manual pages and data, by the folder that gets them. `products` are the files of programs and libraries.
 */
export function dataFiles(project: Project, products: ReadonlySet<string>): Map<string, string[]> {
  const { survey, build } = project;
  const byFolder = new Map<string, string[]>();
  for (const one of build.facts.installed ?? []) {
    const { file, destination } = one;
    if (
      products.has(file) ||
      RABIS_OWN.test(destination) ||
      destination.startsWith("include/") ||
      !keepIfThere(project, one)
    )
      continue;
    if (path.isAbsolute(destination) || path.basename(file) !== path.basename(destination)) {
      noteMoved(survey, one);
    } else addTo(byFolder, path.posix.dirname(destination), file);
  }
  return byFolder;
}

function noteMoved(survey: Survey, { file, destination }: InstalledFile): void {
  const text = "these were installed under another name or in another folder";
  survey.note(text, `${shown(survey, file)} as ${destination}`);
}

/** Copies the file if it is generated, and tells whether it exists. */
function keepIfThere({ survey, copies }: Project, { file, destination }: InstalledFile): boolean {
  copies.keep(file);
  if (survey.host.files.isFile(file)) return true;
  survey.note("the old build installs these, and has not made them yet", destination);
  return false;
}

/**
 * Gives the name of the CMake package that the old build installs, false if it installs none, or undefined for the
 * default. rabi writes a package for each library, so only the principal one takes the old name.
 */
export function cmakePackageOf({ build }: Project, isPrincipal: boolean): string | false | undefined {
  const names = build.facts.installed?.flatMap(({ destination }) => destination.match(CMAKE_PACKAGE)?.[1] ?? []);
  if (names?.length === 0) return false;
  return isPrincipal ? names?.[0] : undefined;
}
