// Which of the headers around a library mention its symbols, and which include which. Text only: no type comes from here.

import path from "node:path";
import { TAG_FILE } from "../../base/cache-root.js";
import { addTo, reachable, unique } from "../../base/collections.js";
import { shortDigest } from "../../base/digest.js";
import { entriesOf } from "../../base/files/observations.js";
import { textOrNothing } from "../../base/files/text-or-nothing.js";
import { ancestors, displayPath } from "../../base/paths.js";
import type { InspectionContext } from "../inspection.js";
import { runInspection } from "../inspection.js";

export interface IndexedHeader {
  file: string;
  /** The headers that it includes, by their places in the index. */
  includes: number[];
  /** The library's symbols that stand in its text. */
  mentions: string[];
  /** For those of them that stand under `#ifdef`, the macros that it asks for. */
  guards: Record<string, string[]>;
  /** Whether C cannot read it. */
  isCxx: boolean;
  /** Whether it says that it is to be reached through another header. */
  isInner: boolean;
  /** Whether its macros build names, which then stand nowhere in the text. */
  pastes: boolean;
  /** The standard headers whose types it uses, and those that it includes. */
  uses: string[];
  brings: string[];
}

export interface HeaderPlaces {
  files: readonly string[];
  /** These are searched with all that lies below them. */
  folders: readonly string[];
  /** Searched only if nothing else mentions a symbol, since they hold the headers of all libraries. */
  sharedFolders: readonly string[];
}

/** Some headers count on their user to include these first. */
const STANDARD_TYPES = {
  "stddef.h": /\bsize_t\b/,
  "stdint.h": /\bu?int(8|16|32|64)_t\b/,
  "stdarg.h": /\bva_list\b/,
  "stdio.h": /\bFILE\b/,
  "sys/types.h": /\b(ssize|off|pid)_t\b/,
};
const MOST_HEADERS = 30_000;
const PASSED_OVER = /^(\..*|c\+\+|node_modules|linux|asm(-.*)?|llvm.*|boost)$/;

/** `libraries` are the files that define `symbols`, so the result is cached for as long as they stay. */
export async function indexHeaders(
  context: InspectionContext,
  {
    libraries,
    symbols,
    places,
  }: { libraries: readonly string[]; symbols: () => ReadonlySet<string>; places: HeaderPlaces },
): Promise<IndexedHeader[]> {
  const shown = (files: readonly string[]): string[] => files.map((file) => displayPath(file, context.root));
  const { details } = await runInspection(context, {
    name: `header-index-${shortDigest([libraries, places.files, places.folders, places.sharedFolders].map(shown))}`,
    subject: `the headers of ${path.basename(libraries[0] ?? "")}`,
    inputs: libraries,
    read() {
      const listings: string[] = [];
      const below = (folders: readonly string[]): string[] => headersBelow(folders, listings);
      const own = indexOf(unique([...places.files, ...below(places.folders)]), symbols());
      const isServed = own.some(({ mentions }) => mentions.length > 0) || places.sharedFolders.length === 0;
      const shared = isServed ? [] : withoutStrangers(indexOf(below(places.sharedFolders), symbols()));
      const index = shared.length > 0 ? shared : own;
      const files = unique([...own, ...shared].map(({ file }) => file));
      return { summary: null, details: index, discovered: { files, listings, lookups: places.folders } };
    },
  });
  return details();
}

/** Lists the headers level by level, and adds each folder that it lists to `listings`. */
export function headersBelow(tops: readonly string[], listings: string[]): string[] {
  const headers: string[] = [];
  const folders = new Set(tops);
  for (const folder of folders) {
    const entries = entriesOf(folder);
    if (headers.length > MOST_HEADERS) break;
    if (entries.length === 0 || entries.some(({ name }) => name === TAG_FILE)) continue;
    listings.push(folder);
    for (const entry of entries.filter(({ name }) => !PASSED_OVER.test(name))) {
      if (entry.isDirectory()) folders.add(path.join(folder, entry.name));
      else if (entry.name.endsWith(".h")) headers.push(path.join(folder, entry.name));
    }
  }
  return headers;
}

export function indexOf(files: readonly string[], symbols: ReadonlySet<string>): IndexedHeader[] {
  const byBaseName = new Map<string, number[]>();
  for (const [at, file] of files.entries()) addTo(byBaseName, path.basename(file), at);
  const resolve = (name: string, from: string): number[] => {
    const namesakes = byBaseName.get(path.basename(name)) ?? [];
    const beside = namesakes.filter((at) => files[at] === path.resolve(path.dirname(from), name) && files[at] !== from);
    return beside.length > 0
      ? beside
      : namesakes.filter((at) => files[at]?.endsWith(path.normalize(`/${name}`))).slice(0, 1);
  };
  return files.map((file) => {
    const text = textOrNothing(file).replace(/\/\*[\s\S]*?\*\/|\/\/.*/g, " ");
    const named = Array.from(text.matchAll(/^[ \t]*#[ \t]*include[ \t]*[<"]([^>"\n]+)/gm), ([, name = ""]) => name);
    const mentions = unique((text.match(/[A-Za-z_]\w*/g) ?? []).filter((word) => symbols.has(word)));
    return {
      file,
      includes: unique(named.flatMap((name) => resolve(name, file))),
      mentions,
      guards: mentions.length > 0 ? guardsIn(text, symbols) : {},
      isCxx: needsCxx(text),
      isInner: /^[ \t]*#[ \t]*error\b.*(includ|directly)/im.test(text),
      pastes: text.includes("##"),
      uses: Object.entries(STANDARD_TYPES).flatMap(([name, pattern]) => (pattern.test(text) ? [name] : [])),
      brings: named.filter((name) => name in STANDARD_TYPES),
    };
  });
}

/** Macros that tell the compiler or the system are not a user's to define. */
const OPTION = /^(?!.*(WIN(32|64|DOWS)|VMS))([A-Z]\w+|_\w+_SOURCE)$/;

function guardsIn(text: string, symbols: ReadonlySet<string>): Record<string, string[]> {
  const guards = new Map<string, string[]>();
  const open: { wanted: string[]; otherwise: string[] }[] = [];
  for (const line of text.replace(/\\\n/g, " ").split("\n")) {
    const [, directive, rest = ""] = /^\s*#\s*(\w+)(.*)/.exec(line) ?? [];
    if (directive === "endif") open.pop();
    else if (directive === "else") open.push({ wanted: open.pop()?.otherwise ?? [], otherwise: [] });
    else if (directive === "ifndef") open.push({ wanted: [], otherwise: optionsIn(rest) });
    else if (directive === "if" || directive === "ifdef" || directive === "elif") {
      if (directive === "elif") open.pop();
      open.push({ wanted: optionsIn(rest), otherwise: [] });
    } else if (!directive && open.some(({ wanted }) => wanted.length > 0)) {
      const found = line.match(/\w+/g)?.filter((word) => symbols.has(word) && !guards.has(word)) ?? [];
      for (const symbol of found)
        guards.set(
          symbol,
          open.flatMap(({ wanted }) => wanted),
        );
    }
  }
  return Object.fromEntries(guards);
}

/** Gives just `A` for `A && !B || C`. */
function optionsIn(condition: string): string[] {
  const terms = (condition.split("||")[0] ?? "").split("&&").map((term) => term.replace(/\bdefined\b|[\s()]/g, ""));
  return terms.filter((term) => OPTION.test(term));
}

/** Whether C++ stands under no condition but the guard around the whole header. */
export function needsCxx(text: string): boolean {
  const conditions: string[] = [];
  const marks = /^[ \t]*(?:#[ \t]*(if.*|endif)|#[ \t]*include[ \t]*<\w+>|namespace\s+\w|template\s*<|class\s+\w)/gm;
  for (const [, directive] of text.matchAll(marks)) {
    if (directive === "endif") conditions.pop();
    else if (directive) conditions.push(directive);
    else if (conditions.length <= 1 && !conditions[0]?.includes("__cplusplus")) return true;
  }
  return false;
}

/** Keeps the headers that mention a symbol, and those that include such a one from its own folder or the one above. */
function withoutStrangers(index: readonly IndexedHeader[]): IndexedHeader[] {
  const includers = new Map<IndexedHeader | undefined, IndexedHeader[]>();
  for (const header of index) for (const at of header.includes) addTo(includers, index[at], header);
  const kept = reachable(
    index.filter(({ mentions }) => mentions.length > 0),
    (header) =>
      (includers.get(header) ?? []).filter(({ file }) =>
        ancestors(header.file).slice(1, 3).includes(path.dirname(file)),
      ),
  );
  const places = new Map(kept.map((header, at) => [header, at]));
  return kept.map((header) => ({
    ...header,
    includes: header.includes.flatMap((at) => places.get(index[at] as IndexedHeader) ?? []),
  }));
}
