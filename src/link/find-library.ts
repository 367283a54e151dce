import path from "node:path";
import { unique } from "../base/collections.js";
import type { BuildContext } from "../compile/context.js";
import { isInOutDir, outDirsFirst } from "../compile/search-order.js";
import type { NativeLibrary } from "../manifest/native-model.js";
import type { Platform } from "../resolve/unit.js";
import { fileName, libraryNames, rulesFor } from "../toolchain/platform-rules.js";
import { hasOwnLibraries } from "../toolchain/target.js";
import { builtLibraryLine } from "./built-library.js";
import type { LibraryRequest } from "./library-request.js";
import type { LineItem } from "./link-line.js";
import { linkerScriptInputs } from "./linker-script.js";
import { askPkgConfig, type PkgConfigAnswer } from "./pkg-config.js";

export interface FoundLibrary {
  /** What was asked for, with `[native]` applied. */
  request: LibraryRequest;
  file: string;
  shared: boolean;
  /** Whether it lies where the linker and the loader look by themselves. */
  system: boolean;
}

export interface LibrarySearch {
  /** The library, and any that pkg-config says it needs. The list is empty if it was not found. */
  found: FoundLibrary[];
  /** Libraries and flags from pkg-config that are left to the linker. */
  flags: string[];
  /** This has `found` and `flags` in their order on the line. A request stands for a library that is left to the linker. */
  line: (FoundLibrary | LibraryRequest | string[])[];
  /** Whether pkg-config ruled it out, so that the linker must not take another file of its name. */
  isRefused?: boolean;
  /** Its `[native]` table. */
  table: NativeLibrary | undefined;
  tried: { files: string[]; folders: string[]; pkgConfig: string | undefined };
}

export interface SearchScope {
  platform: Platform;
  /** The folders that the asking crate's build scripts name. They come first. */
  folders: readonly string[];
  /** Those that other scripts and flags add to the link. They come just before the linker's own. */
  laterFolders?: readonly string[];
  /** Whether the link takes no shared libraries. */
  staticOnly?: boolean;
  /** This is for a name that the compiler itself asks for. No `[native]` table applies to it, and pkg-config is not asked. */
  literal?: boolean;
  /** Together with `literal`, this tries only the files and folders that every linker tries by itself. */
  exact?: boolean;
}

/** Resolves every library. It tries build scripts' folders, `[native]` search paths, pkg-config, then the linker's own folders. */
export async function findLibrary(
  context: BuildContext,
  asked: LibraryRequest,
  scope: SearchScope,
): Promise<LibrarySearch> {
  const { platform } = scope;
  const { files } = context.host;
  const rules = rulesFor(platform.triple);
  const table = scope.literal ? undefined : nativeTable(platform, asked.name);
  const request = { ...asked, name: table?.name ?? asked.name, kind: table?.kind ?? asked.kind };
  const kind = scope.staticOnly && request.kind !== "framework" ? "static" : (request.kind ?? "dylib");
  const system = await systemFolders(context, platform);
  if (/^(std)?c\+\+(abi)?$/.test(request.name))
    await (await context.tools(platform).cLibrary())?.zig?.buildCxxLibrary();
  const candidatesFor = ({ name, verbatim, kind: own }: LibraryRequest): string[] => {
    if (verbatim) return [name];
    const patterns = rules.libraryFiles[own === "static" ? own : kind];
    const spelled = (names: string[]): string[] =>
      names.flatMap((one) => patterns.map((pattern) => fileName(pattern, one)));
    if (scope.exact) return spelled([name]);
    return unique([...spelled([name]), ...spelled(libraryNames(name)), ...(/\.so(\.\d+)+$/.test(name) ? [name] : [])]);
  };
  const foundAt = (file: string, wanted: LibraryRequest): FoundLibrary => {
    const inSystem = system.loaded.includes(files.realPath(path.dirname(file).replace(/[/\\][^/\\]+\.framework$/, "")));
    return { request: wanted, file, shared: !/(?<!\.dll)\.(a|lib|o)$/.test(file), system: inSystem };
  };
  const lookIn = (folders: readonly string[], wanted: LibraryRequest, scripts: string[] = []): FoundLibrary[] => {
    const names = candidatesFor(wanted);
    const file = folders
      .flatMap((folder) => names.map((name) => path.resolve(folder, name)))
      .find((one) => !scripts.includes(one) && files.isFile(one));
    if (file === undefined) return [];
    const found = foundAt(file, wanted);
    // The system's linker scripts are left to the linker. For any other, run paths and installs need the real files.
    const inputs = rules.flavor === "elf" && !found.system ? linkerScriptInputs(files, file) : undefined;
    const named = inputs?.map((input) => {
      const [, name = input] = input.match(/^-l:?(.+)$/s) ?? [];
      const inner = { ...wanted, name, verbatim: !/^-l[^:]/.test(input) };
      return lookIn([path.dirname(file), ...own, ...linkers], inner, [...scripts, file]);
    });
    return named?.every((some) => some.length > 0) ? named.flat() : [found];
  };

  // Under cargo an archive is taken as its crate is compiled, and a shared library at the link, from any script's folder.
  const built = request.kind === "static" ? [] : (scope.laterFolders ?? []).filter(isInOutDir);
  const scripted = scope.folders.length > 0 ? outDirsFirst([...scope.folders, ...built]) : [];
  const own = unique([...scripted, ...(table?.search ?? [])]);
  const linkers = unique([...(scope.laterFolders ?? []), ...(scope.exact ? system.searched : system.all)]);
  const tried = { files: candidatesFor(request), folders: unique([...own, ...linkers]), pkgConfig: undefined };
  const search: LibrarySearch = { found: [], flags: [], line: [], table, tried };
  const asFound = (found: FoundLibrary[]): LibrarySearch => ({ ...search, found, line: found });
  const fromPkgConfig = ({ items }: PkgConfigAnswer): LibrarySearch => {
    const folders = items.flatMap((item) => (item.kind === "folder" ? [item.folder] : []));
    const first = items.find((item) => item.kind === "library");
    const line = items.flatMap((item): LibrarySearch["line"] => {
      if (item.kind === "folder" && item.words[0]?.startsWith("-L")) return [];
      if (item.kind !== "library" || item.request.kind === "framework") return [item.words];
      const written = item.request;
      const wanted: LibraryRequest = isSame(written, request)
        ? {
            ...written,
            kind: written.kind ?? request.kind,
            wholeArchive: written.wholeArchive || request.wholeArchive,
            asNeeded: written.asNeeded && request.asNeeded,
          }
        : written;
      // A static library's own needs, such as libm, stay shared where the system has them so.
      const isExact = wanted !== written || item === first || written.verbatim || written.kind === "static";
      const found = lookIn([...folders, ...(isExact || written.wholeArchive ? linkers : [])], wanted);
      return found.length > 0 ? found : [written];
    });
    const flags = line.flatMap((part) => {
      if ("file" in part) return [];
      return Array.isArray(part) ? part : `-l${part.verbatim ? ":" : ""}${part.name}`;
    });
    return { ...search, line, flags, found: line.filter((part) => "file" in part) };
  };

  const installedBy = table && (await context.builtLibrary?.(platform, table));
  if (installedBy)
    return fromPkgConfig(await builtLibraryLine(context, platform, { table, built: installedBy, name: request.name }));
  const near = lookIn(own, request);
  if (near.length > 0) return asFound(near);
  if (table?.pkgConfig) {
    const answer = await askPkgConfig(context, platform, table.pkgConfig, kind === "static");
    if ("items" in answer) return fromPkgConfig(answer);
    search.tried.pkgConfig = answer.failure;
    // A version that the manifest rules out must not be found in the linker's folders instead.
    if (answer.isRefusal) return { ...search, isRefused: true };
  }
  const installed = lookIn(linkers, request);
  if (installed.length > 0) return asFound(installed);
  if (table?.pkgConfig || scope.literal || request.verbatim) return search;
  for (const name of [request.name, `lib${request.name}`]) {
    const answer = await askPkgConfig(context, platform, name, kind === "static");
    const isNamed = (item: LineItem): boolean => item.kind === "library" && isSame(item.request, request);
    if ("items" in answer && answer.items.some(isNamed)) return fromPkgConfig(answer);
  }
  return search;
}

function isSame(written: LibraryRequest, { name }: LibraryRequest): boolean {
  return (written.verbatim ? libraryNames(path.basename(written.name)) : [written.name]).includes(name);
}

export function nativeTable(platform: Platform, name: string): NativeLibrary | undefined {
  return [name, ...libraryNames(name)].map((spelling) => platform.native.get(spelling)).find(Boolean);
}

async function systemFolders(
  context: BuildContext,
  platform: Platform,
): Promise<Record<"all" | "searched" | "loaded", string[]>> {
  const { libraryFolders } = await context.tools(platform).linker();
  const { files, env } = context.host;
  const users = (env.LIBRARY_PATH?.split(path.delimiter) ?? []).map((folder) => files.realPath(folder));
  // GNU ld looks here by itself and lld does not, nor does every loader.
  const local = hasOwnLibraries(platform, context.rust) ? [] : ["/usr/local/lib64", "/usr/local/lib"];
  // A library's folder is compared by its real path, and an SDK's path is commonly a link.
  const loaded = libraryFolders.map((folder) => files.realPath(folder)).filter((folder) => !users.includes(folder));
  return {
    all: unique([...libraryFolders, ...local.filter((folder) => files.isFolder(folder))]),
    searched: libraryFolders,
    loaded,
  };
}
