// Says whether the tracer sees every environment variable that a program of the build reads.

import { readFileSync } from "node:fs";
import { isLocal } from "../compile/crate.js";
import type { Plan } from "../plan/core/plan.js";
import { filterAsync, rule } from "../plan/core/rule.js";
import { linkSetOf } from "../plan/link-set/link-set.js";
import { objectsOf } from "../plan/native/c.js";
import { prescanOf } from "../plan/source/crate-items.js";
import { isDoctest } from "../resolve/mode.js";
import type { Unit } from "../resolve/unit.js";

/** A `main` in C, or one under `no_main`, gets the environment as an argument. Any code can also search `environ` itself. */
export async function readsVariablesByName(plan: Plan, unit: Unit): Promise<boolean> {
  if (unit.target.root === undefined || (await prescanOf(plan, unit)).hasWord("no_main")) return false;
  const crates = (await linkSetOf(plan, unit)).map((member) => member.unit);
  const own = crates.filter((crate) => isLocal(crate.package) && !isDoctest(crate));
  return (await filterAsync(own, (crate) => namesEnviron(plan, crate))).length === 0;
}

/** An object holds the names of its symbols as they are, each with a NUL after it. */
const namesEnviron = rule(async (plan: Plan, unit: Unit): Promise<boolean> => {
  const [source, objects] = await Promise.all([prescanOf(plan, unit), objectsOf(plan, unit)]);
  const inC = objects.some(({ object }) => readFileSync(object).includes("environ\0"));
  return inC || ["environ", "__environ"].some((word) => source.hasWord(word));
});
