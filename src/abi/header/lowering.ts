// Rust's types as C's. Only for types that meet no obstacle.
import { filled, soleField } from "../compare/shapes.js";
import type { Declarations, DeclaredType, Member } from "../declared/declarations.js";
import { identifierOf, type TypeFacts } from "../declared/type-facts.js";
import { UNWRITTEN, type Written } from "../declared/written-type.js";
import {
  type Field,
  type FunctionType,
  pathOf,
  type RecordType,
  shortName,
  type Type,
  type VariantsType,
} from "../types.js";
import type { Body, CField, CRecord, CType, Definition } from "./model.js";
import { isReserved } from "./names.js";
import type { Obstacles } from "./obstacles.js";
import { type CTarget, fixedWidth, scalarName } from "./scalars.js";

/** The crate in which something is written, and so whose aliases it may name. */
interface Scope {
  crate: string;
  declarations: Declarations | undefined;
}

export class Lowering {
  readonly definitions = new Map<string, Definition>();
  /** Whether the header needs <stdio.h>. */
  usesFile = false;
  readonly #facts: TypeFacts;
  readonly #obstacles: Obstacles;
  readonly #target: CTarget;
  /** The crates whose exports the header declares. */
  readonly #homes: readonly Scope[];
  /** The type that each alias was first found to mean. */
  readonly #meanings = new Map<string, string>();
  readonly #pending: (() => void)[] = [];

  constructor(facts: TypeFacts, obstacles: Obstacles, target: CTarget, homes: readonly Scope[]) {
    this.#homes = homes;
    this.#facts = facts;
    this.#obstacles = obstacles;
    this.#target = target;
  }

  /** Gives the type of an export. That of a static may be opaque. */
  lower(type: Type, written: Written, home: Scope): CType {
    const lowered = this.#obstacles.of(type) ? this.#opaque(type) : this.#value(type, written, home);
    for (let work = this.#pending.pop(); work; work = this.#pending.pop()) work();
    return lowered;
  }

  #value(type: Type, written: Written, scope: Scope, followed: readonly string[] = []): CType {
    const inner = this.#facts.wrapped(type);
    const declared = this.#facts.declarationOf(type);
    if (inner && declared?.repr !== "transparent") return this.#value(inner, written, scope, followed);
    const alias = this.#alias(type, written, scope, followed);
    if (alias) return alias;
    switch (type.kind) {
      case "integer":
      case "float":
        return { kind: "plain", text: scalarName(type, written, this.#target) };
      case "pointer":
        if (type.target.kind === "function") {
          return { kind: "pointer", target: this.#function(type.target, written, scope), constant: false };
        }
        return {
          kind: "pointer",
          target: this.#pointee(type.target, innerOf(written, "pointer"), scope),
          constant: type.constant,
        };
      case "array":
        return {
          kind: "array",
          element: this.#value(type.element, innerOf(written, "array"), scope),
          count: type.count,
        };
      case "function":
        return this.#function(type, written, scope);
      case "enum":
        return this.#define(type, () => enumBody(type.values, type.size, declared));
      case "struct":
      case "union":
      case "variants":
        return this.#define(type, (self) => this.#body(type, self, declared));
      default:
        return { kind: "plain", text: "void" };
    }
  }

  #alias(type: Type, written: Written, scope: Scope, followed: readonly string[]): CType | undefined {
    const name = written.kind === "name" && !followed.includes(written.name) ? written.name : undefined;
    const [alias, namesake] = scope.declarations?.aliases.filter((one) => one.name === name) ?? [];
    if (!alias || namesake || pathOf(type).at(-1) === name) return undefined;
    const target = (): CType => this.#value(type, alias.written, scope, [...followed, alias.name]);
    const path = [scope.crate, ...alias.module, alias.name].join("::");
    if (!this.#meanings.has(path)) this.#meanings.set(path, type.name);
    // Another crate's aliases, such as libc's `pid_t`, may be the system's names too.
    if (!this.#homes.includes(scope) || isReserved(alias.name) || this.#meanings.get(path) !== type.name)
      return target();
    return this.#definition({ path, name: identifierOf(alias.name), docs: alias.docs }, () => ({
      kind: "alias",
      target: target(),
    }));
  }

  #pointee(type: Type, written: Written, scope: Scope): CType {
    const bare = this.#facts.bare(type);
    if (bare.kind === "void") return { kind: "plain", text: "void" };
    // An array's element must be complete, which a struct is not within itself.
    const element = bare.kind === "array" ? this.#facts.bare(bare.element) : undefined;
    if (bare.kind === "array" && (bare.count === 0 || (element?.kind !== "integer" && element?.kind !== "float"))) {
      return this.#pointee(bare.element, innerOf(written, "array"), scope);
    }
    return this.#obstacles.of(type) ? this.#opaque(type) : this.#value(type, written, scope);
  }

  #opaque(type: Type): CType {
    const inner = this.#facts.declarationOf(type) ? undefined : this.#facts.wrapped(type);
    if (inner) return this.#opaque(inner);
    if (!/^libc::.*::FILE$/.test(type.name)) return this.#define(type, () => ({ kind: "opaque" }));
    this.usesFile = true;
    return { kind: "plain", text: "FILE" };
  }

  #function({ parameters = [], result, variadic }: FunctionType, written: Written, scope: Scope): CType {
    const signature = written.kind === "function" ? written : undefined;
    return {
      kind: "function",
      parameters: parameters.map((type, at) => {
        const { name = "_", type: spelt = UNWRITTEN } = signature?.parameters[at] ?? {};
        return { name, type: this.#value(type, spelt, scope) };
      }),
      result: this.#value(result, signature?.result ?? UNWRITTEN, scope),
      variadic,
    };
  }

  #define(type: Type, body: (self: Definition) => Body): CType {
    // The system's own headers may define libc's types too.
    const name = (type.name.startsWith("libc::") ? "libc_" : "") + identifierOf(shortName(type));
    return this.#definition({ path: type.name, name, docs: this.#facts.declarationOf(type)?.docs ?? "" }, body);
  }

  /** The body is worked out later, which ends every cycle. */
  #definition(head: Omit<Definition, "body">, body: (self: Definition) => Body): CType {
    const known = this.definitions.get(head.path);
    const definition: Definition = known ?? { ...head, body: { kind: "opaque" } };
    this.definitions.set(head.path, definition);
    if (!known) this.#pending.push(() => Object.assign(definition, { body: body(definition) }));
    return { kind: "defined", definition };
  }

  #body(type: RecordType | VariantsType, self: Definition, declared: DeclaredType | undefined): Body {
    const [crate = ""] = pathOf(type);
    const scope = this.#homes.find((home) => home.crate === crate) ?? {
      crate,
      declarations: this.#facts.crateOf(type),
    };
    const { members = [], reprWords = [] } = declared ?? {};
    const content = declared?.repr === "transparent" ? soleField(type) : undefined;
    if (content) {
      const written = members.find(({ name }) => name === content.name)?.written ?? UNWRITTEN;
      return { kind: "alias", target: this.#value(content.type, written, scope) };
    }
    const record: CRecord =
      type.kind === "variants"
        ? this.#tagged(type, self, declared, scope)
        : { kind: type.kind, fields: this.#fields(type.fields, members, scope) };
    const isPacked = reprWords.includes("packed");
    const [first] = record.fields;
    const hasMarker = "fields" in type && type.fields.some(({ type }) => type.size === 0 && (type.align ?? 1) > 1);
    if (first && !isPacked && (reprWords.includes("align") || hasMarker)) first.align = type.align;
    return { kind: "record", record, size: type.size, pack: isPacked ? type.align : undefined };
  }

  /** A field of no size is left out, and hands its alignment on. */
  #fields(fields: readonly Field[], members: readonly Member[], scope: Scope): CField[] {
    let handed = 1;
    return fields.flatMap(({ name, offset, type }) => {
      const align = Math.max(handed, type.align ?? 1);
      // An atomic is aligned to its size, even where a plain number of that size is not.
      const isRaised = handed > 1 || (align > this.#target.pointerSize && type.name.startsWith("core::sync::atomic::"));
      handed = type.size === 0 ? align : 1;
      if (type.size === 0) return [];
      const { docs = "", written = UNWRITTEN } = members.find((member) => member.name === name) ?? {};
      const field = { name: name.replace(/^__(?=\d+$)/, "_"), docs, offset, type: this.#value(type, written, scope) };
      return [isRaised ? { ...field, align } : field];
    });
  }

  /** With `repr(C)` the tag comes before a union of the variants. With only an integer, each variant starts with it. */
  #tagged(type: VariantsType, self: Definition, declared: DeclaredType | undefined, scope: Scope): CRecord {
    const values = type.variants.map(({ name, value = "0" }) => ({ name, value }));
    const head = { path: `${self.path}::Tag`, name: `${self.name}_Tag`, owner: self, docs: "" };
    const tagType = this.#definition(head, () => enumBody(values, type.tag?.type.size ?? 0, declared));
    const tag: CField = { name: "tag", docs: "", type: tagType, offset: 0 };
    const isC = declared?.reprWords.includes("C");
    const variants = type.variants
      .filter(({ fields }) => filled(fields).length > 0)
      .map(({ name, fields }): CField => {
        const own = this.#fields(fields, declared?.members.find((one) => one.name === name)?.members ?? [], scope);
        const snake = name.replace(/(?<=[a-z\d])(?=[A-Z])/g, "_").toLowerCase();
        return { name: snake, docs: "", type: { kind: "struct", fields: isC ? own : [{ ...tag }, ...own] } };
      });
    if (!isC) return { kind: "union", fields: [tag, ...variants] };
    const content: CField = { name: "as", docs: "", type: { kind: "union", fields: variants } };
    return { kind: "struct", fields: variants.length > 0 ? [tag, content] : [tag] };
  }
}

function innerOf(written: Written, kind: "pointer" | "array"): Written {
  return written.kind === kind ? written.inner : UNWRITTEN;
}

function enumBody(
  bits: readonly { name: string; value: string }[],
  size: number,
  declared: DeclaredType | undefined,
): Body {
  const word = declared?.reprWords.find((one) => /^[iu](\d+|size)$/.test(one));
  const signed = !word?.startsWith("u");
  const values = bits.map(({ name, value }) => ({
    name,
    docs: declared?.members.find((member) => member.name === name)?.docs ?? "",
    value: (signed ? BigInt.asIntN : BigInt.asUintN)(8 * size, BigInt(value)),
  }));
  // Where enums are short, C compilers do not agree on their size.
  return { kind: "enum", values, size, signed, integer: word || size !== 4 ? fixedWidth(size, signed) : undefined };
}
