// What a unit's Rust says: first by a pre-scan of its text, and then, only where that gives cause, from the compiler.

import { reachable } from "../../base/collections.js";
import { filesBelow } from "../../base/files/walk.js";
import { crateTypes, isLocal } from "../../compile/crate.js";
import type { Runtime } from "../../manifest/model.js";
import { isDoctest } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import type { CratePrescan } from "../../scan/crate-prescan.js";
import {
  type Expansion,
  type ExpansionRequest,
  expandAction,
  type FailedExpansion,
  ITEMS,
  type Reading,
} from "../../scan/expand.js";
import type { CrateItems, ForeignItem } from "../../scan/items.js";
import { withBytesDeferred } from "../../scan/large-literals.js";
import type { Marker } from "../../scan/prescan.js";
import { stableCfgFlags } from "../../scan/stable-cfg.js";
import type { Plan } from "../core/plan.js";
import { filterAsync, gather, rule } from "../core/rule.js";
import { invocationOf } from "../core/upper-rules.js";
import { scriptWithBindingsOf } from "./bindings.js";
import { rustDeclarations } from "./workspace-names.js";

const EMPTY_PRESCAN: CratePrescan = { files: [], markers: new Set(), noStd: false, climb: 0, hasWord: () => false };

/**
 * Whether the unit has Rust of the user's. A crate that rabi wrote has none, nor do doctests, whose root is their
 * library's.
 */
export function hasOwnText(plan: Plan, unit: Unit): boolean {
  return unit.target.root !== undefined && !isDoctest(unit) && !plan.generated.has(unit);
}

export const prescanOf = rule(async (plan: Plan, unit: Unit): Promise<CratePrescan> => {
  if (unit.target.root === undefined || !hasOwnText(plan, unit)) return EMPTY_PRESCAN;
  const script = await scriptWithBindingsOf(plan, unit);
  const written = script ? filesBelow(plan.context.host.files, script.outDir, { onePackage: false }) : [];
  return plan.prescanner.crate(
    unit.target.root,
    written.filter((file) => file.endsWith(".rs")),
  );
});

/** The markers that a crate's macros, and those that it passes on, could put into its users. */
const exportedMarkers = rule(async (plan: Plan, unit: Unit): Promise<ReadonlySet<Marker>> => {
  if (!isLocal(unit.package)) return EMPTY_PRESCAN.markers;
  const [{ markers }, imported] = await Promise.all([prescanOf(plan, unit), importedMarkers(plan, unit)]);
  return markers.has("exportsMacros") ? new Set([...markers, ...imported]) : imported;
});

const importedMarkers = rule(async (plan: Plan, unit: Unit): Promise<ReadonlySet<Marker>> => {
  const passedOn = await Promise.all(usedCrates(unit).map((other) => exportedMarkers(plan, other)));
  return new Set(passedOn.flatMap((markers) => [...markers]));
});

/** Whether the unit could have such a thing, in its own text or from a macro of another local crate. */
export async function mayHave(plan: Plan, unit: Unit, marker: Marker): Promise<boolean> {
  if (!hasOwnText(plan, unit)) return false;
  return (await prescanOf(plan, unit)).markers.has(marker) || (await importedMarkers(plan, unit)).has(marker);
}

export const tryExpansion = rule((plan: Plan, unit: Unit) => expandCrate(plan, unit, ITEMS));

/** Has rustc expand a crate, with the precautions that keep a second run of its macros from showing. */
export async function expandCrate<Items>(
  plan: Plan,
  unit: Unit,
  reading: Reading<Items>,
): Promise<Expansion<Items> | FailedExpansion> {
  const { context } = plan;
  const [invocation, { hasWord, climb }] = await Promise.all([invocationOf(plan, unit), prescanOf(plan, unit)]);
  const cfgFlags = await stableCfgFlags(context, unit.platform, hasWord);
  const { root } = invocation;
  // The stand-in for `include_bytes!` has another type, so only an expansion can take it.
  const defersBytes = !reading.laterForm && isLocal(unit.package) && (await mayHave(plan, unit, "includesBytes"));
  const deferredBytes = defersBytes
    ? { replaced: new Map([[root, withBytesDeferred(plan.prescanner.text(root).replace(/^\uFEFF/, ""))]]), climb }
    : undefined;
  const expand = (request: Omit<ExpansionRequest, "cfgFlags">): Promise<Expansion<Items> | FailedExpansion> =>
    plan.run(unit, expandAction(context, invocation, { ...request, cfgFlags }, reading));
  const discardsWrites = invocation.origin.runsMacros;
  let result = await expand({ name: reading.name, discardsWrites, deferredBytes });
  // Either precaution may be the cause of a failure. Only rabi's own rules justify a macro's second effect.
  const needsWrites = result.discardedWrites && unit.package.strictLink;
  if ("failure" in result && (defersBytes || needsWrites))
    result = await expand({ name: `${reading.name}-plainly`, discardsWrites: discardsWrites && !needsWrites });
  const expansion = result;
  if ("items" in expansion && expansion.holdsVariables) plan.effect(({ unshared }) => unshared.add(expansion.file));
  return expansion;
}

/** Gives undefined for a crate with no Rust, and for one that does not expand, whose compile will say why. */
export async function expansionOf(plan: Plan, unit: Unit): Promise<Expansion | undefined> {
  const result = hasOwnText(plan, unit) ? await tryExpansion(plan, unit) : undefined;
  return result && "items" in result ? result : undefined;
}

/** Gives the unit's items, if its text gives cause to ask the compiler for them. */
export async function itemsIfMayHave(plan: Plan, unit: Unit, marker: Marker): Promise<CrateItems | undefined> {
  return (await mayHave(plan, unit, marker)) ? (await expansionOf(plan, unit))?.items : undefined;
}

/** The items of its `extern "Rust"` blocks. */
export async function declarationsIn(plan: Plan, unit: Unit): Promise<ForeignItem[]> {
  return rustDeclarations(await itemsIfMayHave(plan, unit, "externRust"));
}

/** What `no_mangle` and `export_name` define. */
export function symbolsOf(items: CrateItems | undefined): string[] {
  return items?.definitions.flatMap(({ symbol }) => symbol ?? []) ?? [];
}

export function usedCrates(unit: Unit): Unit[] {
  return unit.dependencies.flatMap(({ unit, externName }) => (externName === undefined ? [] : [unit]));
}

/** Gives `units`, and the libraries whose code comes along when rustc is given them. */
export function withUsedLibraries(units: readonly Unit[]): Unit[] {
  return reachable(units, (unit) => usedCrates(unit).filter((other) => crateTypes(other).includes("lib")));
}

export async function isNoStd(plan: Plan, unit: Unit): Promise<boolean> {
  return (await prescanOf(plan, unit)).noStd && ((await expansionOf(plan, unit))?.items.noStd ?? false);
}

/**
 * Tells what the Rust among `crates` runs on. That is `std`, unless every local crate is `no_std` and some crate has a
 * panic handler.
 */
export async function runtimeAmong(plan: Plan, crates: readonly Unit[]): Promise<Runtime> {
  const rust = crates.filter((unit) => unit.target.root !== undefined);
  for (const unit of rust.filter((other) => isLocal(other.package))) if (!(await isNoStd(plan, unit))) return "std";
  return (await filterAsync(rust, (unit) => mayHave(plan, unit, "panicHandler"))).length > 0 ? "libc" : "std";
}

/** Tells what a unit runs on. This matters only for one with Rust that is more than an rlib. */
export const runtimeOf = rule(async (plan: Plan, unit: Unit): Promise<Runtime> => {
  const shipped = crateTypes(unit).some((type) => type === "bin" || type === "staticlib" || type === "cdylib");
  if (!shipped || !isLocal(unit.package) || (unit.test && unit.target.harness) || isDoctest(unit)) return "std";
  if (unit.settings.runtime && plan.generated.has(unit)) return unit.settings.runtime;
  // The setting is the package's, and its other programs may well use the standard library.
  if (unit.settings.runtime === "std" || !(await isNoStd(plan, unit))) {
    return unit.settings.runtime === "none" && unit.target.kind === "bin" ? "none" : "std";
  }
  const linked = reachable([unit], (other) => [...withUsedLibraries([other]).slice(1), ...other.linkEdges]);
  const crates = linked.filter((other) => other === unit || crateTypes(other).includes("lib"));
  if (unit.package.strictLink) return unit.settings.runtime ?? runtimeAmong(plan, crates);
  // A Cargo package gets rabi's help only where it has a panic handler and no way to unwind, which cargo refuses.
  const defines = async (part: CrateItems["runtimeParts"][number]): Promise<boolean> => {
    const all = await gather(crates, async (crate) => (await itemsIfMayHave(plan, crate, part))?.runtimeParts ?? []);
    return all.includes(part);
  };
  return (await defines("panicHandler")) && !(await defines("personality")) ? "libc" : "std";
});
