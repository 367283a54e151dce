// What the machine records of an installed library: its pkg-config file, and the headers of the package that owns it.

import path from "node:path";
import { unique } from "../../base/collections.js";
import { shortDigest } from "../../base/digest.js";
import { entriesOf } from "../../base/files/observations.js";
import { statOf } from "../../base/files/stamp.js";
import { textOrNothing } from "../../base/files/text-or-nothing.js";
import { ancestors, isInside } from "../../base/paths.js";
import { realPathOf } from "../../base/real-paths.js";
import type { InspectionContext } from "../inspection.js";
import { runInspection } from "../inspection.js";

export interface LibraryOrigin {
  pkgConfig: { file: string } | null;
  packageHeaders: { file: string }[];
}

export interface OriginRequest {
  /** As after `-l`. */
  name: string;
  file: string;
  /** Where pkg-config is told to look. */
  pkgConfigFolders: readonly string[];
}

/** dpkg lists each package's files here. Reading the lists of `-dev` packages is far quicker than `dpkg -S`. */
const PACKAGE_LISTS = "/var/lib/dpkg/info";

export async function originOf(
  context: InspectionContext,
  { name, file, pkgConfigFolders }: OriginRequest,
): Promise<LibraryOrigin> {
  const folder = path.dirname(file);
  const folders = unique([
    ...pkgConfigFolders,
    path.join(folder, "pkgconfig"),
    ...prefixesOf(file).map((prefix) => path.join(prefix, "share/pkgconfig")),
  ]);
  const { details } = await runInspection(context, {
    name: `origin-${shortDigest([path.relative(context.root, file), name])}`,
    subject: path.basename(file),
    inputs: [file],
    keyInputs: { "pkg-config's folders": pkgConfigFolders.join(path.delimiter) },
    read() {
      const owner = isInside(file, context.root) ? undefined : packageOwning(file);
      const owned = owner?.files ?? [];
      const listed = folders.flatMap((one) => entriesOf(one).map((entry) => path.join(one, entry.name)));
      const module = moduleLinking(
        name,
        unique([...listed, ...owned]).filter((other) => other.endsWith(".pc")),
      );
      const details: LibraryOrigin = {
        pkgConfig: module === undefined ? null : { file: module },
        packageHeaders: owned.filter((other) => other.endsWith(".h")).map((header) => ({ file: header })),
      };
      const files = [module, owner?.list].flatMap((read) => read ?? []);
      return {
        summary: null,
        details,
        discovered: { files, listings: folders.filter((one) => statOf(one)), lookups: folders },
      };
    },
  });
  return details();
}

/** Gives the folders that hold the `lib` in which the file lies, such as `/usr` for `/usr/lib/x86_64-linux-gnu/libz.so`. */
export function prefixesOf(file: string): string[] {
  const folders = [file, realPathOf(file)].flatMap((spelling) => ancestors(path.dirname(spelling)).slice(0, 3));
  return unique(folders.filter((folder) => /^lib(x?32|64)?$/.test(path.basename(folder))).map(path.dirname));
}

function packageOwning(file: string): { list: string; files: string[] } | undefined {
  const place = path.join(realPathOf(path.dirname(file)), path.basename(file));
  if (!/^\/(usr|opt|lib\w*)\//.test(place)) return undefined;
  // `/lib` is mostly a link to `/usr/lib`, and a package may spell either.
  const spellings = [file, place, place.replace(/^\/usr/, "")].map((spelling) => `\n${spelling}\n`);
  for (const { name } of entriesOf(PACKAGE_LISTS).filter((entry) => /-dev(el)?\b.*\.list$/.test(entry.name))) {
    const list = path.join(PACKAGE_LISTS, name);
    const text = textOrNothing(list);
    if (spellings.some((line) => text.includes(line))) return { list, files: text.split("\n") };
  }
  return undefined;
}

/** Prefers the module that is named after the library, and then one that links it first. */
function moduleLinking(name: string, modules: readonly string[]): string | undefined {
  const rank = (file: string): number => {
    const line = /^Libs:.*/m.exec(textOrNothing(file))?.[0] ?? "";
    const linked = line.split(/\s+/).filter((word) => word.startsWith("-l"));
    const isNamesake = [`${name}.pc`, `lib${name}.pc`].includes(path.basename(file));
    if (isNamesake && (linked.includes(`-l${name}`) || linked.some((word) => word.includes("${")))) return 2;
    return Number(linked[0] === `-l${name}`);
  };
  const ranks = modules.map(rank);
  return modules[ranks.indexOf(Math.max(1, ...ranks))];
}
