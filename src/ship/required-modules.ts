// The other pkg-config modules that a library's `.pc` file names.

import { unique } from "../base/collections.js";
import { findLibrary, nativeTable } from "../link/find-library.js";
import { askPkgConfig } from "../link/pkg-config.js";
import { installOf } from "../manifest/crate/install.js";
import type { Plan } from "../plan/core/plan.js";
import { gather } from "../plan/core/rule.js";
import { linkSetOf } from "../plan/link-set/link-set.js";
import { librariesOf, linkArgsOf, type NativeRequest } from "../plan/native/libraries.js";
import type { Unit } from "../resolve/unit.js";
import { isLeftBehind } from "./binaries.js";

interface RequiredModules {
  requires: string[];
  requiresPrivate: string[];
}

/** Gives the modules that `install` lists. Those of the `[native]` libraries that are linked are added as private ones. */
export async function requiredModules(plan: Plan, unit: Unit): Promise<RequiredModules> {
  const install = installOf(unit.settings);
  const [requires = [], stated = []] = [install.requires, install.requiresPrivate].map((modules) =>
    unique(modules.map(({ value }) => value)),
  );
  const statedNames = [...requires, ...stated].map(moduleName);
  // Another shared library has a `.pc` file of its own for what it links.
  const members = (await linkSetOf(plan, unit)).filter(({ form }) => form !== "cdylib");
  const requests = await gather(members, async (member) => [
    ...(await librariesOf(plan, member.unit)).filter(({ crate }) => !crate),
    ...linkArgsOf(member.unit).libraries,
  ]);
  const linked = unique(await gather(requests, (request) => moduleOf(plan, unit, request)));
  return { requires, requiresPrivate: [...stated, ...linked.filter((one) => !statedNames.includes(moduleName(one)))] };
}

/**
 * pkg-config refuses a file that names a module which it cannot find. So a library that is linked in, that rabi builds, or that is
 * installed along from the workspace, gives none.
 */
async function moduleOf(plan: Plan, { platform }: Unit, { request, folders }: NativeRequest): Promise<string[]> {
  const table = nativeTable(platform, request.name);
  if (!table?.pkgConfig || table.build || (table.kind ?? request.kind) === "static") return [];
  const [answer, { found }] = await Promise.all([
    askPkgConfig(plan.context, platform, table.pkgConfig, false),
    findLibrary(plan.context, request, { platform, folders }),
  ]);
  if ("failure" in answer || found.some(({ file }) => isLeftBehind(plan, file))) return [];
  return [table.pkgConfig.trim()];
}

function moduleName(module: string): string {
  return module.replace(/\s.*/s, "");
}
