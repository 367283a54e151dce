// Runs a product's link once more, into the work folder, with a map and with its symbols. The product itself is not touched.

import { readFileSync } from "node:fs";
import path from "node:path";
import { Elf, SHT_SYMTAB } from "../binary/elf.js";
import { isElfFile } from "../binary/elf-linking.js";
import type { Action } from "../engine/action.js";
import { dialectOf } from "../link/dialect.js";
import { type LinkRequest, linkAction } from "../link/link-action.js";
import { type MappedSection, parseLinkMap } from "../link/map/link-map.js";
import { mapAt } from "../link/map/options.js";
import type { Plan } from "../plan/core/plan.js";

/** These options would cost the second link its symbols, or make lld print the map and write no file. */
const IN_THE_WAY = /^(-[sSxM]|--?strip-(all|debug)|--discard-all|--?print-map)$/;

export interface MappedLink {
  elf: Elf;
  /** This is empty where the linker writes no map, as `zig cc` does not. */
  map: MappedSection[];
}

/** Repeats a link that has succeeded. Gives undefined if its output is not ELF, as when a linker script asks for a raw image. */
export async function mappedLinkOf(plan: Plan, request: LinkRequest): Promise<MappedLink | undefined> {
  if (!isElfFile(request.output)) return undefined;
  const { context } = plan;
  const { unit, linker, link } = request;
  const place = (suffix: string): string => context.layout.work(unit, `${path.basename(request.output)}.${suffix}`);
  const wanted = mapAt(context, linker, place("link-map"));
  const unstripped = { ...link, args: withoutOptionsInTheWay(link.args), links: { ...link.links, ...wanted.links } };
  const again = (output: string, more: string[], byProducts: string[]): Action<string> => {
    const args = [...request.args, ...more];
    const action = linkAction(context, { ...request, link: unstripped, args, output, byProducts });
    return { ...action, label: { ...action.label, verb: "Mapping" } };
  };
  // Debug info takes no memory, and copying it is most of a link's work.
  const options = [...dialectOf(linker.style).option("--strip-debug"), ...wanted.args];
  const hasMap = await plan.run(unit, allowedToFail(again(place("mapped"), options, [wanted.file])));
  const map = hasMap ? parseLinkMap(readFileSync(wanted.file, "utf8")) : [];
  const elf = hasMap ? new Elf(readFileSync(place("mapped"))) : undefined;
  // mold drops the symbols with the debug info.
  if (elf?.sectionOfType(SHT_SYMTAB)) return { elf, map };
  await plan.run(unit, again(place("unstripped"), [], []));
  return { elf: new Elf(readFileSync(place("unstripped"))), map };
}

/** Resolves to whether the link succeeded. */
function allowedToFail(action: Action<string>): Action<boolean> {
  return {
    ...action,
    parseResult: async (result, started, paths) => {
      if (result.succeeded) return { ...(await action.parseResult(result, started, paths)), value: true };
      return { value: false, files: Object.fromEntries(action.outputs.map((file) => [file, ""])), uncacheable: true };
    },
  };
}

function withoutOptionsInTheWay(line: readonly string[]): string[] {
  return line.flatMap((word, at) => {
    if (IN_THE_WAY.test(word === "-Xlinker" ? (line[at + 1] ?? "") : word)) return [];
    if (!word.startsWith("-Wl,")) return [word];
    const kept = word.split(",").filter((option) => !IN_THE_WAY.test(option));
    return kept.length > 1 ? [kept.join(",")] : [];
  });
}
