// `rabi abi --calls`: has rustc print each crate's MIR, and holds its calls into C to the rules.

import type { Prototypes } from "../../abi/calls/callee.js";
import type { CrateIndex } from "../../abi/calls/crate-index.js";
import { judgeCalls } from "../../abi/calls/findings.js";
import type { SourceSpan } from "../../abi/calls/mir.js";
import { MIR_FLAGS } from "../../abi/calls/read-mir.js";
import type { CheckedCrate } from "../../abi/calls/report.js";
import { type CrateCalls, readCalls } from "../../abi/calls/sites.js";
import { readTypeDefinitions, type TypeDefinition } from "../../abi/calls/type-definitions.js";
import { readExpansion } from "../../abi/rust/crate-source.js";
import { lazy, memoize, unique } from "../../base/collections.js";
import type { Position } from "../../base/diagnostic.js";
import { joinKeepingLinks } from "../../base/real-paths.js";
import { crateName, isLocal } from "../../compile/crate.js";
import { pathRemaps, realPathBehind } from "../../compile/path-remaps.js";
import type { Unit } from "../../resolve/unit.js";
import type { Reading } from "../../scan/expand.js";
import type { Plan } from "../core/plan.js";
import { rule } from "../core/rule.js";
import { compiledOf, invocationOf } from "../core/upper-rules.js";
import { expandCrate, expansionOf, hasOwnText, prescanOf, withUsedLibraries } from "../source/crate-items.js";
import { mayWrite, unitsLinkedBy } from "./boundary-crates.js";
import { inspectionContext } from "./boundary-sources.js";

const CALLS: Reading<CrateCalls> = { name: "calls", isAnnotated: false, laterForm: MIR_FLAGS, read: readCalls };

const mirOf = rule((plan: Plan, unit: Unit) => expandCrate(plan, unit, CALLS));

/** Checks the calls of the local crates in the roots' links, and with `deps` those of the downloaded ones too. */
export async function checkCalls(plan: Plan, deps: boolean, prototypes: Prototypes): Promise<CheckedCrate[]> {
  const { roots } = plan.graph;
  const units = unique([...roots, ...(await unitsLinkedBy(plan, roots))]);
  const indexOf = crateIndexes(plan, units);
  const chosen = units.filter((unit) => hasOwnText(plan, unit) && (deps || isLocal(unit.package)));
  return Promise.all(chosen.map((unit) => checkCrate(plan, unit, indexOf(unit), prototypes)));
}

async function checkCrate(plan: Plan, unit: Unit, crate: CrateIndex, prototypes: Prototypes): Promise<CheckedCrate> {
  const [mir, { cwd, root }] = await Promise.all([mirOf(plan, unit), invocationOf(plan, unit)]);
  const name = crateName(unit);
  const start = { file: root, line: 1, column: 1 };
  if ("failure" in mir) {
    // Mostly the crate does not compile either, and rustc says why.
    await compiledOf(plan, unit);
    const reason = `rustc does not print its MIR: ${mir.failure}`;
    return { name, count: 0, problems: [], unchecked: [{ item: "", reason, position: start }] };
  }
  const remaps = pathRemaps(plan.context, unit.platform);
  const locate = ({ file, line, column, endLine, endColumn }: SourceSpan): Position => ({
    file: realPathBehind(file, remaps) ?? joinKeepingLinks(cwd, file),
    line,
    column,
    ...(endLine === line && { length: endColumn - column }),
  });
  const problems = await judgeCalls(mir.items, { crate, prototypes, locate });
  const unchecked = mir.items.unread.map(({ name, reason, span }) => ({
    item: name,
    reason,
    position: span ? locate(span) : start,
  }));
  return { name, count: mir.items.calls.length, problems, unchecked };
}

function crateIndexes(plan: Plan, units: readonly Unit[]): (unit: Unit) => CrateIndex {
  const edges = units.flatMap(({ dependencies }) => dependencies);
  const indexOf = memoize(
    (unit: Unit): CrateIndex => ({
      names: [crateName(unit), ...edges.flatMap((edge) => (edge.unit === unit && edge.externName) || [])],
      isLocal: isLocal(unit.package),
      below: lazy(() => withUsedLibraries([unit]).slice(1).map(indexOf)),
      hasWord: async (word) => (await prescanOf(plan, unit)).hasWord(word),
      functions: lazy(async () => {
        if (!isLocal(unit.package) && !(await mayWrite(plan, unit, "externBlock"))) return [];
        return (await expansionOf(plan, unit))?.items.externBlocks.flatMap(({ items }) => items);
      }),
      types: () => typeDefinitionsOf(plan, unit),
    }),
  );
  return indexOf;
}

const typeDefinitionsOf = rule(async (plan: Plan, unit: Unit): Promise<TypeDefinition[] | undefined> => {
  const expansion = await expansionOf(plan, unit);
  if (!expansion) return undefined;
  const crate = { crateName: crateName(unit), expanded: expansion.file };
  const action = { name: `${plan.context.layout.stem(unit)}-type-definitions` };
  return readExpansion(inspectionContext(plan, unit.platform), crate, action, readTypeDefinitions);
});
