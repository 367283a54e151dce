// A probe is a variable that points to an item. Compiled with debug information, it has the item's whole type.
import type { DebugEntry } from "../binary/dwarf/entry.js";
import { type Type, unaliased, unknownType } from "./types.js";

/** The variables that the probes declare are named with this and a number. */
export const PROBE_PREFIX = "rabi_probe_";

/** Gives the type that each of a probe's variables has, by the variable's number. */
export function probeVariables(entries: readonly DebugEntry[]): Map<number, DebugEntry | undefined> {
  const variables = entries.filter((entry) => entry.tag === "variable" && entry.name?.startsWith(PROBE_PREFIX));
  return new Map(variables.map(({ name = "", type }) => [Number(name.slice(PROBE_PREFIX.length)), type]));
}

/** Gives what a probe's variable, a pointer, points to. */
export function probedType(pointer: Type): Type {
  const bare = unaliased(pointer);
  return bare.kind === "pointer" ? bare.target : unknownType("the compiler did not describe it");
}

/** A compiler's error about a line of a probe's source; line 0 if it names none. */
export interface Refusal {
  line: number;
  message: string;
}

/** Compilers report errors a stage at a time, and leaving one line out can break another. */
export const MAX_ATTEMPTS = 8;
