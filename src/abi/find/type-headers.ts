// The headers that define some types, for a header that counts on its user to have included them, as those of X11's
// extensions count on `Xlib.h`.

import path from "node:path";
import { shortDigest } from "../../base/digest.js";
import { textOrNothing } from "../../base/files/text-or-nothing.js";
import { displayPath } from "../../base/paths.js";
import { withoutComments } from "../c/prescan.js";
import { type InspectionContext, runInspection } from "../inspection.js";
import { headersBelow, needsCxx } from "./header-index.js";

/** Gives as few of the headers below `folders` as will define the types. */
export async function headersDefining(
  context: InspectionContext,
  folders: readonly string[],
  types: readonly string[],
): Promise<string[]> {
  const { details } = await runInspection(context, {
    name: `type-headers-${shortDigest([folders.map((folder) => displayPath(folder, context.root)), types])}`,
    subject: `the headers in ${path.basename(folders[0] ?? "")}`,
    read() {
      const listings: string[] = [];
      const files = headersBelow(folders, listings);
      const details = fewestDefining(files, types).map((file) => ({ file }));
      return { summary: null, details, discovered: { files, listings, lookups: folders } };
    },
  });
  return details().map(({ file }) => file);
}

/** Of headers that define as many, the first counts, and `files` has the shallower ones first. */
function fewestDefining(files: readonly string[], types: readonly string[]): string[] {
  const names = types.join("|").replaceAll("$", "\\$");
  const definition = new RegExp(
    `(?:\\btypedef\\b[^;{]*|\\}[\\s*]*)\\b(${names})\\s*[;,]|#\\s*define\\s+(${names})\\s`,
    "g",
  );
  const mention = new RegExp(names);
  const candidates = files.flatMap((file) => {
    const written = textOrNothing(file);
    const text = mention.test(written) ? withoutComments(written) : "";
    const defined = Array.from(text.matchAll(definition), ([, typedef, macro]) => typedef ?? macro ?? "");
    return defined.length > 0 && !needsCxx(text) ? [{ file, defined: new Set(defined) }] : [];
  });
  const open = new Set(types);
  const chosen: string[] = [];
  for (;;) {
    const gains = candidates.map(({ defined }) => [...open].filter((type) => defined.has(type)).length);
    const best = candidates[gains.indexOf(Math.max(1, ...gains))];
    if (!best) return chosen;
    chosen.push(best.file);
    for (const type of best.defined) open.delete(type);
  }
}
