// The part of MIR that the check of calls looks at. Types stay text, as rustc prints them with their whole paths.

/** A stretch of source, in the file that rustc names. Lines and columns count from 1, and the end is excluded. */
export interface SourceSpan {
  file: string;
  line: number;
  column: number;
  endLine: number;
  endColumn: number;
}

export type Projection = { kind: "deref" } | { kind: "element" } | { kind: "field"; index: number; type: string };

export interface Place {
  local: number;
  path: Projection[];
}

/** A constant is its text: a literal, or the path of an item. */
export type Operand = Place | { constant: string };

export interface Statement {
  /**
   * `build` is an aggregate or an operator, with its operands in order. `borrow` also takes raw addresses. `effect`
   * assigns nothing, as a `switchInt` or a `drop` does.
   */
  kind: "use" | "borrow" | "cast" | "build" | "call" | "effect";
  target: Place | undefined;
  operands: Operand[];
  /** The name of the function, the operator or the effect. It is empty for a call through a pointer. */
  name: string;
  /** For a call: the type of the function. */
  signature?: string;
  /** For a call through a pointer: where the pointer lies. */
  pointer?: Place;
  span: SourceSpan | undefined;
}

export interface Block {
  /** The last one is the terminator. */
  statements: Statement[];
  successors: number[];
}

/** A function, or the initialiser of a constant or a static. */
export interface Body {
  name: string;
  isFunction: boolean;
  /** By number. The result comes first, and the parameters follow it. */
  localTypes: string[];
  /** The variables' names, by the number of their local. */
  localNames: Map<number, string>;
  blocks: Block[];
  /** The constants that rustc lifted out of the body, by number. */
  promoted: Body[];
}

export interface UnreadBody {
  name: string;
  reason: string;
  span: SourceSpan | undefined;
}

export interface Mir {
  bodies: Body[];
  unread: UnreadBody[];
}

/** The text has a form that the reader does not know. */
export class UnknownForm extends Error {}

export function isPlace(operand: Operand | undefined): operand is Place {
  return operand !== undefined && "local" in operand;
}

export function statementsOf({ blocks }: Body): Statement[] {
  return blocks.flatMap(({ statements }) => statements);
}
