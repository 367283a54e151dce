// The files that `install.files` lists, such as manual pages and data.

import { statSync } from "node:fs";
import path from "node:path";
import picomatch from "picomatch";
import { RabiError } from "../base/diagnostic.js";
import { isInside, relativePath } from "../base/paths.js";
import { inOutDir } from "../compile/c/sources.js";
import { matchingFiles } from "../compile/matching-files.js";
import { orderSteps } from "../compile/steps/order.js";
import { installOf } from "../manifest/crate/install.js";
import type { Located } from "../manifest/model.js";
import type { Plan } from "../plan/core/plan.js";
import type { Finished } from "../plan/goals/artifacts.js";
import { productStepFolder } from "../plan/goals/product-steps.js";
import { scriptOf } from "../plan/source/scripts.js";
import type { Unit } from "../resolve/unit.js";
import type { Prefix } from "./prefix.js";
import type { Shipment } from "./write-files.js";

/** A file that a pattern matches, with its path from the crate's folder or from `{out}`. */
interface Match {
  file: string;
  name: string;
}

/** `products` are those of one crate that are being installed. */
export async function listedShipments(plan: Plan, prefix: Prefix, products: readonly Finished[]): Promise<Shipment[]> {
  const unit = products[0]?.unit;
  const listed = unit ? installOf(unit.settings).files : [];
  if (!unit || listed.length === 0) return [];
  const outDir = (await scriptOf(plan, unit))?.outDir;
  const afterLink = products.flatMap((product) => madeAfterLink(plan, product));

  const matchesOf = (pattern: string): Match[] => {
    const generated = inOutDir(pattern);
    const below = (folder: string): Match[] =>
      matchingFiles(plan.context, { folder }, [generated ?? pattern]).map((file) => ({
        file,
        name: relativePath(folder, file),
      }));
    if (generated === undefined) return below(unit.package.folder);
    return [...(outDir ? below(outDir) : []), ...afterLink.filter(({ name }) => picomatch.isMatch(name, generated))];
  };

  return listed.flatMap(({ folder, patterns }) => {
    const [excluding, including] = [true, false].map((wanted) =>
      patterns.filter(({ value }) => value.startsWith("!") === wanted),
    ) as [Located<string>[], Located<string>[]];
    const excluded = new Set(excluding.flatMap(({ value }) => matchesOf(value.slice(1)).map(({ file }) => file)));
    return including.flatMap((pattern) => {
      const matches = matchesOf(pattern.value);
      if (matches.length === 0 && !isOfOtherProduct(unit, pattern.value, afterLink)) throw noMatch(plan, unit, pattern);
      return matches
        .filter(({ file }) => !excluded.has(file))
        .map(
          ({ file, name }): Shipment => ({
            path: path.join(placeOf(prefix, folder), installedName(pattern.value, name)),
            from: file,
            kind: "data",
            crate: unit.package.name,
            executable: (statSync(file).mode & 0o100) !== 0,
          }),
        );
    });
  });
}

function madeAfterLink(plan: Plan, { unit, finalFiles }: Finished): Match[] {
  const folder = productStepFolder(plan, unit);
  return finalFiles.flatMap((final) =>
    "from" in final && isInside(final.from, folder) ? { file: final.from, name: relativePath(folder, final.from) } : [],
  );
}

/** Whether the pattern means the output of a step that follows a product which this command does not install. */
function isOfOtherProduct({ settings }: Unit, pattern: string, afterLink: readonly Match[]): boolean {
  const generated = inOutDir(pattern);
  if (generated === undefined) return false;
  const isMeant = (output: string): boolean =>
    output.endsWith("/") ? generated.startsWith(output) : picomatch.isMatch(output, generated);
  return orderSteps(settings)
    .steps.flatMap(({ step, products }) => (products.length > 0 ? step.outputs : []))
    .some(({ value }) => isMeant(value) && !afterLink.some(({ name }) => name.startsWith(value)));
}

/** `--libdir` replaces `lib` here too. */
function placeOf(prefix: Prefix, folder: string): string {
  const [top, ...rest] = folder.split("/");
  return top === "lib" ? path.join(prefix.lib, ...rest) : path.join(prefix.root, folder);
}

/** A file keeps the folders that wildcards matched, and loses those that the pattern spells out before them. */
function installedName(pattern: string, name: string): string {
  const { base, isGlob } = picomatch.scan(inOutDir(pattern) ?? pattern);
  const below = path.posix.relative(base, name);
  return isGlob && below !== "" && !below.startsWith("../") ? below : path.posix.basename(name);
}

function noMatch({ context }: Plan, { package: owner }: Unit, { value, position }: Located<string>): RabiError {
  const hint = context.host.files.isFolder(path.resolve(owner.folder, value))
    ? `for all that is in that folder, write \`${path.posix.join(value, "**")}\``
    : `paths start at ${owner.folder}; a file that the build writes is \`{out}/NAME\``;
  return new RabiError(`\`${value}\` matches no file to install`, { position, hint });
}
