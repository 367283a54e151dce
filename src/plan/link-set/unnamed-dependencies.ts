// Under cargo a dependency that no code names stays out of the link, with its constructors and its allocator, and
// projects count on that. So a plain package gets one only for a symbol that would otherwise be undefined.

import { unique } from "../../base/collections.js";
import { archiveSymbols } from "../../binary/archive.js";
import { hasNativeSources } from "../../compile/c/sources.js";
import { hasType, isLocal } from "../../compile/crate.js";
import { generatesCode } from "../../resolve/mode.js";
import type { Unit, UnitDependency } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { filterAsync, gather } from "../core/rule.js";
import { compiledOf } from "../core/upper-rules.js";
import { expansionOf, mayHave, prescanOf, symbolsOf, withUsedLibraries } from "../source/crate-items.js";
import { suppliedByArguments } from "./cargo-link.js";
import type { Member } from "./members.js";
import { nativeDefinitions } from "./native-definitions.js";

/** Tells whether the `extern` blocks of a local Cargo package need a dependency that its code does not name. */
export async function needsUnnamed(plan: Plan, asker: Unit, { unit, externName }: UnitDependency): Promise<boolean> {
  if ((!isLocal(unit.package) && unit.package.links === undefined) || asker.target.kind === "build-script")
    return false;
  if (!(await mayHave(plan, asker, "externBlock"))) return false;
  const { hasWord } = await prescanOf(plan, asker);
  if (externName !== undefined && hasWord(externName)) return false;
  // A check makes no program, and cargo would not build C from `sources`, so in neither case can the result differ from cargo's.
  if (!generatesCode(asker) || hasNativeSources(unit)) return true;

  const items = (await expansionOf(plan, asker))?.items;
  const declared = unique(items?.externBlocks.flatMap((block) => block.items.map(({ symbol }) => symbol)) ?? []);
  const named = withUsedLibraries(
    asker.dependencies.flatMap((edge) =>
      edge.externName !== undefined && hasWord(edge.externName) && hasType(edge.unit, "lib") ? [edge.unit] : [],
    ),
  );
  if (declared.length === 0 || named.includes(unit)) return false;
  const offered = await offeredBy(plan, asker, unit, declared);
  if (offered.length === 0) return false;

  const members: Member[] = [{ unit: asker, form: "root", forced: true }, ...named.map(asMember)];
  const defined = new Set([
    ...symbolsOf(items),
    ...(await symbolsIn(plan, named)),
    ...(await nativeDefinitions(plan, asker, members, offered)).map(({ symbol }) => symbol),
    ...(await suppliedByArguments(plan, members, offered)),
  ]);
  return offered.some((symbol) => !defined.has(symbol));
}

/** Gives those of `symbols` that a dependency could define. A local one is judged by its text, which shows plain functions too. */
async function offeredBy(plan: Plan, asker: Unit, unit: Unit, symbols: string[]): Promise<string[]> {
  const crates = hasType(unit, "lib") ? withUsedLibraries([unit]) : [unit];
  const texts = await gather(crates, async (crate) => (isLocal(crate.package) ? [await prescanOf(plan, crate)] : []));
  const asking = await filterAsync(
    crates,
    async (crate) => crate.script !== undefined || (isLocal(crate.package) && mayHave(plan, crate, "linkAttribute")),
  );
  const native = asking.length > 0 ? await nativeDefinitions(plan, asker, asking.map(asMember), symbols) : [];
  const defined = new Set([...(await symbolsIn(plan, crates)), ...native.map(({ symbol }) => symbol)]);
  return symbols.filter((symbol) => defined.has(symbol) || texts.some((text) => text.hasWord(symbol)));
}

function asMember(unit: Unit): Member {
  return { unit, form: "rlib", forced: false };
}

function symbolsIn(plan: Plan, crates: readonly Unit[]): Promise<string[]> {
  const { host, layout } = plan.context;
  const libraries = crates.filter((crate) => hasType(crate, "lib") && crate.target.root !== undefined);
  return gather(libraries, async (crate) => {
    await compiledOf(plan, crate);
    return archiveSymbols(host.files, layout.rlib(crate));
  });
}
