// A link's members are known only once its build scripts have run. Until then a processor is mostly idle, and can do
// what the check is all but sure to ask for.

import { reasonOf } from "../../abi/inspection.js";
import { reachable } from "../../base/collections.js";
import { hasNativeSources } from "../../compile/c/sources.js";
import { cratesBelow, hasType, isLocal } from "../../compile/crate.js";
import type { Unit } from "../../resolve/unit.js";
import { knownUnits } from "../core/nodes.js";
import type { Plan } from "../core/plan.js";
import { rule } from "../core/rule.js";
import { expansionOf, mayHave } from "../source/crate-items.js";
import { LIBC_PARTS } from "./boundary-libraries.js";
import { crateSourceOf, libcOf } from "./boundary-sources.js";

const hasScripts = rule(async ({ graph }: Plan) =>
  knownUnits(graph).some((unit) => unit.script && isLocal(unit.package)),
);

export async function startEarly(plan: Plan, root: Unit): Promise<void> {
  if (!(await hasScripts(plan, undefined))) return;
  const crates = reachable([root], (unit) =>
    cratesBelow(unit).filter((other) => isLocal(other.package) && !hasType(other, "proc-macro")),
  );
  if (!crates.some(({ script }) => script)) return;
  const ready = crates.filter(({ script }) => !script);
  await Promise.all(ready.map((unit) => prepare(plan, unit, root).catch(reasonOf)));
}

async function prepare(plan: Plan, unit: Unit, root: Unit): Promise<void> {
  const [declares, defines] = await Promise.all([mayHave(plan, unit, "externBlock"), mayHave(plan, unit, "unmangled")]);
  const caller = root.target.root;
  if (!declares && !(defines && caller && plan.prescanner.crate(caller).markers.has("externBlock"))) return;
  const blocks = (await expansionOf(plan, unit))?.items.externBlocks.filter(({ abi }) => abi !== "Rust") ?? [];
  const callsLibc =
    !hasNativeSources(unit) && blocks.some(({ links }) => links.every(({ name }) => LIBC_PARTS.includes(name)));
  const sources = (await crateSourceOf(plan, unit)).filter(({ entries }) => entries.length > 0);
  await Promise.all([
    ...sources.map((source) => source.describe(source.entries)),
    callsLibc && libcOf(plan, unit.platform, "common"),
  ]);
}
