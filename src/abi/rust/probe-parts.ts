import { reasonOf } from "../inspection.js";
import type { Type } from "../types.js";
import { failedType } from "../types.js";

/** When both halves fail so many times running, the cause is one that all items share. */
const MOST_DOUBLE_FAILURES = 2;

/**
 * Gives the type of each item. Where rustc refuses them together and names no line that could be left out, or crashes, each
 * half is probed by itself, down to the item at fault.
 */
export async function probeInParts<Item>(
  items: readonly Item[],
  name: string,
  probe: (part: readonly Item[], name: string) => Promise<Type[]>,
): Promise<Type[]> {
  const attempt = (part: readonly Item[], step: string): Promise<Type[] | string> => probe(part, step).catch(reasonOf);
  const split = async (part: readonly Item[], step: string, reason: string, doubles: number): Promise<Type[]> => {
    if (part.length < 2 || doubles === MOST_DOUBLE_FAILURES) return part.map(() => failedType(reason));
    const halves = [part.slice(0, part.length >> 1), part.slice(part.length >> 1)];
    const results = await Promise.all(halves.map((half, at) => attempt(half, step + "ab"[at])));
    const next = results.every((result) => typeof result === "string") ? doubles + 1 : 0;
    const types = results.map((result, at) =>
      typeof result === "string" ? split(halves[at] ?? [], step + "ab"[at], result, next) : result,
    );
    return (await Promise.all(types)).flat();
  };
  const whole = await attempt(items, name);
  return typeof whole === "string" ? split(items, `${name}-part-`, whole, 0) : whole;
}
