// What a program or a shared library takes of flash and RAM, and for what.

import path from "node:path";
import { memoize, unique } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import { isInside, relativePath } from "../base/paths.js";
import { compareText } from "../base/text.js";
import { demanglerOf } from "../binary/demangle.js";
import { type LoadedSection, loadedSections } from "../binary/elf-image.js";
import { unitLabel } from "../compile/crate.js";
import type { LinkRequest } from "../link/link-action.js";
import { constantsName } from "../link/map/constants.js";
import { plainMemberName } from "../link/map/link-map.js";
import { isInRegion, memoryRegionsOf } from "../link/map/memory-regions.js";
import type { Plan } from "../plan/core/plan.js";
import { type Inventory, type NativeFile, scriptCompilesOf } from "./inventory.js";
import { mappedLinkOf } from "./mapped-link.js";
import { type Origin, Origins } from "./origins.js";
import { type Piece, piecesOf } from "./pieces.js";

/** Both are in bytes. An initialised variable takes both flash and RAM. */
export interface Footprint {
  flash: number;
  ram: number;
}

export interface SectionSize extends Footprint {
  name: string;
  address: number;
}

export interface RegionSize {
  name: string;
  origin: number;
  length: number;
  used: number;
}

export interface CrateSize extends Footprint {
  name: string;
  /** A `library` is one that no crate has built. An `other` row belongs to no crate or library, and has its name in brackets. */
  kind: "crate" | "standard" | "library" | "other";
}

export interface FileSize extends Footprint {
  /** A source's path, or `ARCHIVE(MEMBER)` where only the object is known. */
  name: string;
  crate: string;
}

export interface SymbolSize extends Footprint {
  name: string;
  section: string;
  crate: string;
  /** This is null unless the symbol comes from C, C++ or assembly. */
  file: string | null;
}

/** `sections` and `crates` each add up to the totals. All lists but the first two have the largest first. */
export interface Sizes extends Footprint {
  /** These three are counted as binutils' `size` counts them. */
  text: number;
  data: number;
  bss: number;
  regions: RegionSize[];
  sections: SectionSize[];
  crates: CrateSize[];
  files: FileSize[];
  symbols: SymbolSize[];
}

const OTHERS = {
  linker: "[linker]",
  merged: "[merged constants]",
  padding: "[padding]",
  unwind: "[unwind tables]",
  unknown: "[unknown]",
};

export async function sizesOf(plan: Plan, inventory: Inventory, request: LinkRequest): Promise<Sizes> {
  const { context } = plan;
  const linked = await mappedLinkOf(plan, request);
  if (!linked) {
    throw new RabiError(
      `\`rabi size\` measures ELF files, and the link of ${unitLabel("", request.unit).subject} writes another format`,
      {
        hint: "link without `--oformat` and `OUTPUT_FORMAT`, and make the image with `objcopy` in a step",
      },
    );
  }
  const sections = loadedSections(linked.elf);
  const pieces = piecesOf(context, linked, new Origins(context, inventory, request.unit));
  const demangle = await demanglerOf(
    context.host,
    pieces.flatMap(({ symbol, user }) => symbol ?? user ?? []),
  );
  const fileOf = await fileNamer(plan, pieces);
  const ownerOf = (origin: Origin): Pick<CrateSize, "name" | "kind"> => ownerIn(plan, origin);
  const total = (kind: LoadedSection["kind"]): number =>
    sections.reduce((sum, section) => sum + (section.kind === kind ? section.size : 0), 0);
  const [text, data, bss] = [total("text"), total("data"), total("bss")];
  return {
    flash: text + data,
    ram: data + bss,
    text,
    data,
    bss,
    regions: regionSizes(request, context.workspace.root, sections),
    sections: sections.map((one) => ({ name: one.name, address: one.address, ...footprintOf(one, one.size) })),
    crates: summed(pieces, ({ origin }) => ownerOf(origin)),
    files: summed(pieces, ({ origin }) => {
      const name = fileOf(origin);
      return name === null ? undefined : { name, crate: ownerOf(origin).name };
    }),
    symbols: summed(pieces, ({ origin, symbol, user, section }) => {
      const name = symbol ? demangle(symbol) : user && constantsName(demangle(user));
      return name ? { name, section: section.name, crate: ownerOf(origin).name, file: fileOf(origin) } : undefined;
    }),
  };
}

function footprintOf({ kind }: LoadedSection, size: number): Footprint {
  return { flash: kind === "bss" ? 0 : size, ram: kind === "text" ? 0 : size };
}

/** Sums the pieces for which `describe` gives equal rows, and sorts the rows with the largest first. */
function summed<Row extends { name: string }>(
  pieces: readonly Piece[],
  describe: (piece: Piece) => Row | undefined,
): (Row & Footprint)[] {
  const rows = new Map<string, Row & Footprint>();
  for (const piece of pieces) {
    const row = describe(piece);
    if (!row) continue;
    const key = JSON.stringify(row);
    const [sum, own] = [rows.get(key) ?? { flash: 0, ram: 0 }, footprintOf(piece.section, piece.size)];
    rows.set(key, { ...row, flash: sum.flash + own.flash, ram: sum.ram + own.ram });
  }
  const weight = ({ flash, ram }: Footprint): number => Math.max(flash, ram);
  return [...rows.values()].sort((a, b) => weight(b) - weight(a) || compareText(a.name, b.name));
}

function ownerIn(plan: Plan, origin: Origin): Pick<CrateSize, "name" | "kind"> {
  if (origin.kind === "rust" || origin.kind === "c") return { name: origin.crate.package.name, kind: "crate" };
  if (origin.kind === "standard") return { name: origin.name, kind: "standard" };
  if (origin.kind !== "library") return { name: OTHERS[origin.kind], kind: "other" };
  const { file, asker } = origin.library;
  const { layout } = plan.context;
  const isBuilt = asker && (file.endsWith(".rlib") || (asker.script && isInside(file, layout.outDir(asker.script))));
  return isBuilt ? { name: asker.package.name, kind: "crate" } : { name: path.basename(file), kind: "library" };
}

/** Names the C file behind an origin, and gives null for Rust and for the linker's own. */
async function fileNamer(plan: Plan, pieces: readonly Piece[]): Promise<(origin: Origin) => string | null> {
  const { workspace } = plan.context;
  const libraries = unique(pieces.flatMap(({ origin }) => (origin.kind === "library" ? [origin.library] : [])));
  const sources = new Map<NativeFile, Map<string, string>>();
  for (const library of libraries) {
    const compiles = await scriptCompilesOf(plan, library);
    sources.set(library, new Map(compiles.map(({ member, source }) => [member, source])));
  }
  const folders = [workspace.root, ...[...workspace.packages.values()].map(({ folder }) => folder)];
  const shown = memoize((source: string): string => {
    const folder = isInside(source, plan.context.layout.target)
      ? undefined
      : folders.find((one) => isInside(source, one));
    return folder === undefined ? path.basename(source) : relativePath(folder, source);
  });
  return (origin) => {
    if (origin.kind === "c") return shown(origin.source);
    if (origin.kind !== "library") return null;
    const { library, member } = origin;
    const source = member && sources.get(library)?.get(member);
    return source ? shown(source) : path.basename(library.file) + (member ? `(${plainMemberName(member)})` : "");
  };
}

/** A region is used from the start of its first section to the end of its last, gaps included. */
function regionSizes({ link, args }: LinkRequest, cwd: string, sections: readonly LoadedSection[]): RegionSize[] {
  return memoryRegionsOf([...link.args, ...args], cwd).map((region) => {
    const spans = sections.flatMap(({ address, loadAddress, size }) =>
      [address, loadAddress].flatMap((start) => (isInRegion(start, region) ? [start, start + size] : [])),
    );
    const { name, origin, length } = region;
    return { name, origin, length, used: spans.length > 0 ? Math.max(...spans) - Math.min(...spans) : 0 };
  });
}
