// The map that an ELF linker writes: which input section it put where. lld and mold write a table, GNU ld and gold a listing.

export interface MappedSection {
  name: string;
  address: number;
  loadAddress: number;
  size: number;
  inputs: MappedInput[];
}

export interface MappedInput {
  /** An object or an archive, as the linker spells it. It is undefined for what the linker made by itself. */
  file: string | undefined;
  member: string | undefined;
  section: string;
  address: number;
  size: number;
  /** The names are as the linker shows them, often demangled. GNU ld has only the global ones, and gives no sizes. */
  symbols: { name: string; size: number }[];
}

/** Gives no sections for a text that is no map. */
export function parseLinkMap(text: string): MappedSection[] {
  const lines = text.split(/\r?\n/);
  const heading = lines[0]?.match(/^ *VMA +(LMA )? *Size +Align +Out +In +Symbol/);
  return heading ? fromTable(lines, heading[1] !== undefined) : fromListing(lines);
}

/** lld writes its numbers in hexadecimal with no prefix. mold puts `0x` before such numbers, and has no load addresses. */
function fromTable(lines: readonly string[], isLld: boolean): MappedSection[] {
  const row = isLld ? /^ *(\w+) +(\w+) +(\w+) +\d+ ( *)(.*)$/ : /^ *(\w+)() +(\w+) +\d+ ( *)(.*)$/;
  const number = (text: string): number => Number(isLld ? `0x${text}` : text);
  const sections: MappedSection[] = [];
  for (const line of lines) {
    const [, start, load, length = "", indent = "", text = ""] = line.match(row) ?? [];
    if (start === undefined) continue;
    const [address, size] = [number(start), number(length)];
    const inputs = sections.at(-1)?.inputs;
    const [, file, section] = (indent.length === 8 && text.match(/^(.*?):\((.*?)(?:\+0x\w+)?\)$/)) || [];
    if (indent === "") sections.push({ name: text, address, loadAddress: number(load || start), size, inputs: [] });
    else if (section !== undefined) inputs?.push(inputOf(file, section, address, size));
    else if (indent.length > 8) inputs?.at(-1)?.symbols.push({ name: text, size });
  }
  return sections;
}

function fromListing(lines: readonly string[]): MappedSection[] {
  const start = lines.findIndex((line) => /^(Linker script and memory|Memory) map$/.test(line));
  const sections: MappedSection[] = [];
  // A long name has a line to itself, and its numbers follow on the next.
  let pending = "";
  for (const own of start < 0 ? [] : lines.slice(start + 1)) {
    const line = /^ +0x\w+ +0x/.test(own) ? pending + own : own;
    pending = /^ ?(\*\* .*|\S+)$/.test(own) ? own : "";
    const [, indent, name, at, length, rest = ""] = line.match(/^( ?)(\S.*?) +(0x\w+) +(0x\w+)(?: (.*))?$/) ?? [];
    const inputs = sections.at(-1)?.inputs;
    const [address, size] = [Number(at), Number(length)];
    if (name === undefined) {
      const symbol = line.match(/^ +0x\w+ {16}([^=]+)$/)?.[1];
      if (symbol) inputs?.at(-1)?.symbols.push({ name: symbol, size: 0 });
    } else if (indent === "") {
      const loadAddress = Number(rest.match(/load address (0x\w+)/)?.[1] ?? at);
      sections.push({ name, address, loadAddress, size, inputs: [] });
    } else if (!/^\*\*? ?fill/.test(name)) inputs?.push(inputOf(rest, name, address, size));
  }
  return sections;
}

/** GNU ld counts these sections of its own to whichever object comes first. */
const MADE_BY_LINKER =
  /^\.(interp|dyn(amic|sym|str|bss)|(gnu\.)?hash|gnu\.version(_[dr])?|rel[ar]?\..*|i?(got|plt)(\.\w+)?|eh_frame_hdr|note\.gnu\.(build-id|property))$/;

function inputOf(source: string | undefined, section: string, address: number, size: number): MappedInput {
  const isLinkers = !source || /^(<internal>|linker stubs)$/.test(source) || MADE_BY_LINKER.test(section);
  const [, file = source, member] = (!isLinkers && source.match(/^(.*)\(([^()]*)\)$/)) || [];
  return { file: isLinkers ? undefined : file, member, section, address, size, symbols: [] };
}

/** Gives an archive member's name without what rabi and the `cc` crate add to keep names apart. */
export function plainMemberName(member: string): string {
  return member.replace(/^[\da-f]{16}-|-[\da-f]{8}\.o$/, "");
}
