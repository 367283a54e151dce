import { compareText } from "../../base/text.js";
import { ANONYMOUS } from "../c/c-types.js";
import { filled } from "../compare/shapes.js";
import { type AbiTarget, plainConvention } from "../compare/target.js";
import { identifierOf, type TypeFacts } from "../declared/type-facts.js";
import { type Field, type FunctionType, shortName, type Type, type Unaliased } from "../types.js";
import { ANONYMOUS_KEY, type LibraryInterface, type StoredField, type StoredType } from "./format.js";

/** The words of the stored spelling, which no type may be named. */
const WORD = /^(void|bool|char|[iuf]\d+|const|mut|fn|extern|unknown)$/;

export interface Recording {
  facts: TypeFacts;
  target: AbiTarget;
  /** Whether callers are known to be shown nothing of a type that they reach by its address. */
  isHidden(type: Type): boolean;
}

export function recordInterface(symbols: ReadonlyMap<string, Type>, recording: Recording): LibraryInterface {
  const namesakes = new Map<string, Set<string>>();
  const short = (type: Type): string => identifierOf(shortName(type));
  record(symbols, recording, (type) => {
    namesakes.set(short(type), (namesakes.get(short(type)) ?? new Set<string>()).add(type.name));
    return short(type);
  });
  // Namesakes go by their paths, so that their keys do not depend on which is met first.
  return record(symbols, recording, (type) =>
    namesakes.get(short(type))?.size === 1 ? short(type) : identifierOf(type.name),
  );
}

function record(
  symbols: ReadonlyMap<string, Type>,
  { facts, target, isHidden }: Recording,
  stemOf: (type: Type) => string,
): LibraryInterface {
  const keys = new Map<string | Type, string>();
  const types = new Map<string, StoredType>();
  const pointers = new Set<string>();
  const pending: (() => void)[] = [];

  const named = (type: Unaliased, opaque: boolean, place: string): string => {
    // Only Rust's names are unique: two C sources may each have a `struct node`.
    const identity = opaque || type.name.includes("::") ? `${opaque} ${type.name}` : type;
    const known = keys.get(identity);
    if (known) return known;
    const stem = type.name.endsWith(ANONYMOUS) ? ANONYMOUS_KEY + identifierOf(place) : stemOf(type);
    let key = stem;
    for (let number = 2; types.has(key) || WORD.test(key); number++) key = `${stem}_${number}`;
    keys.set(identity, key);
    types.set(key, { kind: "opaque" });
    if (!opaque) pending.push(() => types.set(key, stored(type, key.replace(ANONYMOUS_KEY, ""))));
    return key;
  };
  /** `place` is the symbol or the field that has the type. */
  const spell = (wrapped: Type, place: string, referenced = false): string => {
    const type = facts.bare(wrapped);
    switch (type.kind) {
      case "void":
      case "unknown":
        return type.kind;
      case "integer":
        if (type.boolean) return "bool";
        return type.signed === undefined && type.size === 1 ? "char" : `${type.signed ? "i" : "u"}${8 * type.size}`;
      case "float":
        return `f${8 * type.size}`;
      case "pointer": {
        // A transparent wrapper can lead back to itself.
        if (pointers.has(wrapped.name)) return "*mut void";
        if (wrapped !== type && wrapped.kind !== "alias") pointers.add(wrapped.name);
        const pointee = spell(type.target, wrapped.kind === "alias" ? wrapped.name : place, true);
        pointers.delete(wrapped.name);
        return `*${type.constant || facts.bare(type.target).kind === "function" ? "const" : "mut"} ${pointee}`;
      }
      case "array":
        return `[${spell(type.element, place, referenced)}; ${type.count}]`;
      case "function":
        return signature(type, place);
      default:
        // Callers cannot know a layout that Rust leaves open, so behind a pointer it is free to change.
        return named(
          type,
          type.kind === "opaque" || (referenced && (facts.repr(type) === "Rust" || type.size === 0 || isHidden(type))),
          place,
        );
    }
  };
  const signature = ({ convention = "C", parameters = [], variadic, result }: FunctionType, place: string): string => {
    const plain = plainConvention(convention, target);
    const list = [...parameters.map((type) => spell(type, place)), ...(variadic ? ["..."] : [])];
    return `${plain === "C" ? "" : `extern "${plain}" `}fn(${list.join(", ")}) -> ${spell(result, place)}`;
  };
  const fieldsOf = (fields: readonly Field[], owner: string, prefix = ""): StoredField[] =>
    fields
      .filter((field) => filled([field]).length > 0 || facts.bare(field.type).kind === "array")
      .map(({ name, offset, bits, type }) => ({
        name: prefix + name.replace(/^__(?=\d+$)/, ""),
        offset,
        bits: bits && [bits.start, bits.width],
        type: spell(type, `${owner} ${name}`),
      }));
  const stored = (type: Unaliased, key: string): StoredType => {
    const { size, align } = type;
    const isUnsigned = facts.declarationOf(type)?.reprWords.some((word) => word.startsWith("u"));
    const tagSize = (type.kind === "variants" ? type.tag?.type : type)?.size ?? 0;
    const unsigned = (bits: string): string => String(BigInt.asUintN(8 * tagSize, BigInt(bits)));
    const valuesOf = (all: readonly { name: string; value?: string }[]): Record<string, string> =>
      Object.fromEntries(
        all.map(({ name, value = "none" }) => [name, isUnsigned && value !== "none" ? unsigned(value) : value]),
      );
    if (type.kind === "enum") return { kind: "enum", size, values: valuesOf(type.values) };
    if (type.kind !== "variants") {
      return {
        kind: type.kind === "union" ? "union" : "struct",
        size,
        align,
        fields: "fields" in type ? fieldsOf(type.fields, key) : [],
      };
    }
    const tag = type.tag ? [{ name: "tag", offset: type.tag.offset, type: `u${8 * tagSize}` }] : [];
    const fields = [...tag, ...type.variants.flatMap(({ name, fields }) => fieldsOf(fields, key, `${name}.`))];
    return { kind: "enum", size, align, fields, values: valuesOf(type.variants) };
  };

  const spelt = sorted(symbols).map(([symbol, type]) => [symbol, spell(type, symbol, true)]);
  for (const work of pending) work();
  return { symbols: Object.fromEntries(spelt), types: Object.fromEntries(sorted(types)) };
}

export function sorted<Value>(entries: Iterable<[string, Value]>): [string, Value][] {
  return [...entries].sort(([a], [b]) => compareText(a, b));
}
