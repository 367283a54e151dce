// The hand-written headers that a crate's `headers` names.

import path from "node:path";
import { type Position, RabiError } from "../../base/diagnostic.js";
import { isInside, relativePath } from "../../base/paths.js";
import { carriesSources, inOutDir, placedPath } from "../../compile/c/sources.js";
import { matchingFiles } from "../../compile/matching-files.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { rule } from "../core/rule.js";
import { publicFolders } from "../source/includes.js";
import { scriptOf } from "../source/scripts.js";

export interface PublicHeader {
  file: string;
  /** As C includes it. */
  name: string;
  position: Position;
}

export const publicHeadersOf = rule(async (plan: Plan, unit: Unit): Promise<PublicHeader[]> => {
  const { headers } = unit.settings;
  if (headers.length === 0 || !carriesSources(unit)) return [];
  const outDir = (await scriptOf(plan, unit))?.outDir;
  const excluded = headers.map(({ value }) => value).filter((pattern) => pattern.startsWith("!"));
  const found = new Map<string, PublicHeader>();
  for (const { value, position } of headers.filter((pattern) => !excluded.includes(pattern.value))) {
    const generated = inOutDir(value);
    const from = generated === undefined ? unit.package : outDir && { folder: outDir };
    const match = (...more: string[]): string[] =>
      from ? matchingFiles(plan.context, from, [generated ?? value, ...more]) : [];
    if (match().length === 0) {
      throw new RabiError(`\`${value}\` matches no header`, {
        position,
        hint: `paths start at ${unit.package.folder}; a header that the build writes is \`{out}/NAME\``,
      });
    }
    const folders = [
      ...publicFolders(unit).map((folder) => placedPath(unit, folder, outDir)),
      ...(outDir ? [outDir] : []),
    ];
    for (const file of match(...excluded)) {
      const folder =
        folders.find((one) => isInside(file, one) && (generated === undefined || isInside(one, outDir ?? ""))) ??
        path.dirname(file);
      found.set(file, { file, name: relativePath(folder, file), position });
    }
  }
  return [...found.values()];
});
