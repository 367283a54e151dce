// A library is compiled before its users can be expanded, and may end up in any link. So what it must know of the
// workspace's `extern "Rust"` items comes from plain text.

import { memoize, reachable, unique } from "../../base/collections.js";
import { isLocal } from "../../compile/crate.js";
import type { Package } from "../../manifest/model.js";
import type { Unit } from "../../resolve/unit.js";
import type { CrateItems, ForeignItem } from "../../scan/items.js";
import { scanItems } from "../../scan/scan-items.js";
import type { Plan } from "../core/plan.js";
import { rule } from "../core/rule.js";

/** A crate whose text seems to define or export a name. */
export interface Offer {
  owner: Package;
  library: boolean;
  how: "unmangled" | "public" | "re-exported";
}

export function rustDeclarations(items: CrateItems | undefined): ForeignItem[] {
  return items?.externBlocks.filter(({ abi }) => abi === "Rust").flatMap((block) => block.items) ?? [];
}

const textOf = rule(async (plan: Plan) => ({
  crates: localPackages(plan).flatMap((owner) =>
    owner.targets.flatMap(({ root, kind }) =>
      root === undefined ? [] : [{ owner, library: kind === "lib", prescan: plan.prescanner.crate(root) }],
    ),
  ),
  itemsIn: memoize((file: string) => scanItems(plan.prescanner.text(file))),
}));

/** All that the workspace declares in `extern "Rust"` blocks, under any `cfg`. */
export const workspaceDeclarations = rule<void, ForeignItem[]>(async (plan) => {
  const { crates, itemsIn } = await textOf(plan, undefined);
  const files = crates.flatMap(({ prescan }) => (prescan.markers.has("externRust") ? prescan.files : []));
  return unique(files)
    .filter((file) => plan.prescanner.text(file).includes('"Rust"'))
    .flatMap((file) => rustDeclarations(itemsIn(file)));
});

export const offersOf = rule(async (plan: Plan, name: string): Promise<Offer[]> => {
  const { crates, itemsIn } = await textOf(plan, undefined);
  return crates.flatMap(({ owner, library, prescan }) => {
    const all = prescan.files.filter((file) => plan.prescanner.text(file).includes(name)).map(itemsIn);
    const definitions = all.flatMap((items) => items.definitions);
    const isOffered = (item: { name: string | undefined; public: boolean }): boolean =>
      item.public && item.name === name;
    const forms = [
      definitions.some(({ symbol }) => symbol === name) && "unmangled",
      definitions.some(isOffered) && "public",
      all.some(({ imports }) => imports.some(isOffered)) && "re-exported",
    ] as const;
    const how = forms.find((form) => form !== false);
    return how ? [{ owner, library, how }] : [];
  });
});

/** Whether some link could hold both the library `unit` and something else that wants the symbol `name`. */
export async function isContested(plan: Plan, unit: Unit, name: string): Promise<boolean> {
  const offers = await offersOf(plan, name);
  if (offers.some(({ how }) => how === "unmangled")) return true;
  const others = offers.filter(({ owner, library, how }) => library && how === "public" && owner !== unit.package);
  return others.some((other) =>
    localPackages(plan)
      .map((top) => linkedWith(plan, top))
      .some((linked) => linked.includes(unit.package) && linked.includes(other.owner)),
  );
}

/** Whether `name` seems to be defined by a crate that takes in the library `unit`. */
export async function isOfferedAbove(plan: Plan, unit: Unit, name: string): Promise<boolean> {
  return (await offersOf(plan, name)).some(({ owner, library }) =>
    owner === unit.package ? !library : linkedWith(plan, owner).includes(unit.package),
  );
}

/** Whether every local package is a plain Cargo one. */
export function isPlainWorkspace(plan: Plan): boolean {
  return localPackages(plan).every(({ strictLink }) => !strictLink);
}

function localPackages({ context }: Plan): Package[] {
  return [...context.workspace.packages.values()].filter(isLocal);
}

/** A package and those that its manifest can bring into its links, on any platform and with any features. */
function linkedWith({ context }: Plan, top: Package): Package[] {
  return reachable([top], ({ dependencies, linkedIds = {} }) =>
    [...dependencies.flatMap(({ kind, packageId }) => (kind === "build" ? [] : packageId)), ...Object.values(linkedIds)]
      .flatMap((id) => context.workspace.packages.get(id ?? "") ?? [])
      .filter(isLocal),
  );
}
