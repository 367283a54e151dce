// What a crate offers through `pub use`, from itself and from other crates.

import type { Declarations, Declared } from "../../abi/declared/declarations.js";
import { memoize } from "../../base/collections.js";
import { crateName, hasType, isLocal } from "../../compile/crate.js";
import type { Unit } from "../../resolve/unit.js";
import type { CrateItems, Definition } from "../../scan/items.js";
import { type OpenCrate, publicItems, type ScannedCrate } from "../../scan/root-items.js";
import type { Plan } from "../core/plan.js";
import { expansionOf, mayHave } from "../source/crate-items.js";
import { declarationsOf } from "./declarations.js";

export interface Reexports {
  /** The other crates with re-exported functions, statics or constants, and the paths of those. */
  crates: Map<Unit, Set<string>>;
  /** The name under which users know an item, by its path, where that is not its own. */
  names: Map<string, string>;
}

export function itemPath(unit: Unit, { module, name }: Pick<Declared, "module" | "name">): string {
  return [crateName(unit), ...module, name].join("::");
}

export async function reexportsOf(plan: Plan, unit: Unit): Promise<Reexports> {
  const scanned = memoize(async (crate: Unit): Promise<ScannedCrate<Unit> | undefined> => {
    const items = (await expansionOf(plan, crate))?.items;
    return items && { crate, items: withDeclared(items, await declarationsOf(plan, crate)) };
  });
  const offersToC = async (crate: Unit): Promise<boolean> =>
    isLocal(crate.package) || mayHave(plan, crate, "unmangled");
  // Any other downloaded crate is opened only to learn which type a new name stands for.
  const open: OpenCrate<Unit> = async (from, externName) => {
    const crate = from.dependencies.find((edge) => edge.externName === externName)?.unit;
    if (!crate || hasType(crate, "proc-macro")) return undefined;
    const renames = (await scanned(from))?.items.imports.some(
      (one) => one.public && one.name !== undefined && one.name !== one.path.at(-1) && one.path.includes(externName),
    );
    return renames || (await offersToC(crate)) ? scanned(crate) : undefined;
  };

  const reexports: Reexports = { crates: new Map(), names: new Map() };
  const start = await scanned(unit);
  if (!start?.items.imports.some((one) => one.public)) return reexports;
  const known = new Map<string, { name: string; depth: number }>();
  for (const { crate, definition, name, depth } of await publicItems(start, open)) {
    const path = itemPath(crate, definition);
    if (crate !== unit && (await offersToC(crate))) {
      reexports.crates.set(crate, (reexports.crates.get(crate) ?? new Set()).add(path));
    }
    // The name nearest the root counts, and of two there the item's own.
    const other = known.get(path);
    if (other && (other.depth < depth || (other.depth === depth && name !== definition.name))) continue;
    known.set(path, { name, depth });
    if (name === definition.name) reexports.names.delete(path);
    else reexports.names.set(path, name);
  }
  return reexports;
}

/** The scanner knows functions and statics. Types and constants are found by the same paths, so they are listed alike. */
function withDeclared(items: CrateItems, { types, aliases, constants }: Declarations): CrateItems {
  const more = [...types, ...aliases, ...constants].map(
    ({ name, module, nested }) => ({ name, module, nested, public: true }) as Definition,
  );
  return { ...items, definitions: [...items.definitions, ...more] };
}
