// A memory region that is too small, in one error with the largest things in it.

import { readFileSync } from "node:fs";
import path from "node:path";
import { type Diagnostic, diagnostic } from "../../base/diagnostic.js";
import { statOf } from "../../base/files/stamp.js";
import { alignedRows } from "../../base/table.js";
import { counted, showSize } from "../../base/text.js";
import { demanglerOf, symbolOfSection } from "../../binary/demangle.js";
import type { BuildContext } from "../../compile/context.js";
import { runsLto, unitLabel } from "../../compile/crate.js";
import type { Unit } from "../../resolve/unit.js";
import { constantsName, constantUsers, isAnonymous } from "../map/constants.js";
import { type MappedInput, type MappedSection, parseLinkMap, plainMemberName } from "../map/link-map.js";
import { isInRegion, type MemoryRegion, memoryRegionsOf } from "../map/memory-regions.js";

const MOST_ITEMS = 8;
/** A map does not say which sections take no memory, nor which have no content, so their names have to tell. */
const NOT_LOADED = /^\.(debug|stab|comment|defmt|(sym|str|shstr)tab|\w+\.attributes)/;
const ZEROED = /^(\.[stl]?bss|\.(un|no)init|COMMON)/;

export interface FailedRun {
  /** All that the linker printed. */
  said: string;
  line: readonly string[];
  /** Where the linker was told to write a map. */
  map: string | undefined;
}

interface Overflow {
  /** The region is too small by this many bytes. */
  excess: number;
  /** The linker says that these sections do not fit. */
  sections: string[];
}

interface Item {
  name: string;
  size: number;
  where: string;
  /** This is set for an item that has no name, and so may be a constant. */
  unnamed?: MappedInput;
}

/** Gives one error for each region that the linker says has overflowed. */
export async function regionOverflows(context: BuildContext, unit: Unit, failure: FailedRun): Promise<Diagnostic[]> {
  const overflows = overflowsIn(failure.said);
  if (overflows.size === 0) return [];
  const regions = memoryRegionsOf(failure.line, context.workspace.root);
  const map = failure.map && statOf(failure.map)?.isFile() ? parseLinkMap(readFileSync(failure.map, "utf8")) : [];
  const describe = async ([name, overflow]: [string, Overflow]): Promise<Diagnostic> => {
    const region = regions.find((one) => one.name === name);
    const sections = sectionsIn(map, region, regions, overflow);
    const items = sections.flatMap(itemsOf).sort((a, b) => b.size - a.size);
    const rows = await rowsOf(context, items.slice(0, MOST_ITEMS));
    const sizes = sections.map((section) => `${section.name} ${section.size}`);
    const subject = unitLabel("", unit).subject;
    return diagnostic("error", `${subject} overflows the region \`${name}\` by ${counted(overflow.excess, "byte")}`, {
      labels: region ? [{ position: region.position, text: boundsOf(region, overflow) }] : [],
      notes: [
        ...(sizes.length > 0 ? [`its sections, in bytes: ${sizes.join(", ")}`] : []),
        ...(rows.length > 0 ? [["the largest items, in bytes:", ...alignedRows(rows, 1)].join("\n")] : []),
      ],
      hint: hintFor(unit, sections),
    });
  };
  return Promise.all([...overflows].map(describe));
}

/** lld tells the excess so far at each section. GNU ld names the first section, and tells the excess at the end. */
function overflowsIn(said: string): Map<string, Overflow> {
  const overflows = new Map<string, Overflow>();
  const complaint = /(?:section [`'](.+?)' will not fit in )?region [`'](.+?)'(?::? overflowed by (\d+) byte)?/g;
  for (const [, section, name = "", bytes] of said.matchAll(complaint)) {
    const { excess, sections } = overflows.get(name) ?? { excess: 0, sections: [] };
    overflows.set(name, { excess: Math.max(excess, Number(bytes ?? 0)), sections: sections.concat(section ?? []) });
  }
  return new Map([...overflows].filter(([, { excess }]) => excess > 0));
}

function boundsOf({ length }: MemoryRegion, { excess }: Overflow): string {
  return `it holds ${length} bytes (${showSize(length)}), and ${length + excess} are needed`;
}

/** What starts beyond the region's end belongs to it too, unless another region lies there. */
function sectionsIn(
  map: readonly MappedSection[],
  region: MemoryRegion | undefined,
  regions: readonly MemoryRegion[],
  { excess, sections: named }: Overflow,
): MappedSection[] {
  const holds = (address: number): boolean =>
    region !== undefined &&
    (isInRegion(address, region) ||
      (isInRegion(address, { ...region, length: region.length + excess }) &&
        !regions.some((other) => isInRegion(address, other))));
  return map.filter(({ name, address, loadAddress, size, inputs }) => {
    if (size === 0 || NOT_LOADED.test(name)) return false;
    const isStored = inputs.some((input) => input.size > 0 && !ZEROED.test(input.section));
    return named.includes(name) || holds(address) || (isStored && holds(loadAddress));
  });
}

function itemsOf({ name, size, inputs }: MappedSection): Item[] {
  const items = inputs.flatMap((input): Item[] => {
    const where = originOf(input);
    const sized = input.symbols.filter((symbol) => symbol.size > 0 && !isAnonymous(symbol.name));
    if (sized.length > 0) return sized.map((symbol) => ({ ...symbol, where }));
    const [first, ...others] = input.symbols.filter((symbol) => !isAnonymous(symbol.name));
    const own = symbolOfSection(input.section) ?? (others.length === 0 ? first?.name : undefined);
    return [{ name: own ?? `[unnamed, in ${name}]`, size: input.size, where, ...(!own && { unnamed: input }) }];
  });
  // A linker script may reserve space, such as that for a stack.
  const reserved = size - inputs.reduce((sum, input) => sum + input.size, 0);
  const all = [...items, { name: `[padding or reserved space in ${name}]`, size: reserved, where: "" }];
  return all.filter((item) => item.size > 0);
}

async function rowsOf({ host, workspace }: BuildContext, items: readonly Item[]): Promise<string[][]> {
  const userOf = constantUsers(host.files, workspace.root);
  const users = items.map(({ unnamed }) => unnamed && userOf(unnamed));
  const demangle = await demanglerOf(
    host,
    items.map(({ name }, at) => users[at] ?? name),
  );
  return items.map(({ name, size, where }, at) => {
    const shown = users[at] ? constantsName(demangle(users[at])) : demangle(name);
    return [String(size), where && !shown.includes(`${where}::`) ? `${shown} (${where})` : shown];
  });
}

/** The objects that rustc hands to a link have only numbers for names. */
function originOf({ file, member }: MappedInput): string {
  const name = path.basename(file ?? "");
  if (member === undefined) return /^\d+\.o$|\blto\b|ltrans/.test(name) ? "" : plainMemberName(name);
  const crate = name.match(/^lib(.*)-\w+\.rlib$/)?.[1];
  if (member.endsWith(".rcgu.o")) return crate ?? name;
  return /-[\da-f]{8}\.o$/.test(member) ? plainMemberName(member) : `${plainMemberName(member)} of ${crate ?? name}`;
}

function hintFor(unit: Unit, sections: readonly MappedSection[]): string {
  const whole = "with a larger `LENGTH` for the moment, `rabi size` shows everything";
  const hasCode = sections.some(({ inputs }) => inputs.some(({ section }) => section.startsWith(".text")));
  if (!hasCode) return `shrink or move these; ${whole}`;
  if (unit.profile.optLevel === "0") return `this build is not optimised: try \`--release\`; ${whole}`;
  const settings = [
    ...(unit.profile.optLevel === "z" ? [] : ['`opt-level = "z"`']),
    ...(runsLto(unit) ? [] : ["`lto = true`"]),
  ];
  return settings.length > 0 ? `try ${settings.join(" and ")} in the profile; ${whole}` : `shrink these; ${whole}`;
}
