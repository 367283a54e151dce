import { RabiError } from "../base/diagnostic.js";
import { shortList } from "../base/text.js";
import type { Plan } from "../plan/core/plan.js";
import type { Unit } from "../resolve/unit.js";

/** The selected targets that have Rust to look into, libraries first. */
export function rustRoots({ graph, primary }: Plan): [Unit, ...Unit[]] {
  const [first, ...others] = graph.roots
    .filter(({ target }) => target.root !== undefined)
    // A target's own tests give way to the target, since no flag could choose between the two.
    .filter(({ target, test }) => !test || !graph.roots.some((other) => other.target === target && !other.test))
    .sort((a, b) => Number(b.target.kind === "lib") - Number(a.target.kind === "lib"));
  if (first) return [first, ...others];
  throw new RabiError(`there is no Rust in ${shortList([...primary].map(({ name }) => name))}`, {
    hint: "choose another crate with `-p`",
  });
}
