// A header before it has names and an order.

export type CType =
  | { kind: "plain"; text: string }
  | { kind: "defined"; definition: Definition }
  | { kind: "pointer"; target: CType; constant: boolean }
  | { kind: "array"; element: CType; count: number }
  | { kind: "function"; parameters: { name: string; type: CType }[]; result: CType; variadic: boolean }
  | CRecord;

export interface CRecord {
  kind: "struct" | "union";
  fields: CField[];
}

export interface CField {
  name: string;
  docs: string;
  type: CType;
  /** From the start of the outermost record. Undefined for a record that only groups other fields. */
  offset?: number;
  /** An alignment above its type's own. */
  align?: number;
}

export interface Enumerator {
  name: string;
  docs: string;
  value: bigint;
}

export type Body =
  | { kind: "opaque" }
  | { kind: "alias"; target: CType }
  /** With `integer`, the type is that integer, and the values are constants beside it. */
  | { kind: "enum"; values: Enumerator[]; size: number; integer: string | undefined; signed: boolean }
  | { kind: "record"; record: CRecord; size: number; pack: number | undefined };

export interface Definition {
  /** The Rust type's whole name. */
  path: string;
  /** What C calls it unless that name is taken. */
  name: string;
  /** The enum whose tag it is, and after which its values are named. */
  owner?: Definition;
  docs: string;
  body: Body;
}

export interface Export {
  symbol: string;
  docs: string;
  type: CType;
  /** Whether a static is `const`. */
  constant: boolean;
}
