// What one comparison cannot tell, and the rest of its crate or of the link can.

import { type Side, type SymbolCheck, sidesAgainstC } from "../../../abi/check.js";
import type { Difference, Pair } from "../../../abi/compare/difference.js";
import { wrongHandles } from "../../../abi/compare/handles.js";
import { nullableCallbacks } from "../../../abi/compare/null-callbacks.js";
import { aliasesAtFault, spellingsIn } from "../../../abi/declared/aliases.js";
import { CheckFailure } from "../../../abi/inspection.js";
import { type RustCrate, type RustEntry, readExpansion, titleOf } from "../../../abi/rust/crate-source.js";
import type { Source } from "../../../abi/source.js";
import { addTo } from "../../../base/collections.js";
import { crateName } from "../../../compile/crate.js";
import type { Unit } from "../../../resolve/unit.js";
import { locate } from "../../../scan/locate.js";
import type { Plan } from "../../core/plan.js";
import { filterAsync } from "../../core/rule.js";
import { linkSetOf } from "../../link-set/link-set.js";
import { crateSourceOf, inspectionContext, rustCrateOf } from "../boundary-sources.js";
import { type Declared, markUnused } from "./unused.js";

/** Adds the wrong handles and null callbacks, names the aliases that are at fault, and marks what is generated and unused. */
export async function reviewed(plan: Plan, root: Unit, checks: readonly SymbolCheck[]): Promise<SymbolCheck[]> {
  const byCrate = new Map<Source, SymbolCheck[]>();
  for (const check of checks) {
    const { source, entry } = check.declaration;
    // A constant points to nothing, and a struct that is paired by name has no signature to review.
    if (sidesAgainstC(check) && entry.kind !== "constant" && entry.kind !== "struct") addTo(byCrate, source, check);
  }
  const revised = new Map<SymbolCheck, Difference[]>();
  await Promise.all(
    [...byCrate].map(async ([source, own]) => {
      const all = await reviewCrate(plan, root, source, own);
      for (const { check, differences } of all) revised.set(check, differences);
    }),
  );
  return checks.map((check) => {
    const differences = revised.get(check);
    return differences?.length ? { ...check, differences } : check;
  });
}

async function reviewCrate(
  plan: Plan,
  root: Unit,
  source: Source,
  checks: readonly SymbolCheck[],
): Promise<Declared[]> {
  // A function that is only cast to an address passes nothing.
  const called = checks.filter(({ declaration }) => !declaration.entry.addressOnly);
  const symbols = called.map(({ sides }) => {
    const [own, other] = sides as Pair<Side>;
    return { name: own.entry.symbol, types: [own.type, other.type] as const, parameters: other.parameterNames };
  });
  const handles = wrongHandles(symbols);
  const declared = symbols.map(({ name, types, parameters }, at): Declared => {
    const check = called[at] as SymbolCheck;
    const { item } = check.declaration.entry as Partial<RustEntry>;
    const isWrong = check.differences.some(({ severity }) => severity === "error");
    const doubts = isWrong ? [] : [...(handles[at] ?? []), ...nullableCallbacks(name, types, parameters)];
    return { check, item, differences: [...check.differences, ...doubts] };
  });
  if (called.every(({ differences }) => differences.length === 0)) return declared;
  const units = (await linkSetOf(plan, root)).map(({ unit }) => unit);
  const namesakes = units.filter((unit) => unit.target.root && source.name === titleOf({ crateName: crateName(unit) }));
  const [unit] = await filterAsync(namesakes, async (one) => (await crateSourceOf(plan, one)).includes(source));
  const crate = unit && (await rustCrateOf(plan, unit));
  if (!unit || !crate) return declared;
  // Without its alias a difference is still told, and still fails the build.
  const named = await withAliases(plan, unit, crate, declared).catch((error: unknown) => {
    if (error instanceof CheckFailure) return declared;
    throw error;
  });
  return markUnused(plan, unit, units, named);
}

async function withAliases(plan: Plan, unit: Unit, crate: RustCrate, declared: Declared[]): Promise<Declared[]> {
  const context = inspectionContext(plan, unit.platform);
  const spellings = await readExpansion(context, crate, { name: `${crate.id}-spellings` }, spellingsIn);
  const blames = aliasesAtFault(
    spellings,
    declared.flatMap(({ check: { sides, differences }, item }) =>
      sides && item
        ? [{ nameStart: item.nameSpan.start, module: item.module, defined: sides[1].type, differences }]
        : [],
    ),
  );
  const blamed = (difference: Difference): Difference => {
    const { alias, wanted } = blames.get(difference) ?? {};
    if (!alias || !wanted) return difference;
    const { name, module } = alias;
    const position = locate(context.files, crate.sources, { kind: "type", name, module });
    return { ...difference, alias: { path: [crate.crateName, ...module, name], position, wanted } };
  };
  return declared.map((one) => ({ ...one, differences: one.differences.map(blamed) }));
}
