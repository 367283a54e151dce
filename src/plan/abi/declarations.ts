import { type Declarations, readDeclarations } from "../../abi/declared/declarations.js";
import { TypeFacts } from "../../abi/declared/type-facts.js";
import { CheckFailure } from "../../abi/inspection.js";
import { type RustCrate, readExpansion } from "../../abi/rust/crate-source.js";
import type { Type } from "../../abi/types.js";
import { RabiError } from "../../base/diagnostic.js";
import { crateName } from "../../compile/crate.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { rule } from "../core/rule.js";
import { withUsedLibraries } from "../source/crate-items.js";
import { inspectionContext, rustCrateOf } from "./boundary-sources.js";

/** Throws if the crate's types cannot be read. The boundary check can go on without them, but other work cannot. */
export async function requireCrate(plan: Plan, unit: Unit): Promise<RustCrate> {
  const crate = await rustCrateOf(plan, unit);
  if (!crate) throw new RabiError(`cannot read the types of \`${unit.package.name}\``);
  return crate;
}

export function asUserError(error: unknown): never {
  throw error instanceof CheckFailure ? new RabiError(error.message) : error;
}

export const declarationsOf = rule(async (plan: Plan, unit: Unit): Promise<Declarations> => {
  const crate = await requireCrate(plan, unit);
  const action = { name: `${crate.id}-declarations` };
  return readExpansion(inspectionContext(plan, unit.platform), crate, action, readDeclarations).catch(asUserError);
});

/** `types` must have been found in `units`. */
export function typeFactsOf(plan: Plan, units: readonly Unit[], types: readonly Type[]): Promise<TypeFacts> {
  const crates = withUsedLibraries(units).filter(({ target }) => target.root !== undefined);
  return TypeFacts.of(types, (name) =>
    Promise.all(crates.filter((unit) => crateName(unit) === name).map((unit) => declarationsOf(plan, unit))),
  );
}
