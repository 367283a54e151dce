// The debug info of an MSVC target, which the linker writes to a file of its own.

import path from "node:path";
import { hasType } from "../../compile/crate.js";
import { outputName } from "../../compile/output-name.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";

/** Gives the path at which the linker writes the `.pdb`. */
export function pdbBeside(linked: string): string {
  return linked.replace(/\.\w+$/, ".pdb");
}

/** Gives the name of the `.pdb` beside the finished file. As under cargo, `my-app.exe` has `my_app.pdb`. */
export function finalPdbName(unit: Unit): string {
  return `${outputName(unit).replaceAll("-", "_")}.pdb`;
}

/**
 * Gives the option that records the name under which a debugger will find the `.pdb`, unless the user has given one.
 * Gives undefined if a link with these words writes no `.pdb`, or the user has chosen its place.
 */
export function pdbOptions(
  { context }: Plan,
  unit: Unit,
  linked: string,
  words: readonly string[],
): string[] | undefined {
  if (context.tools(unit.platform).style !== "msvc") return undefined;
  const last = (option: string): string | undefined =>
    words.findLast((word) => new RegExp(`^[-/]${option}(:|$)`, "i").test(word));
  const debug = last("DEBUG");
  if (!debug || /:(none|dwarf|symtab)$/i.test(debug) || last("PDB")) return undefined;
  if (!/^$|%_PDB%$/i.test(last("PDBALTPATH") ?? "")) return [];
  const isPlaced = context.layout.finalFolder(unit) !== undefined && !hasType(unit, "proc-macro");
  return [`/PDBALTPATH:${isPlaced ? finalPdbName(unit) : path.basename(pdbBeside(linked))}`];
}
