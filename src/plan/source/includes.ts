// Where a crate's C finds its headers.

import path from "node:path";
import picomatch from "picomatch";
import { unique } from "../../base/collections.js";
import { isInside } from "../../base/paths.js";
import { sharesHeaders, visibleCrates } from "../../compile/c/flags.js";
import { inOutDir, placedPath } from "../../compile/c/sources.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { headerOf } from "../core/upper-rules.js";
import { nativeIncludesOf } from "./native-headers.js";
import { scriptOf } from "./scripts.js";

/** The folders that dependents search: `include`, and that of each public header which lies in none of them. */
export function publicFolders({ settings, package: owner }: Unit): string[] {
  const implied = settings.headers.flatMap(({ value }) => {
    if (value.startsWith("!") || inOutDir(value) !== undefined) return [];
    const { base, isGlob } = picomatch.scan(value);
    const folder = path.resolve(owner.folder, isGlob ? base : path.dirname(value));
    return settings.include.some((stated) => isInside(folder, stated)) ? [] : [folder];
  });
  const outermost = implied.filter((folder) => !implied.some((other) => other !== folder && isInside(folder, other)));
  return unique([...settings.include, ...outermost]);
}

/**
 * Gives the folders whose headers a unit's sources see: its own, and the public ones of all that it is linked with. A
 * caller that the unit's Rust waits for must pass false, since the unit's own header is generated from that Rust.
 */
export async function includeFoldersOf(plan: Plan, unit: Unit, withOwnHeader: boolean): Promise<string[]> {
  const crates = visibleCrates(unit);
  const hasHeader = (crate: Unit): boolean =>
    Boolean(crate.settings.header) && (withOwnHeader || crate.package !== unit.package);
  const [native, headers, scripts] = await Promise.all([
    nativeIncludesOf(plan, unit),
    Promise.all(crates.map((crate) => (hasHeader(crate) ? headerOf(plan, crate) : undefined))),
    Promise.all(crates.map((crate) => (crate === unit || sharesHeaders(crate) ? scriptOf(plan, crate) : undefined))),
  ]);
  const [ownOutDir = [], ...outDirs] = scripts.map((script) => (script ? [script.outDir] : []));
  const [own = [], ...others] = crates.map((crate, at) => [
    ...(headers[at] ? [headers[at].folder] : []),
    ...[...publicFolders(crate), ...(crate === unit ? unit.settings.privateInclude : [])].map((folder) =>
      placedPath(crate, folder, scripts[at]?.outDir),
    ),
  ]);
  // Others' `OUT_DIR`s come last: many hold a `config.h`, which must not take the place of one that was asked for.
  return unique([...own, ...ownOutDir, ...others.flat(), ...native, ...outDirs.flat()]);
}
