// Reads the headers that were chosen for a library, and chooses again for what they turn out not to declare.

import path from "node:path";
import { reachable, unique } from "../../base/collections.js";
import { shortDigest } from "../../base/digest.js";
import type { FileView } from "../../base/files/file-view.js";
import { displayPath, isInside, relativePath } from "../../base/paths.js";
import { realPathOf } from "../../base/real-paths.js";
import type { CSource } from "../c/c-source.js";
import { cSource } from "../c/c-source.js";
import type { CCompiler } from "../c/probe-unit.js";
import type { InspectionContext } from "../inspection.js";
import { reasonOf } from "../inspection.js";
import type { Obstacle, Opened } from "../search.js";
import type { ChosenHeaders } from "../source.js";
import type { HeaderChoice } from "./choose-headers.js";
import { chooseHeaders, guardedHeaders, pastingHeaders } from "./choose-headers.js";
import type { IndexedHeader } from "./header-index.js";
import { headersDefining } from "./type-headers.js";

export interface HeaderSearch {
  /** As a `[native]` table would name it. */
  library: string;
  index: readonly IndexedHeader[];
  compiler: CCompiler;
  /** Whether a build script compiled the library. Its C has then been read, and a name that stands in no header is assembly's. */
  isBundled: boolean;
  isPackaged: ChosenHeaders["isPackaged"];
  /** Where the compiler looks, in order. */
  folders: readonly string[];
  /** The folders around the library's headers, which other libraries of its family share. */
  neighbourhood: readonly string[];
}

/** Text tells neither conditions nor what macros make, so the first choice may fall short. */
const MOST_ROUNDS = 5;
const MOST_FOR_TYPES = 6;

export async function foundHeaders(
  context: InspectionContext,
  search: HeaderSearch,
  symbols: ReadonlySet<string>,
): Promise<Opened> {
  const opened: Opened = { sources: [], failures: [] };
  const obstacles = new Map<string, Obstacle>();
  const open = new Set(symbols);
  const done = new Set<string>();
  // A library's lesser headers may count on its main one.
  let main: string[] = [];
  const lastResorts = [
    () => guardedHeaders(search.index, open),
    ...(search.isBundled ? [] : [() => pastingHeaders(search.index, done)]),
  ];
  for (let round = 0; round < MOST_ROUNDS && open.size > 0; round++) {
    let choice = chooseHeaders(search.index, open, done);
    while (choice.files.length === 0 && lastResorts.length > 0) choice = lastResorts.shift()?.() ?? choice;
    if (choice.files.length === 0) break;
    for (const file of choice.files) done.add(file);
    const sources = await readHeaders(context, search, { ...choice, main }, obstacles);
    for (const source of sources) {
      const declared = source.entries.filter(({ symbol }) => open.delete(symbol));
      const renamed = declared.length > 0 ? [] : await source.renamed?.([...open]);
      if (open.size > 0) for (const file of source.files()) done.add(realPathOf(file)).add(file);
      if (declared.length === 0 && !renamed?.some(Boolean)) continue;
      opened.sources.push(source);
      if (main.length === 0) main = source.chosen?.files.slice(0, 1) ?? [];
    }
  }
  return { ...opened, obstacles };
}

/** If they cannot be read together, each half is tried, so that one broken header does not hide the others. */
async function readHeaders(
  context: InspectionContext,
  search: HeaderSearch,
  choice: HeaderChoice & { main: readonly string[]; forTypes?: readonly string[] },
  obstacles: Map<string, Obstacle>,
): Promise<CSource[]> {
  const { library, compiler, folders } = search;
  const { forTypes = [] } = choice;
  const files = unique([...choice.main, ...choice.files]);
  const headers = unique([...forTypes, ...files]).map((file) => includedAs(context.files, file, folders));
  const { defines = [] } = choice;
  const text = [
    ...defines.map((name) => `#define ${name} 1\n`),
    ...choice.prelude.map((name) => `#if __has_include(<${name}>)\n#include <${name}>\n#endif\n`),
    ...headers.map((name) => `#include "${name}"\n`),
  ].join("");
  const id = `found-${shortDigest([text, compiler.keyInputs, folders.map((folder) => displayPath(folder, context.root))])}`;
  try {
    const source = await cSource(context, {
      id,
      name: headerNames(headers),
      compiler,
      content: { text },
      lenient: true,
    });
    const unknown = search.neighbourhood.length > 0 && forTypes.length < MOST_FOR_TYPES ? source.unknownTypes() : [];
    const defining = unknown.length > 0 ? await headersDefining(context, search.neighbourhood, unknown) : [];
    // What these need in turn is found in the next attempt, and goes before them.
    const more = defining.filter((file) => !forTypes.includes(file));
    if (more.length > 0) {
      const whole = await readHeaders(context, search, { ...choice, forTypes: [...more, ...forTypes] }, new Map());
      if (whole.length > 0) return whole;
    }
    return [
      {
        ...source,
        chosen: { library, headers: [...choice.prelude, ...headers], defines, files, isPackaged: search.isPackaged },
      },
    ];
  } catch (error) {
    const reason = reasonOf(error);
    const half = Math.ceil(choice.files.length / 2);
    const alone = choice.files.length === 1 ? search.index.find(({ file }) => file === choice.files[0]) : undefined;
    const reached = alone ? reachable([alone], ({ includes }) => includes.flatMap((at) => search.index[at] ?? [])) : [];
    for (const symbol of reached.flatMap(({ mentions }) => mentions)) obstacles.set(symbol, { reason, failed: false });
    const parts = choice.files.length === 1 ? [] : [choice.files.slice(0, half), choice.files.slice(half)];
    return (
      await Promise.all(parts.map((part) => readHeaders(context, search, { ...choice, files: part }, obstacles)))
    ).flat();
  }
}

/** Gives the shortest name that the first of the folders with such a file leads to. */
function includedAs(files: FileView, file: string, folders: readonly string[]): string {
  const names = folders.filter((folder) => isInside(file, folder)).map((folder) => relativePath(folder, file));
  const leadsThere = (name: string): boolean =>
    folders.map((folder) => path.join(folder, name)).find((place) => files.isFile(place)) === file;
  return names.sort((a, b) => a.length - b.length).find(leadsThere) ?? file;
}

function headerNames(headers: readonly string[]): string {
  return headers.length > 3 ? `${headers[0]} and ${headers.length - 1} more headers` : headers.join(", ");
}
