// Finds the functions and types that MIR names. It names another crate's by the path that a user would write, which may
// lead through re-exports, so they are looked up by their last name.

import type { ForeignItem } from "../../scan/items.js";
import type { TypeDefinition } from "./type-definitions.js";

/** One crate's items. Asking for them may start a compiler. */
export interface CrateIndex {
  /** What a path may call it. */
  names: readonly string[];
  isLocal: boolean;
  /** Gives the libraries below it, nearest first. */
  below(): CrateIndex[];
  hasWord(word: string): Promise<boolean>;
  /** Gives undefined if the crate cannot be read. */
  functions(): Promise<readonly ForeignItem[] | undefined>;
  types(): Promise<readonly TypeDefinition[] | undefined>;
}

export interface Found<Item> {
  crate: CrateIndex;
  /** Several where the path does not tell namesakes apart. */
  items: Item[];
}

type Named = Pick<ForeignItem, "name" | "module" | "nested">;

/**
 * `path` is as MIR spells it in the crate `from`. With `isWritten` it is as the source spells it, where imports may
 * have shortened it.
 */
export async function lookUp<Item extends Named>(
  from: CrateIndex,
  path: readonly string[],
  itemsOf: (crate: CrateIndex) => Promise<readonly Item[] | undefined>,
  isWritten = false,
): Promise<Found<Item> | undefined> {
  const [name = "", modules] = [path.at(-1), path.slice(0, -1)];
  const namesakes = async (crate: CrateIndex): Promise<Item[]> =>
    (await itemsOf(crate))?.filter((item) => item.name === name) ?? [];
  const isAt = ({ module, nested }: Named, wanted: readonly string[]): boolean =>
    module.every((part, at) => part === wanted[at]) && nested === wanted.length > module.length;

  const named = from.below().filter(({ names }) => modules.some((part) => names.includes(part)));
  const own = await namesakes(from);
  const exact = own.filter((item) => isAt(item, modules) && !(item.nested && named.length > 0));
  if (exact.length > 0) return { crate: from, items: exact };
  if (isWritten && named.length === 0 && own.length > 0) return { crate: from, items: own };

  // A crate that the path does not name may be meant too, under the name of an `extern crate ... as`.
  const others = named.length > 0 ? named.flatMap((crate) => crate.below()) : from.below();
  for (const crate of new Set([...named, ...others])) {
    const items = named.includes(crate) || (await crate.hasWord(name)) ? await namesakes(crate) : [];
    const nearest = items.filter((item) => isAt(item, modules.slice(1)));
    if (items.length > 0) return { crate, items: nearest.length > 0 ? nearest : items };
  }
  return undefined;
}
