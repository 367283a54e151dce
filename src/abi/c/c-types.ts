import type { DebugEntry } from "../../binary/dwarf/entry.js";
import type { DebugUnit } from "../../binary/dwarf/reader.js";
import { isDataMember, TypeReader } from "../debug/type-reader.js";
import { type FunctionType, type RecordType, type Type, unknownType } from "../types.js";

const CONVENTIONS: Record<number, string> = {
  1: "C",
  177: "stdcall",
  179: "fastcall",
  181: "thiscall",
  192: "vectorcall",
  193: "win64",
  194: "sysv64",
  195: "aapcs",
};

const PASS_BY_REFERENCE = 4;

/** The types of one C or C++ compilation unit. */
export class CTypes extends TypeReader {
  readonly #unit: DebugUnit;

  constructor(unit: DebugUnit) {
    super();
    this.#unit = unit;
  }

  protected convert(entry: DebugEntry): Type {
    switch (entry.tag) {
      case "base_type":
        return entry.encoding === "complex_float" ? complex(entry) : this.base(entry, usualName(entry.name ?? "?"));
      case "typedef":
        return this.#alias(entry, () => entry.name ?? "?");
      case "const_type":
        return this.#alias(entry, ({ kind, name }) => (kind === "pointer" ? `${name}const` : `const ${name}`));
      case "volatile_type":
      case "restrict_type":
      case "atomic_type":
        return this.typeOf(entry.type);
      case "pointer_type": {
        const target = this.typeOf(entry.type);
        const name =
          target.kind === "function"
            ? target.name.replace("(", "(*)(")
            : `${target.name}${target.name.endsWith("*") ? "" : " "}*`;
        return this.pointer(entry, name, target, entry.type?.tag === "const_type");
      }
      case "enumeration_type":
        return this.enumeration(entry, taggedName("enum", entry));
      case "structure_type":
      case "union_type":
        return this.#record(entry, entry.tag === "union_type" ? "union" : "struct");
      case "array_type":
        return this.#array(entry);
      case "subroutine_type":
      case "subprogram":
        return this.#function(entry);
      case "unread":
        return unknownType("the debug information keeps a type in a unit of its own");
      default:
        return this.unsupported(entry.name ?? "?", entry.size);
    }
  }

  #alias(entry: DebugEntry, name: (target: Type) => string): Type {
    const target = this.typeOf(entry.type);
    const alias = { kind: "alias", name: name(target), size: target.size, align: entry.align, target } as const;
    // `typedef struct { ... } point;` has no other name.
    if (entry.tag === "typedef" && target.name.endsWith(ANONYMOUS)) target.name = alias.name;
    return alias;
  }

  #record(entry: DebugEntry, kind: RecordType["kind"]): Type {
    const name = taggedName(kind, entry);
    const { size, place } = entry;
    if (entry.declaration || size === undefined) return { kind: "opaque", name, size: 0 };
    const align = askedAlignment(entry);
    const indirect = entry.convention === PASS_BY_REFERENCE || undefined;
    const record: RecordType = { kind, name, size, align, place, fields: [], repr: "C", indirect };
    this.later(() => {
      record.fields = this.fieldsOf(entry);
    });
    return record;
  }

  #array(entry: DebugEntry): Type {
    const innermost = this.typeOf(entry.type);
    if (entry.vector) return this.unsupported(`vector of ${innermost.name}`, entry.size);
    let lengths = "";
    return entry.children
      .filter((child) => child.tag === "subrange_type")
      .reduceRight((element: Type, { count = 0 }): Type => {
        lengths = `[${count || ""}]${lengths}`;
        return { kind: "array", name: innermost.name + lengths, size: count * element.size, element, count };
      }, innermost);
  }

  #function(entry: DebugEntry): FunctionType {
    const parameters = entry.children
      .filter((child) => child.tag === "formal_parameter")
      .map((parameter) => this.typeOf(parameter.type));
    const isEmptyDefinition = entry.tag === "subprogram" && !entry.declaration && parameters.length === 0;
    const prototyped = entry.prototyped || isEmptyDefinition || this.#unit.language === "C++";
    const variadic = prototyped && entry.children.some((child) => child.tag === "unspecified_parameters");
    const result = this.typeOf(entry.type);
    const list = [...parameters.map((parameter) => parameter.name), ...(variadic ? ["..."] : [])].join(", ");
    const isRecorded = entry.convention !== undefined || !this.#unit.producer.startsWith("GNU");
    return {
      kind: "function",
      name: `${result.name} (${list || (prototyped ? "void" : "")})`,
      size: 0,
      parameters: prototyped ? parameters : undefined,
      result,
      variadic,
      convention: isRecorded ? (CONVENTIONS[entry.convention ?? 1] ?? "other") : undefined,
    };
  }
}

/**
 * Debug information has only an alignment that the source asks for, and clang records it at the member. Packing may
 * have overruled it.
 */
function askedAlignment({ align, size = 0, children }: DebugEntry): number | undefined {
  const holds = ({ align = 1, offset = 0 }: DebugEntry): boolean => size % align === 0 && offset % (8 * align) === 0;
  const members = children.filter((child) => isDataMember(child) && child.align && holds(child));
  return Math.max(align ?? 0, ...members.map((member) => member.align ?? 0)) || undefined;
}

/** What stands for the name of a type that has none. */
export const ANONYMOUS = " {...}";

function taggedName(keyword: string, { name }: DebugEntry): string {
  return name ? `${keyword} ${name}` : keyword + ANONYMOUS;
}

/** gcc, and clang before 14, write `long unsigned int`. */
function usualName(name: string): string {
  return name.replace(/^((?:long |short )+)(unsigned )?int$/, "$2$1").trimEnd();
}

/** A complex number is laid out as a pair of floats, and the common targets pass it as one. */
function complex({ size = 0 }: DebugEntry): RecordType {
  const half = size / 2;
  const part: Type = { kind: "float", name: { 4: "float", 8: "double" }[half] ?? "long double", size: half };
  const fields = ["re", "im"].map((name, index) => ({ name, offset: index * half, type: part }));
  return { kind: "struct", name: `${part.name} _Complex`, size, fields, repr: "C" };
}
