// Puts a header's types in an order that C accepts, and spells them.
import { shortDigest } from "../../base/digest.js";
import { comment } from "./comment.js";
import { integerLiteral } from "./constants.js";
import type { Body, CRecord, CType, Definition, Enumerator, Export } from "./model.js";
import { Namespace } from "./names.js";

export interface WriterOptions {
  names: ReadonlyMap<Definition, string>;
  globals: Namespace;
  /** What the header's own macros start with. */
  prefix: string;
  /** Whether another header may define the same types. */
  guardTypes: boolean;
}

const LARGEST_INT = 2n ** 31n - 1n;
const indented = (line: string): string => `    ${line}`;

export class Writer {
  /** Each is a paragraph of the header. */
  readonly types: string[][] = [];
  readonly assertions: string[] = [];
  usesAlignment = false;
  readonly #options: WriterOptions;
  readonly #enumerators = new Map<Enumerator, string>();
  readonly #started = new Set<Definition>();
  readonly #finished = new Set<Definition>();
  /** Those that have only been pointed to so far. */
  readonly #announced = new Set<Definition>();
  #depth = 0;

  constructor(options: WriterOptions) {
    this.#options = options;
    for (const [definition] of options.names) {
      const stem = this.#name(definition.owner ?? definition);
      for (const value of definition.body.kind === "enum" ? definition.body.values : []) {
        this.#enumerators.set(value, options.globals.claim(`${stem}_${value.name}`));
      }
    }
  }

  /** Also writes the types that it needs. */
  declaration({ symbol, docs, type, constant }: Export): string[] {
    const text = this.#spell(type, symbol, constant, true);
    for (const definition of this.#announced) this.#write(definition);
    return [...comment(docs), `${type.kind === "function" ? "" : "extern "}${text};`];
  }

  #name(definition: Definition): string {
    return this.#options.names.get(definition) as string;
  }

  /** `complete` says whether C must know the type's size here. */
  #spell(type: CType, declarator: string, constant: boolean, complete: boolean): string {
    const based = (base: string): string => `${constant ? "const " : ""}${base} ${declarator}`.trimEnd();
    switch (type.kind) {
      case "plain":
        return based(type.text);
      case "defined":
        return based(this.#reference(type.definition, complete));
      case "pointer": {
        const pointer = `*${constant ? "const " : ""}${declarator}`.trimEnd();
        const needsBrackets = type.target.kind === "array" || type.target.kind === "function";
        return this.#spell(type.target, needsBrackets ? `(${pointer})` : pointer, type.constant, false);
      }
      case "array":
        return this.#spell(type.element, `${declarator}[${type.count}]`, constant, true);
      case "function": {
        const scope = new Namespace(this.#options.globals);
        const parameters = type.parameters.map(({ name, type }) =>
          this.#spell(type, name === "_" ? "" : scope.claim(name), false, false),
        );
        const list = [...parameters, ...(type.variadic && parameters.length > 0 ? ["..."] : [])].join(", ");
        return this.#spell(type.result, `${declarator}(${list || (type.variadic ? "" : "void")})`, false, false);
      }
      default:
        throw new Error("a record is written where it is a field");
    }
  }

  #reference(definition: Definition, complete: boolean): string {
    const { body } = definition;
    const name = this.#name(definition);
    // Within another type, a struct that is only pointed to waits, since it may hold that one.
    if (body.kind === "record" && !complete && this.#depth > 0 && !this.#finished.has(definition)) {
      if (!this.#announced.has(definition) && !this.#started.has(definition))
        this.types.push([`${body.record.kind} ${name};`]);
      this.#announced.add(definition);
      return `${body.record.kind} ${name}`;
    }
    // A wrapper around a pointer can lead back to itself, which no `typedef` can.
    if (body.kind === "alias" && this.#started.has(definition) && !this.#finished.has(definition)) return "void *";
    this.#write(definition);
    if (body.kind === "alias" && complete && body.target.kind === "defined")
      this.#reference(body.target.definition, true);
    return name;
  }

  #write(definition: Definition): void {
    if (this.#started.has(definition)) return;
    this.#started.add(definition);
    this.#depth++;
    const name = this.#name(definition);
    const lines = this.#body(name, comment(definition.docs), definition.body);
    this.#depth--;
    this.#finished.add(definition);
    const guard = `RABI_TYPE_${name}_${shortDigest(definition.path).slice(0, 8)}`;
    this.types.push(this.#options.guardTypes ? [`#ifndef ${guard}`, `#define ${guard}`, ...lines, "#endif"] : lines);
  }

  #body(name: string, docs: string[], body: Body): string[] {
    if (body.kind === "opaque") return [...docs, `typedef struct ${name} ${name};`];
    if (body.kind === "alias") return [...docs, `typedef ${this.#spell(body.target, name, false, false)};`];
    if (body.kind === "enum") return [...docs, ...this.#enum(name, body)];
    const offsets: string[] = [];
    const fields = this.#fields(body.record, "", (member, offset) =>
      offsets.push(`offsetof(${name}, ${member}) == ${offset}`),
    );
    this.assertions.push(`sizeof(${name}) == ${body.size}`, ...offsets);
    const lines = [...docs, `typedef ${body.record.kind} ${name} {`, ...fields, `} ${name};`];
    return body.pack ? [`#pragma pack(push, ${body.pack})`, ...lines, "#pragma pack(pop)"] : lines;
  }

  #fields({ fields }: CRecord, within: string, note: (member: string, offset: number) => void): string[] {
    const scope = new Namespace(this.#options.globals);
    const lines = fields.flatMap(({ name: wanted, docs, type, offset, align }) => {
      const name = scope.claim(wanted);
      if (offset) note(within + name, offset);
      if ("fields" in type) return [`${type.kind} {`, ...this.#fields(type, `${within}${name}.`, note), `} ${name};`];
      this.usesAlignment ||= align !== undefined;
      const aligned = align ? `${this.#options.prefix}_ALIGNED(${align}) ` : "";
      return [...comment(docs), `${aligned}${this.#spell(type, name, false, true)};`];
    });
    return lines.map(indented);
  }

  #enum(name: string, { values, size, integer, signed }: Body & { kind: "enum" }): string[] {
    // C's enumerators are `int`s.
    const fits = values.every(({ value }) => value <= LARGEST_INT && value >= -LARGEST_INT);
    const lines = values.flatMap((one, at) => {
      const label = this.#enumerators.get(one);
      if (!fits) return [...comment(one.docs), `#define ${label} ${integerLiteral(one.value, size, signed)}`];
      return [...comment(one.docs), `${label} = ${one.value}${at < values.length - 1 ? "," : ""}`].map(indented);
    });
    if (!fits) return [`typedef ${integer ?? "int32_t"} ${name};`, ...lines];
    if (integer) return [`typedef ${integer} ${name};`, "enum {", ...lines, "};"];
    this.assertions.push(`sizeof(${name}) == ${size}`);
    return [`typedef enum ${name} {`, ...lines, `} ${name};`];
  }
}
