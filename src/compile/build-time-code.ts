import type { Unit } from "../resolve/unit.js";

export function macroRootsOf(macro: Unit): string[] {
  return macro.target.root === undefined ? [] : [macro.target.root];
}
