// Finds what reaches one product. Its link map and its dynamic section tell that. Without them, all that the link was offered counts.

import { readFileSync } from "node:fs";
import path from "node:path";
import { unique } from "../../base/collections.js";
import { statOf } from "../../base/files/stamp.js";
import { isInside } from "../../base/paths.js";
import { archiveSymbols } from "../../binary/archive.js";
import { importedDlls } from "../../binary/coff.js";
import { Elf, isElf } from "../../binary/elf.js";
import { sonameOf } from "../../binary/elf-dynamic.js";
import { neededLibraries } from "../../binary/elf-linking.js";
import { loadedDylibs } from "../../binary/macho.js";
import { hasType, runsLto } from "../../compile/crate.js";
import { findLibrary } from "../../link/find-library.js";
import type { LinkRequest } from "../../link/link-action.js";
import { parseLinkLine } from "../../link/link-line.js";
import type { Plan } from "../../plan/core/plan.js";
import { gather } from "../../plan/core/rule.js";
import { sharedLibraryNames } from "../../plan/core/shared-libraries.js";
import { rustRootOf } from "../../plan/link/link-inputs.js";
import { unitsIn } from "../../plan/link-set/members.js";
import { isNoStd, runtimeAmong } from "../../plan/source/crate-items.js";
import type { Unit } from "../../resolve/unit.js";
import { type Inventory, inventoryOf, type NativeFile } from "../inventory.js";
import { type MappedLink, mappedLinkOf } from "../mapped-link.js";
import { Origins } from "../origins.js";
import { piecesOf } from "../pieces.js";
import { isLinkedProduct, type Product } from "../products.js";
import { isCRuntime, projectNames } from "./library-names.js";

/** A library that was not found has only a name for its `file`. */
export interface ReachedLibrary extends NativeFile {
  /** The name by which the loader is asked for it. */
  soname?: string;
}

export interface Reach {
  crates: Unit[];
  /** The sources that rabi compiled. */
  sources: { crate: Unit; source: string }[];
  standard: "std" | "core" | undefined;
  libraries: ReachedLibrary[];
  /** The workspace's shared libraries that it loads. */
  sharedUnits: Unit[];
  /** Whether a link map has ruled out the C of which the link took nothing. */
  isExact: boolean;
}

type StaticParts = Pick<Reach, "sources" | "libraries" | "isExact">;

export async function reachOf(plan: Plan, product: Product): Promise<Reach> {
  const inventory = await inventoryOf(plan, product.unit, isLinkedProduct(product));
  const { request, members } = inventory;
  const crates = loadedCrates(plan, inventory);
  const sharedUnits = unique(unitsIn(members, "cdylib")).filter((unit) => unit !== product.unit);
  const common = { crates, standard: await standardPart(plan, product, inventory) };
  const offered: StaticParts = {
    sources: crates.flatMap((crate) =>
      (inventory.objects.get(crate) ?? []).map(({ source }) => ({ crate, source: source.file })),
    ),
    libraries: [
      ...inventory.libraries.filter(({ asker }) => !asker || crates.includes(asker)),
      ...(request ? await librariesOnLine(plan, request) : []),
    ],
    isExact: false,
  };
  if (!request) return { ...common, ...offered, sharedUnits };

  const linked = await mappedLinkOf(plan, request);
  const taken = linked && takenParts(plan, inventory, product.unit, linked);
  // Even a map that is not exact shows what was taken from the C library.
  const doubtful = offered.libraries.filter(({ file }) => !linked?.map.length || !isCRuntime(file));
  const parts = taken?.isExact ? [taken] : [{ ...offered, libraries: doubtful }, ...(taken ? [taken] : [])];
  const needed = neededBy(request.output);
  const loadedName = (unit: Unit): string => sharedLibraryNames(unit).loaded;
  const own = [...sharedUnits, ...crates.filter((crate) => hasType(crate, "dylib"))].map(loadedName);
  const foreign = needed.filter((name) => !/^(lib)?std-\w+\.(so|dylib|dll)$/.test(name) && !own.includes(name));
  const shared = foreign.map((soname) => {
    const found = linked ? elfLibrary(plan, request, offered, soname, linked) : namesakeIn(offered, soname);
    return { file: soname, asker: undefined, ...found, shared: true, soname };
  });
  const archives = parts.flatMap(({ libraries }) => libraries.filter((library) => !library.shared));
  return {
    ...common,
    sources: parts.flatMap(({ sources }) => sources),
    libraries: [...archives.filter(({ file }) => linked || !isImportLibrary(plan, file)), ...shared],
    sharedUnits: sharedUnits.filter((unit) => needed.includes(loadedName(unit))),
    isExact: taken?.isExact ?? false,
  };
}

/** Gives the names of the shared libraries that the loader opens for a linked file. */
function neededBy(file: string): string[] {
  const bytes = readFileSync(file);
  return [...neededLibraries(bytes), ...importedDlls(bytes), ...loadedDylibs(bytes)].map((name) => path.basename(name));
}

/** On Windows an archive may be a mere stand-in for a DLL. A library that rabi did not find is taken for one of the system's. */
function isImportLibrary({ context }: Plan, file: string): boolean {
  return !path.isAbsolute(file) || archiveSymbols(context.host.files, file).some((name) => /^_?_imp_/.test(name));
}

/**
 * A crate whose code is all inlined or expanded leaves no bytes under its own name, so a map cannot rule a crate out.
 * rustc can: it leaves off the line a dependency that no code names. Under LTO the line has no crates at all.
 */
function loadedCrates({ context }: Plan, { request, crates, members }: Inventory): Unit[] {
  const hidesCrates = members.some(({ unit, form }) => form === "staticlib" || hasType(unit, "dylib"));
  if (!request || hidesCrates || runsLto(request.unit) || request.link.args.every((word) => !isCore(word)))
    return crates;
  const onLine = new Set(request.link.args.map((word) => path.basename(word)));
  const rlibs = new Set(unitsIn(members, "rlib"));
  return crates.filter((crate) => !rlibs.has(crate) || onLine.has(path.basename(context.layout.rlib(crate))));
}

function isCore(word: string): boolean {
  return /\blibcore-\w+\.rlib$/.test(word);
}

async function standardPart(plan: Plan, product: Product, { request, crates }: Inventory): Promise<Reach["standard"]> {
  const line = request?.link.args ?? [];
  if (line.some(isCore)) return line.some((word) => /\blibstd-\w+\.rlib$/.test(word)) ? "std" : "core";
  if (product.kind === "library" && product.unit.target.root !== undefined)
    return (await isNoStd(plan, product.unit)) ? "core" : "std";
  const hasRust = crates.some(({ target }) => target.root !== undefined) || (await rustRootOf(plan, product.unit));
  if (!hasRust) return undefined;
  return (await runtimeAmong(plan, crates)) === "std" ? "std" : "core";
}

function takenParts({ context }: Plan, inventory: Inventory, root: Unit, linked: MappedLink): StaticParts {
  const origins = new Origins(context, inventory, root);
  const found = piecesOf(context, linked, origins).map(({ origin }) => origin);
  // The linker's LTO inlines code without a trace, and a merged `staticlib` no longer says whose its parts are.
  const isBlurred =
    linked.map.some(({ inputs }) => inputs.some((input) => origins.isOptimisedByLinker(input))) ||
    unitsIn(inventory.members, "staticlib").length > 0;
  return {
    sources: unique(found.filter((origin) => origin.kind === "c")),
    libraries: unique(
      found.flatMap((origin) => (origin.kind === "library" ? [origin.library, ...(origin.alike ?? [])] : [])),
    ),
    isExact: linked.map.length > 0 && !isBlurred,
  };
}

/** Gives the libraries on the link line, which include those that no crate of the workspace asks for, such as the C library. */
function librariesOnLine({ context }: Plan, { unit, link, linker }: LinkRequest): Promise<ReachedLibrary[]> {
  const line = parseLinkLine(link.args, context.workspace.root, linker.style);
  const folders = line.flatMap((item) => (item.kind === "folder" ? [item.folder] : []));
  return gather(line, async (item): Promise<ReachedLibrary[]> => {
    if (item.kind === "file" && item.file.endsWith(".a") && !isInside(item.file, context.layout.workFor(unit.platform)))
      return [{ file: item.file, shared: false, asker: undefined }];
    if (item.kind !== "library") return [];
    const { request } = item;
    const scope = { platform: unit.platform, folders, literal: true, staticOnly: link.isStatic };
    const { found } = await findLibrary(context, request, scope);
    if (found.length === 0) return [{ file: request.name, shared: request.kind !== "static", asker: undefined }];
    return found.map(({ file, shared }) => ({ file, shared, asker: undefined }));
  });
}

/**
 * Gives the file that the link took for a soname. A linker that writes no map is most likely `zig cc`, whose C library is not
 * this machine's.
 */
function elfLibrary(
  { context }: Plan,
  { link, linker }: LinkRequest,
  { libraries }: StaticParts,
  soname: string,
  { map }: MappedLink,
): Partial<NativeFile> | undefined {
  if (map.length === 0 && isCRuntime(soname)) return undefined;
  const asked = libraries.find(({ file, shared }) => shared && path.isAbsolute(file) && loadedNameOf(file) === soname);
  if (asked) return asked;
  const named = parseLinkLine(link.args, context.workspace.root).flatMap((item) => {
    return item.kind === "folder" ? [item.folder] : item.kind === "file" ? [path.dirname(item.file)] : [];
  });
  const file = [...named, ...linker.libraryFolders]
    .map((folder) => path.join(folder, soname))
    .find((one) => statOf(one));
  return file === undefined ? undefined : { file };
}

/** A DLL or a dylib is linked through a file of a like name, as `libz.dll.a` for `zlib1.dll`. */
function namesakeIn({ libraries }: StaticParts, loaded: string): NativeFile | undefined {
  const names = projectNames(loaded);
  return libraries.find(
    ({ file, shared }) => shared && path.isAbsolute(file) && projectNames(file).some((name) => names.includes(name)),
  );
}

/** Gives the name that a link records for a shared library. Gives undefined for a linker script, as glibc's `libc.so` is. */
function loadedNameOf(file: string): string | undefined {
  const bytes = readFileSync(file);
  return isElf(bytes) ? (sonameOf(new Elf(bytes)) ?? path.basename(file)) : undefined;
}
