import path from "node:path";
import { unique } from "../base/collections.js";
import { isInside } from "../base/paths.js";
import { neededLibraries } from "../binary/elf-linking.js";
import type { BuildContext } from "../compile/context.js";
import type { Unit } from "../resolve/unit.js";
import { standardLibraryFolder } from "../toolchain/find-rust.js";
import { rulesFor } from "../toolchain/platform-rules.js";
import { dialectOf } from "./dialect.js";
import type { FoundLibrary, LibrarySearch } from "./find-library.js";
import type { LinkInputs } from "./link-inputs.js";
import type { LineItem } from "./link-line.js";

/** Where the result of a link will be run or loaded from. */
export interface Homes {
  /** The folder that the linker writes to, if the result is used there. */
  linked: string | undefined;
  final: string | undefined;
  /** Gives the run paths of a file that lies outside the target folder, from the native libraries that it takes. */
  installed?(found: readonly FoundLibrary[]): string[];
}

/** Gives the options that tell a program where its shared libraries are. A path is relative if the library moves with the program. */
export function runPathOptions(
  context: BuildContext,
  { unit, shared }: LinkInputs,
  { line, found }: { line: readonly LineItem[]; found: readonly FoundLibrary[] },
  { linked, final, installed }: Homes,
): string[] {
  const { workspace, layout, rust } = context;
  const { origin } = rulesFor(unit.platform.triple);
  const { option, style } = dialectOf(context.tools(unit.platform).style);
  const isLeftOut = (folder: string): boolean => shunsAbsolutePaths(unit) && path.isAbsolute(folder);
  const isTransitive = style !== "darwin" && origin !== undefined && needsFurtherLibraries(context, found);
  // GNU ld also looks along the run paths for the libraries that a prebuilt one needs.
  const forLinker = (folder: string): string[] => (isTransitive ? option("-rpath-link", folder) : []);
  const options = (folders: string[]): string[] =>
    unique(folders).flatMap((folder) => (isLeftOut(folder) ? forLinker(folder) : option("-rpath", folder)));
  if (origin === undefined) return [];
  // `DT_RPATH`, unlike `DT_RUNPATH`, also serves the libraries that a prebuilt one needs, but wins over `LD_LIBRARY_PATH`.
  const transitive = isTransitive ? option("--disable-new-dtags") : [];
  const standard = line.flatMap((item) => {
    // Older releases of rustc give the shared standard library by its name, and not by its path.
    if (/^-lstd-[0-9a-f]{16}$/.test(item.words.join("")))
      return standardLibraryFolder(rust.sysroot, unit.platform.triple);
    const isShared = item.kind === "file" && isInside(item.file, rust.sysroot) && /\.(so|dylib)$/.test(item.file);
    return isShared ? path.dirname(item.file) : [];
  });
  if (installed) return [...options([...installed(found), ...standard]), ...transitive];
  const from = (home: string | undefined, folder: string): string[] =>
    home ? [[origin, path.relative(home, folder)].filter(Boolean).join("/")] : [];
  const built = [
    ...shared.flatMap(({ file, finalFolder }) => from(final, finalFolder ?? path.dirname(file))),
    ...shared.flatMap(({ file }) => from(linked, path.dirname(file))),
  ];
  const prebuilt = privateFolders(found)
    .filter((folder) => !isInside(folder, layout.work(unit)))
    .flatMap((folder) => {
      const relative = [...from(final, folder), ...from(linked, folder)];
      if (isInside(folder, layout.target)) return relative;
      return isInside(folder, workspace.root) ? [...relative, folder] : [folder];
    });
  return [...options([...built, ...prebuilt, ...standard]), ...transitive];
}

/** Tells whether the profile has `rpath = false`. What runs during the build is never shipped, and keeps its paths. */
export function shunsAbsolutePaths({ profile, forHost }: Unit): boolean {
  return profile.rpath === false && !forHost;
}

/** Removes the absolute run paths from pkg-config's line. An option and its folder may be two flags, or parts of one. */
export function withoutAbsolutePaths(line: LibrarySearch["line"]): LibrarySearch["line"] {
  const optionsOf = (words: readonly string[]): string[] | undefined =>
    words[0] === "-Xlinker" ? words.slice(1) : words[0]?.match(/^-Wl,(.*)$/s)?.[1]?.split(",");
  const parts = line.map((part) => (Array.isArray(part) ? optionsOf(part) : undefined));
  const all = parts.flatMap((options) => options ?? []);
  const takesPath = (at: number): boolean =>
    /^(--?rpath|-R)$/.test(all[at] ?? "") && path.isAbsolute(all[at + 1] ?? "");
  const isDropped = (at: number): boolean =>
    takesPath(at) || takesPath(at - 1) || /^(--?rpath=|-R)\//.test(all[at] ?? "");
  let next = 0;
  return line.map((part, index) => {
    const kept = parts[index]?.filter(() => !isDropped(next++));
    if (!kept || kept.length === parts[index]?.length) return part;
    return kept.length > 0 ? [`-Wl,${kept.join(",")}`] : [];
  });
}

/** Tells whether a prebuilt library needs another that the loader would find only through the program's run paths. */
function needsFurtherLibraries({ host: { files } }: BuildContext, found: readonly FoundLibrary[]): boolean {
  const folders = privateFolders(found);
  return found
    .filter(({ shared, system }) => shared && !system)
    .flatMap(({ file }) => neededLibraries(files.read(file) ?? Buffer.alloc(0)))
    .some((name) => folders.some((folder) => files.isFile(path.join(folder, name))));
}

/** Gives the folders of the shared libraries and frameworks that the loader does not know of. */
export function privateFolders(found: readonly FoundLibrary[]): string[] {
  const own = found.filter(({ shared, system }) => shared && !system);
  return unique(own.map(({ file, request }) => path.resolve(file, request.kind === "framework" ? "../.." : "..")));
}
