// Divides every loaded byte of a linked file among symbols and input sections, so that the parts add up to the whole.

import { addTo } from "../base/collections.js";
import { compareText } from "../base/text.js";
import { symbolOfSection } from "../binary/demangle.js";
import { type LoadedSection, loadedSections, type PlacedSymbol, placedSymbols } from "../binary/elf-image.js";
import type { BuildContext } from "../compile/context.js";
import { constantUsers, isAnonymous } from "../link/map/constants.js";
import type { MappedInput } from "../link/map/link-map.js";
import type { MappedLink } from "./mapped-link.js";
import type { Origin, Origins } from "./origins.js";

export interface Piece {
  section: LoadedSection;
  size: number;
  origin: Origin;
  /** The name is mangled. It is undefined for bytes that no symbol covers, such as strings and unwind tables. */
  symbol?: string;
  /** A constant that has no symbol goes by this one, which refers to it. */
  user?: string | undefined;
}

interface Span {
  address: number;
  size: number;
}

export function piecesOf({ host, workspace }: BuildContext, { elf, map }: MappedLink, origins: Origins): Piece[] {
  const userOf = constantUsers(host.files, workspace.root);
  const symbols = new Map<number, PlacedSymbol[]>();
  for (const symbol of placedSymbols(elf)) {
    if (symbol.size > 0 && !isAnonymous(symbol.name)) addTo(symbols, symbol.section, symbol);
  }
  return loadedSections(elf).flatMap((section): Piece[] => {
    const pieces: Piece[] = [];
    const mapped = map.find(({ name, address }) => name === section.name && address === section.address);
    // Where several symbols name the same bytes, the last one counts. So global symbols and short names are sorted last.
    const named = (symbols.get(section.index) ?? []).sort(
      (a, b) => Number(b.isLocal) - Number(a.isLocal) || b.name.length - a.name.length || compareText(b.name, a.name),
    );
    const waiting = withoutOverlap(named, section).reverse();
    const parts: (Span & { input?: MappedInput })[] = mapped
      ? withoutOverlap(mapped.inputs, section).map((input) => ({ ...input, input }))
      : [section];
    for (const { address, size, input } of parts) {
      let rest = size;
      for (let next = waiting.at(-1); next && next.address < address + size; next = waiting.at(-1)) {
        const { name } = next;
        const covered = next.address < address ? 0 : Math.min(next.size, address + size - next.address);
        if (covered > 0) pieces.push({ section, size: covered, origin: origins.of(input, name), symbol: name });
        rest -= covered;
        waiting.pop();
      }
      if (rest === 0) continue;
      const user = input && userOf(input);
      pieces.push({
        section,
        size: rest,
        origin: origins.of(input, user ?? symbolOfSection(input?.section ?? "")),
        user,
      });
    }
    // mold lists no inputs for the sections that it makes.
    const kind = mapped?.inputs.length === 0 && section.kind !== "bss" ? "linker" : "padding";
    const size = section.size - parts.reduce((sum, part) => sum + part.size, 0);
    return size > 0 ? [...pieces, { section, size, origin: { kind } }] : pieces;
  });
}

/** Sorts by address and cuts each item off where the next starts, since GNU ld lists merged strings with their former sizes. */
function withoutOverlap<Item extends Span>(items: readonly Item[], within: Span): Item[] {
  const end = within.address + within.size;
  const sorted = items
    .filter(({ address, size }) => size > 0 && address >= within.address && address < end)
    .sort((a, b) => a.address - b.address);
  return sorted
    .map((item, at) => ({ ...item, size: Math.min(item.size, (sorted[at + 1]?.address ?? end) - item.address) }))
    .filter(({ size }) => size > 0);
}
