// `dylib` crates. Each is also compiled to an rlib, and rustc takes the shared library where it is shown one and told to prefer it.

import path from "node:path";
import { memoizeWeakly } from "../../base/collections.js";
import { warn } from "../../base/host.js";
import { hasType, isLinked, prefersDynamic, runsLto } from "../../compile/crate.js";
import { generatesCode } from "../../resolve/mode.js";
import type { Unit, UnitGraph } from "../../resolve/unit.js";
import { knownUnits } from "../core/nodes.js";
import type { Plan } from "../core/plan.js";
import { sharedLibraryFile } from "../core/shared-libraries.js";
import { runtimeOf, usedCrates, withUsedLibraries } from "../source/crate-items.js";

export interface DylibOptions {
  /** The crates whose shared libraries must be linked before the compile. */
  dylibs: Unit[];
  args: string[];
  links: Record<string, string>;
}

/** Gives rustc's options for a unit that is a `dylib`, or has some among `externs` or below them. */
export async function dylibOptions(
  plan: Plan,
  unit: Unit,
  externs: readonly { name: string; unit: Unit }[],
): Promise<DylibOptions> {
  const none: DylibOptions = { dylibs: [], args: [], links: {} };
  if (!generatesCode(unit) || !isLinked(unit)) return none;
  const dylibs = dylibsAmong(externs.map((extern) => extern.unit));
  const required = dylibs.find(({ target }) => !target.crateTypes.includes("lib"));
  // As under cargo, a dylib that is built for its own sake carries its standard library.
  const isShared = hasType(unit, "dylib") && (!plan.primary.has(unit.package) || usedByOthers(plan.graph).has(unit));
  if (!required && !isShared && !(dylibs.length > 0 && prefersDynamic(unit))) return none;
  const obstacle = await obstacleTo(plan, unit, dylibs);
  if (obstacle && required) {
    const message = `\`${unit.package.name}\` links the dylib \`${required.package.name}\` statically, since ${obstacle}`;
    warn(plan.context.host, message, { notes: ["it then has its own copy of that crate's statics"] });
  }
  if (obstacle) return none;
  const folder = plan.context.layout.work(unit, "dylibs");
  // rustc takes files for forms of one crate only if their names agree.
  const shown = (dylib: Unit): string => path.join(folder, `lib${plan.context.layout.stem(dylib)}.so`);
  const direct = externs.filter((extern) => dylibs.includes(extern.unit));
  return {
    dylibs,
    args: [
      ...["-C", "prefer-dynamic", "-L", `dependency=${folder}`],
      ...direct.flatMap((extern) => ["--extern", `${extern.name}=${shown(extern.unit)}`]),
    ],
    links: Object.fromEntries(dylibs.map((dylib) => [shown(dylib), sharedLibraryFile(plan, dylib)])),
  };
}

/** Tells whether a word of rustc's link line names this dylib, which it does by the link that it was shown or by the file. */
export function namesDylib(plan: Plan, word: string, dylib: Unit): boolean {
  const names = [`lib${plan.context.layout.stem(dylib)}.so`, path.basename(sharedLibraryFile(plan, dylib))];
  return names.some((name) => path.basename(word) === name || word === name.replace(/^lib(.*)\.so$/, "-l$1"));
}

const usedByOthers = memoizeWeakly((graph: UnitGraph) => new Set(knownUnits(graph).flatMap(usedCrates)));

function librariesAmong(units: readonly Unit[]): Unit[] {
  return withUsedLibraries(units.filter((unit) => hasType(unit, "lib")));
}

function dylibsAmong(units: readonly Unit[]): Unit[] {
  return librariesAmong(units).filter((unit) => hasType(unit, "dylib"));
}

/** Says why rustc would refuse the dynamic link, or gives undefined if it would not. */
async function obstacleTo(plan: Plan, unit: Unit, dylibs: Unit[]): Promise<string | undefined> {
  const { context } = plan;
  const { platform } = unit;
  if (context.tools(platform).style !== "elf" || !context.ownsLink)
    return "rabi links them dynamically only on ELF, in its own links";
  if (hasType(unit, "staticlib")) return "it is a static library";
  if (platform.cfg.includes('target_feature="crt-static"')) return "it is linked with `crt-static`";
  if (runsLto(unit) || unit.profile.crossLanguageLto) return "it is built with LTO";
  if (unit.profile.panic === "abort" || platform.cfg.includes('panic="abort"'))
    return "the shared standard library unwinds and it aborts";
  if (context.sysroot(platform) !== context.rust.sysroot || (await runtimeOf(plan, unit)) !== "std")
    return "it has no shared standard library";
  const holders = new Map<Unit, Unit>();
  for (const dylib of dylibs) {
    const elsewhere = new Set(librariesAmong(dylibsAmong(usedCrates(dylib))));
    for (const crate of librariesAmong(usedCrates(dylib)).filter((below) => !elsewhere.has(below))) {
      const other = holders.get(crate);
      if (other)
        return `\`${other.package.name}\` and \`${dylib.package.name}\` each hold a copy of \`${crate.package.name}\``;
      holders.set(crate, dylib);
    }
  }
  return undefined;
}
