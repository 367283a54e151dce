// What the built libraries really export, with the types that their sources give it.

import { type Baseline, FORMAT, type LibraryInterface, VERSION } from "../abi/baseline/format.js";
import { recordInterface, sorted } from "../abi/baseline/record.js";
import { abiTarget } from "../abi/compare/target.js";
import { Obstacles } from "../abi/header/obstacles.js";
import type { Source } from "../abi/source.js";
import { type Type, unknownType } from "../abi/types.js";
import { RabiError } from "../base/diagnostic.js";
import { warn } from "../base/host.js";
import { shortList } from "../base/text.js";
import { crateName, hasType } from "../compile/crate.js";
import { exportedEntries } from "../plan/abi/boundary.js";
import { linkSources } from "../plan/abi/boundary-link.js";
import { compiledSourceOf } from "../plan/abi/boundary-sources.js";
import { asUserError, typeFactsOf } from "../plan/abi/declarations.js";
import type { Plan } from "../plan/core/plan.js";
import { chooseExports } from "../plan/link/exports.js";
import { linkedFileOf } from "../plan/link/products.js";
import { staticLibraryOf } from "../plan/link/static-libraries.js";
import { linkSetOf } from "../plan/link-set/link-set.js";
import type { Unit } from "../resolve/unit.js";
import { rulesFor } from "../toolchain/platform-rules.js";
import { isCLibrary } from "./shipments.js";

export async function currentBaseline(plan: Plan): Promise<Baseline> {
  const units = plan.graph.roots.filter(isCLibrary);
  if (!units[0]) {
    throw new RabiError(`there is no library for C in ${shortList([...plan.primary].map(({ name }) => name))}`, {
      hint: 'a baseline is of crates with the type "staticlib" or "cdylib"; `-p` chooses others',
    });
  }
  const libraries = units.map(
    async (unit): Promise<[string, LibraryInterface]> => [crateName(unit), await interfaceOf(plan, unit)],
  );
  const target = units[0].platform.triple.replace(/^.*[/\\]|\.json$/g, "");
  return {
    format: FORMAT,
    version: VERSION,
    target,
    libraries: Object.fromEntries(sorted(await Promise.all(libraries))),
  };
}

async function interfaceOf(plan: Plan, unit: Unit): Promise<LibraryInterface> {
  const link = await linkSources(plan, unit, "workspace");
  const symbols = await exportedSymbols(plan, unit, link.prototyping);
  const types = new Map<string, Type>();
  const describe = async (sources: readonly Source[]): Promise<void> => {
    for (const role of ["definition", "weak-definition"]) {
      for (const source of sources) {
        const entries = source.entries.filter(
          (one) => one.role === role && symbols.has(one.symbol) && !types.has(one.symbol),
        );
        const descriptions = entries.length > 0 ? await source.describe(entries).catch(asUserError) : [];
        for (const [at, { type }] of descriptions.entries()) types.set(entries[at]?.symbol ?? "", type);
      }
    }
  };
  await describe([...link.declaring, ...link.prototyping, ...(await link.defining(symbols)).sources]);
  if (types.size < symbols.size) await describe((await link.libraries()).sources);
  for (const symbol of symbols) if (!types.has(symbol)) types.set(symbol, unknownType("no source describes it"));

  const untyped = [...types].filter(([, { kind }]) => kind === "unknown").map(([symbol]) => symbol);
  if (untyped.length > 0) {
    const message = `of \`${crateName(unit)}\`, only the name is known for ${shortList(untyped)}`;
    warn(plan.context.host, message);
  }
  const members = (await linkSetOf(plan, unit)).map((member) => member.unit);
  const [facts, target] = [await typeFactsOf(plan, members, [...types.values()]), abiTarget(unit.platform.cfg)];
  const obstacles = new Obstacles(facts, target);
  // A header that someone wrote may show the start of a struct that the generated one would leave opaque.
  const isHidden = (type: Type): boolean =>
    Boolean(unit.settings.header && facts.declarationOf(type) && obstacles.of(type));
  return recordInterface(types, { facts, target, isHidden });
}

/** From the built file, so that version scripts and `export` count. Other formats than ELF go by the sources. */
async function exportedSymbols(plan: Plan, unit: Unit, native: readonly Source[]): Promise<Set<string>> {
  if (rulesFor(unit.platform.triple).flavor !== "elf") {
    const c = native.flatMap(({ entries }) =>
      entries.flatMap(({ role, symbol }) => (role === "declaration" ? [] : [symbol])),
    );
    const rust = (await exportedEntries(plan, [unit])).map(({ entry }) => entry.symbol);
    return new Set((await chooseExports(plan, unit, { rust, c, ownC: c })).names);
  }
  const file = hasType(unit, "cdylib") ? await linkedFileOf(plan, unit) : (await staticLibraryOf(plan, unit)).file;
  const { sources, failures } = await compiledSourceOf(plan, unit.platform, file, crateName(unit));
  if (failures.length > 0) throw new RabiError(`cannot read the symbols of ${file}`, { notes: failures });
  return new Set(sources.flatMap(({ entries }) => entries.map(({ symbol }) => symbol)));
}
