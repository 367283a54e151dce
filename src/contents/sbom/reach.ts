// What reaches one product: by its link map and its dynamic section where it has them, else by what its link was offered.

import { readFileSync } from "node:fs";
import path from "node:path";
import { unique } from "../../base/collections.js";
import { statOf } from "../../base/files/stamp.js";
import { Elf, isElf } from "../../binary/elf.js";
import { dynamicStrings, neededLibraries } from "../../binary/elf-linking.js";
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
import { mappedLinkOf } from "../mapped-link.js";
import { type Origin, Origins } from "../origins.js";
import { piecesOf } from "../pieces.js";
import { isLinkedProduct, type Product } from "../products.js";
import { isCRuntime } from "./library-names.js";

const DT_SONAME = 14;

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
  if (!request?.linker.style.startsWith("elf")) return { ...common, ...offered, sharedUnits };

  const linked = await mappedLinkOf(plan, request);
  const hasMap = linked.map.length > 0;
  const origins = new Origins(plan.context, inventory, product.unit);
  const isOptimised = linked.map.some(({ inputs }) => inputs.some((input) => origins.isOptimisedByLinker(input)));
  const taken = takenParts(piecesOf(plan.context, linked, origins).map(({ origin }) => origin));
  // The linker's LTO inlines code without a trace, and a merged `staticlib` no longer says whose its parts are.
  const isExact = hasMap && !isOptimised && unitsIn(members, "staticlib").length === 0;
  const parts = isExact ? [taken] : [taken, offered];
  const needed = neededLibraries(readFileSync(request.output));
  const isNeeded = (unit: Unit): boolean => needed.includes(sharedLibraryNames(unit).loaded);
  const own = [...sharedUnits, ...crates.filter((crate) => hasType(crate, "dylib"))];
  const foreign = needed.filter(
    (soname) => !/^libstd-\w+\.so$/.test(soname) && !own.some((unit) => sharedLibraryNames(unit).loaded === soname),
  );
  return {
    ...common,
    sources: parts.flatMap(({ sources }) => sources),
    libraries: [
      ...parts.flatMap(({ libraries }) => libraries.filter(({ shared }) => !shared)),
      ...foreign.map((soname) => sharedLibrary(plan, request, offered.libraries, soname, hasMap)),
    ],
    sharedUnits: sharedUnits.filter(isNeeded),
    isExact,
  };
}

/**
 * A crate whose code is all inlined or expanded leaves no bytes under its own name, so a map cannot rule a crate out.
 * rustc can: it leaves off the line a dependency that no code names. Under LTO the line does not have any.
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

function takenParts(origins: readonly Origin[]): StaticParts {
  const distinct = unique(origins);
  return {
    sources: distinct.filter((origin) => origin.kind === "c"),
    libraries: unique(distinct.flatMap((origin) => (origin.kind === "library" ? [origin.library] : []))),
    isExact: true,
  };
}

/** Those that the standard library and downloaded crates leave to the linker. */
function librariesOnLine({ context }: Plan, { unit, link, linker }: LinkRequest): Promise<ReachedLibrary[]> {
  const line = parseLinkLine(link.args, context.workspace.root, linker.style);
  const folders = line.flatMap((item) => (item.kind === "folder" ? [item.folder] : []));
  return gather(line, async (item): Promise<ReachedLibrary[]> => {
    if (item.kind !== "library") return [];
    const { request } = item;
    const scope = { platform: unit.platform, folders, literal: true, staticOnly: link.isStatic };
    const { found } = await findLibrary(context, request, scope);
    if (found.length === 0) return [{ file: request.name, shared: request.kind !== "static", asker: undefined }];
    return found.map(({ file, shared }) => ({ file, shared, asker: undefined }));
  });
}

/** A linker that writes no map is most likely zig, which brings a C library of its own and not this machine's. */
function sharedLibrary(
  { context }: Plan,
  { link, linker }: LinkRequest,
  offered: readonly NativeFile[],
  soname: string,
  hasMap: boolean,
): ReachedLibrary {
  const notFound = { file: path.basename(soname), shared: true, asker: undefined, soname: path.basename(soname) };
  if (!hasMap && isCRuntime(soname)) return notFound;
  const asked = offered.find(
    ({ file, shared }) => shared && path.isAbsolute(file) && sonameOf(file) === notFound.soname,
  );
  const named = parseLinkLine(link.args, context.workspace.root).flatMap((item) => {
    return item.kind === "folder" ? [item.folder] : item.kind === "file" ? [path.dirname(item.file)] : [];
  });
  const candidates = unique([...named, ...linker.libraryFolders]).map((folder) => path.resolve(folder, soname));
  return {
    ...notFound,
    asker: asked?.asker,
    file: asked?.file ?? candidates.find((file) => statOf(file)) ?? notFound.file,
  };
}

/** Undefined for a linker script, as glibc's `libc.so` is. */
function sonameOf(file: string): string | undefined {
  const bytes = readFileSync(file);
  return isElf(bytes) ? (dynamicStrings(new Elf(bytes), DT_SONAME)[0] ?? path.basename(file)) : undefined;
}
