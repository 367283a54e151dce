// What the declarations say of the function that a call goes to.

import type { ForeignItem } from "../../scan/items.js";
import type { SymbolCheck } from "../check.js";
import { isReadOnly } from "../compare/hazards.js";
import { type Type, unaliased } from "../types.js";
import { type CrateIndex, lookUp } from "./crate-index.js";
import { functionName, namedType, pointeeOf, pointerOf } from "./mir-names.js";
import type { CallSite } from "./sites.js";

export interface Parameter {
  /** Empty where it has none. */
  name: string;
  /** Whether it points to C's plain `char`. */
  isText: boolean;
  /** Which side declares that the function may write through it. C's `const` overrules Rust's `*mut`. */
  writable: "Rust" | "C" | undefined;
}

export interface Callee {
  /** Empty for a function pointer that has no name. */
  symbol: string;
  /** Without the variadic ones. */
  parameters: Parameter[];
  /** The functions that are declared with it. */
  siblings: readonly ForeignItem[];
  /** Whether its `const`s can be relied on, as the C library's can, or are the workspace's own to correct. */
  isExact: boolean;
}

/** C's type of each function whose declaration the boundary check compared. */
export type Prototypes = ReadonlyMap<string, Type>;

export function prototypesIn(checks: readonly SymbolCheck[]): Prototypes {
  return new Map(
    checks.flatMap(({ declaration, sides }) => {
      const type = sides?.[1].language.startsWith("C") ? unaliased(sides[1].type) : undefined;
      return type?.kind === "function" ? [[declaration.entry.symbol, type] as const] : [];
    }),
  );
}

/** Where no declaration is found, the types in MIR are all that is known. */
export async function calleeOf(crate: CrateIndex, call: CallSite, prototypes: Prototypes): Promise<Callee> {
  const { method } = functionName(call.callee);
  const path = namedType(call.callee)?.path ?? ["", method];
  const found = call.isIndirect ? undefined : await lookUp(crate, path, (one) => one.functions());
  const item = found?.items[0];
  const prototype = item && prototypes.get(item.symbol);
  const inC = prototype?.kind === "function" && prototype.parameters?.length === call.fixed ? prototype.parameters : [];
  const parameters = call.arguments.slice(0, call.fixed).map(({ type }, index): Parameter => {
    const name = item?.parameterNames[index] ?? "";
    const other = inC[index] && unaliased(inC[index]);
    const target = other?.kind === "pointer" ? other.target : undefined;
    // MIR has no aliases, and `c_char` is `u8` on some targets.
    const isWrittenAsText = new RegExp(String.raw`${name}:\*(const|mut)[\w:]*c_char`).test(item?.outline ?? "");
    const isText = target
      ? unaliased(target).name === "char"
      : pointeeOf(type) === "i8" || (pointeeOf(type) === "u8" && isWrittenAsText);
    const isMutable = pointerOf(type)?.kind.endsWith("mut") ?? type.includes("NonNull<");
    const writable = target && isReadOnly(target) ? undefined : isMutable ? "Rust" : target && "C";
    return { name, isText, writable };
  });
  const siblings = (await found?.crate.functions()) ?? [];
  const isExact = found !== undefined && (found.crate.isLocal || found.crate.names.includes("libc"));
  return { symbol: item?.symbol ?? method, parameters, siblings, isExact };
}
