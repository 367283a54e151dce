// The units that a build turns out to need only after its roots are settled.

import { memoize } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import type { Package, Target } from "../manifest/model.js";
import { libraryOf } from "../manifest/targets.js";
import type { Context } from "./needs.js";
import type { Unit, UnitGraph } from "./unit.js";
import type { UnitBuilder, UnitStore } from "./unit-builder.js";

/** `builder` has made the command's own units. `builderWith` resolves the features anew, with one more package. */
export function lateUnits(
  store: UnitStore,
  builder: UnitBuilder,
  builderWith: (linked: { pkg: Package; host: boolean }) => UnitBuilder,
): Pick<UnitGraph, "libraryUnit" | "toolUnit" | "programUnit"> {
  const { graph, features } = builder.sources;
  // A crate that only the source links in has had no say in the features, so it gets a resolution of its own.
  const lateBuilder = memoize((onHost: boolean) =>
    memoize((pkg: Package) => {
      const late = builderWith({ pkg, host: onHost });
      checkAgreement(builder, late, pkg, onHost);
      return late;
    }),
  );
  const libraryUnit = (member: Package, beside: Unit, options: { asRlib?: boolean } = {}): Unit => {
    const library = libraryOf(member);
    if (!library) throw new RabiError(`\`${member.name}\` has no library to link`, { position: member.position });
    const context = store.contexts.get(beside) as Context;
    const onHost = context.hostFeatures || beside.target.kind === "build-script";
    const chosen = features.of(member, onHost) ? builder : lateBuilder(onHost)(member);
    const target = options.asRlib && !library.crateTypes.includes("lib") ? asRlib(library) : library;
    return chosen.build([
      chosen.needs.library(member, target, { ...context, hostFeatures: onHost }, beside.mode),
    ])[0] as Unit;
  };
  const asRlib = memoize((target: Target): Target => ({ ...target, crateTypes: ["lib"] }));
  const toolBuilder = memoize((pkg: Package) => builderWith({ pkg, host: true }));
  const toolUnit = (owner: Package, program: Target): Unit => {
    const tools = toolBuilder(owner);
    const context = { host: true, hostFeatures: true, unwind: true, platform: graph.platforms.host };
    return tools.build([tools.needs.library(owner, program, context, "build")])[0] as Unit;
  };
  const programBuilder = memoize((pkg: Package) =>
    features.of(pkg, false) ? builder : builderWith({ pkg, host: false }),
  );
  const programUnit = (owner: Package, program: Target, beside: Unit): Unit | undefined => {
    const programs = programBuilder(owner);
    const isOn = (required: string): boolean => programs.sources.features.satisfies(owner, false, required);
    if (!program.requiredFeatures.every(isOn)) return undefined;
    // `test` builds examples as it does tests, and programs as `build` does.
    const context = { ...(store.contexts.get(beside) as Context), unwind: program.kind === "example" };
    return programs.build([programs.needs.library(owner, program, context, "build")])[0];
  };
  return { libraryUnit, toolUnit, programUnit };
}

/** Two differing copies of a crate in one link would each have their own statics. */
function checkAgreement(first: UnitBuilder, late: UnitBuilder, linked: Package, onHost: boolean): void {
  const { platforms } = first.sources.graph;
  for (const { pkg, host, features } of first.sources.features.activations()) {
    const platform = host ? platforms.host : platforms.target;
    const sameCfgs = first.cfgs.of(pkg, platform).join() === late.cfgs.of(pkg, platform).join();
    const sameFeatures = features.size === late.sources.features.of(pkg, host)?.features.size;
    if ((host && !onHost) || (sameCfgs && sameFeatures)) continue;
    throw new RabiError(
      `\`${linked.name}\` needs other features or cfgs of \`${pkg.name}\` than the rest of this build`,
      {
        position: linked.position,
        notes: ["only `#[link]` in the source names it, which is read after features are settled"],
        hint: `add \`link = ["${linked.name}"]\` to the crate that calls it`,
      },
    );
  }
}
