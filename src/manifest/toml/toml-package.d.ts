// The two halves of the `toml` package. Its `parse` joins them, but drops the offsets that the first one finds.
declare module "toml/lib/parser.js" {
  export type ValueNode = { offset: number } & (
    | { type: "String"; value: string }
    | { type: "Integer"; value: bigint }
    | { type: "Float"; value: number }
    | { type: "Boolean"; value: boolean }
    | { type: "Array"; value: ValueNode[] }
    | { type: "InlineTable"; value: Assignment[] }
    | { type: "Date" | "LocalDateTime" | "LocalDate" | "LocalTime" }
  );
  export interface Assignment {
    type: "Assign" | "InlineTableValue";
    key: string[];
    value: ValueNode;
    offset: number;
  }
  export interface Header {
    type: "ObjectPath" | "ArrayPath";
    value: string[];
    offset: number;
  }
  const parser: { parse(text: string, options: { maxDepth: number }): (Assignment | Header)[] };
  export default parser;
}

declare module "toml/lib/compiler.js" {
  const compiler: { compile(statements: unknown[], text: string, options: { bigint: boolean }): unknown };
  export default compiler;
}
