import type { Position } from "../../base/diagnostic.js";
import type { Field, Type } from "../types.js";
import type { AbiTarget } from "./target.js";

/** The first is the declaration's, and the second the definition's. */
export type Pair<Value> = readonly [declared: Value, defined: Value];

export interface Member {
  owner: Type;
  field: Field;
}

/** One move from a symbol towards the place where the two sides differ. */
export type Step =
  | { kind: "parameter"; index: number; types: Pair<Type> }
  | { kind: "result"; types: Pair<Type> }
  | { kind: "field"; members: Pair<Member | undefined> }
  /** `writable` is set where the side that receives the pointer may write through it. */
  | { kind: "pointee"; writable?: boolean }
  | { kind: "element" };

export type DifferenceCode =
  | "size"
  | "kind"
  | "sign"
  | "arity"
  | "variadic"
  | "convention"
  | "layout"
  | "field"
  | "enum"
  | "repr"
  | "type"
  | "storage"
  | "variant"
  | "bool"
  | "mutable"
  | "buffer"
  | "order"
  | "renamed"
  | "handle"
  | "null"
  | "constant";

/** Its message has the place, the verb, the first phrase, "in Rust, but", the second phrase and "in C". */
export interface Difference {
  code: DifferenceCode;
  /** An error corrupts data. */
  severity: "error" | "warning";
  /** Set for a warning that corrupts data if C does what its declaration allows, or means what its names say. */
  heuristic?: boolean;
  path: readonly Step[];
  verb: string;
  phrases: Pair<string>;
  /** What the two sides have at that place. */
  types?: Pair<Type>;
  /** The declaring side's own type that was meant there. */
  instead?: Type;
  /** The Rust type alias that is at fault. */
  alias?: WrongAlias | undefined;
  /** Set where a generator wrote the declaration, and no Rust in the link uses it. */
  unused?: boolean;
}

export interface WrongAlias {
  /** The alias's path, with its crate and modules. */
  path: string[];
  position: Position | undefined;
  /** What the other side has where the alias stands. */
  wanted: Type;
}

export interface Comparison {
  differences: Difference[];
  /** Why some part could not be compared. */
  gaps: string[];
  /** The differences that pass on a guess. Only `rabi abi` shows them. */
  notes?: string[];
}

/** Where a comparison stands. */
export interface Site {
  path: readonly Step[];
  /** Set for a whole argument or result. */
  passed?: "argument" | "result";
  /** Set for a whole object that is only reached by its address. */
  referenced?: boolean;
}

export function below({ path }: Site, step: Step): Site {
  return { path: [...path, step] };
}

export interface CompareOptions {
  target: AbiTarget;
  /** Whether both sides are Rust, where one name is one type. */
  bothRust?: boolean;
  /** Whether only the very same types will do, as under Rust's own convention. */
  exact?: boolean;
  /** Whether one side is LLVM IR, which spells an aggregate in a signature the way the target passes it. */
  lowered?: boolean;
  /** Which side is Rust, where the other is C or C++. */
  rustSide?: 0 | 1 | undefined;
}

/** The whole comparison, as its parts see it. */
export interface Comparer {
  readonly options: CompareOptions;
  value(types: Pair<Type>, site: Site): void;
  report(difference: Difference): void;
  /** Says why a part cannot be compared. */
  leaveOut(reason: string): void;
  /** Does `work`, and says whether it reported an error. */
  fails(work: () => void): boolean;
  /** Whether `work` would report no error. Only then is what it found kept. */
  passes(work: () => void): boolean;
}
