// What the `[native]` tables add to a compile of C.

import path from "node:path";
import { unique } from "../../base/collections.js";
import { sharesHeaders } from "../../compile/c/flags.js";
import { installedModule } from "../../link/built-library.js";
import { nativeTable } from "../../link/find-library.js";
import { parseLinkLine } from "../../link/link-line.js";
import { askPkgConfig } from "../../link/pkg-config.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { gather } from "../core/rule.js";
import { builtLibraryOf } from "./foreign-builds.js";

/** Gives the include folders of every table, once each library with a build of its own has been installed. */
export function nativeIncludesOf(plan: Plan, unit: Unit): Promise<string[]> {
  return gather([...unit.platform.native.values()], async (table) => {
    const built = sharesHeaders(unit) ? await builtLibraryOf(plan, unit.platform, table) : undefined;
    return [...table.include, ...(built ? [path.join(built.prefix, "include")] : [])];
  });
}

/**
 * The flags that pkg-config gives for headers: those of the libraries that were built here, and of those that the unit names
 * in `link-args`. A crate with bindings mostly names its library in `#[link]`, which cannot be read before the bindings are
 * written, so it gets the flags of every table.
 */
export async function libraryFlags(plan: Plan, unit: Unit): Promise<string[]> {
  const { platform, settings } = unit;
  const named = parseLinkLine(settings.linkArgs, unit.package.folder).flatMap((item) =>
    item.kind === "library" ? (nativeTable(platform, item.request.name) ?? []) : [],
  );
  const described = unique([...named, ...(settings.bindings ? platform.native.values() : [])]);
  const system = await gather(described, async ({ pkgConfig, build }) => {
    const answer = pkgConfig && !build ? await askPkgConfig(plan.context, platform, pkgConfig, false) : undefined;
    return answer && "cflags" in answer ? answer.cflags : [];
  });
  return [...(await builtLibraryFlags(plan, unit)), ...system];
}

export function builtLibraryFlags(plan: Plan, unit: Unit): Promise<string[]> {
  const { platform } = unit;
  return gather(sharesHeaders(unit) ? [...platform.native] : [], async ([key, table]) => {
    const built = await builtLibraryOf(plan, platform, table);
    const module = built && (await installedModule(plan.context, platform, { table, built, name: table.name ?? key }));
    // The `.pc` file names its folders with `..`, from its own place.
    return (module?.cflags ?? []).map((flag) => flag.replace(/(?<=^-I).+/s, (folder) => path.normalize(folder)));
  });
}
