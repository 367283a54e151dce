import type { DebugEntry } from "../../binary/dwarf/entry.js";
import { type EnumType, type Field, type PointerType, type Type, unknownType, VOID } from "../types.js";

export function isDataMember({ tag, declaration }: DebugEntry): boolean {
  return tag === "member" && !declaration;
}

/** Turns debug entries into types. A subclass adds what one language's compilers do in their own way. */
export abstract class TypeReader {
  readonly #types = new Map<DebugEntry, Type>();
  readonly #pending: (() => void)[] = [];

  /** An absent entry is `void`. */
  read(entry: DebugEntry | undefined): Type {
    const type = this.typeOf(entry);
    for (let work = this.#pending.pop(); work; work = this.#pending.pop()) work();
    return type;
  }

  protected abstract convert(entry: DebugEntry): Type;

  protected typeOf(entry: DebugEntry | undefined): Type {
    if (!entry) return VOID;
    const type = this.#types.get(entry) ?? this.convert(entry);
    this.#types.set(entry, type);
    return type;
  }

  /** Fields are read once their owner is known, which ends every cycle and keeps the stack shallow. */
  protected later(work: () => void): void {
    this.#pending.push(work);
  }

  protected fieldsOf(entry: DebugEntry): Field[] {
    return entry.children.filter(isDataMember).map((member) => this.field(member));
  }

  protected field({ name = "", offset = 0, width, type, place, public: isPublic }: DebugEntry): Field {
    const bits = width === undefined ? undefined : { start: offset % 8, width };
    return {
      name,
      offset: Math.floor(offset / 8),
      type: this.typeOf(type),
      bits,
      place,
      public: isPublic || undefined,
    };
  }

  protected pointer(entry: DebugEntry, name: string, target: Type, constant: boolean): PointerType {
    return { kind: "pointer", name, size: entry.size ?? 0, target, constant };
  }

  protected enumeration(entry: DebugEntry, name: string): EnumType {
    const size = entry.size ?? this.typeOf(entry.type).size;
    // Compilers disagree on the sign of an enum, so a value is its bits.
    const values = entry.children.flatMap(({ name = "", value }) =>
      value === undefined ? [] : [{ name, value: String(BigInt.asIntN(8 * size, value)) }],
    );
    return { kind: "enum", name, size, values, place: entry.place };
  }

  protected base({ encoding, size = 0 }: DebugEntry, name: string): Type {
    switch (encoding) {
      case "signed":
      case "unsigned":
        return size === 0 ? { ...VOID, name } : { kind: "integer", name, size, signed: encoding === "signed" };
      case "signed_char":
      case "unsigned_char":
        return { kind: "integer", name, size, signed: name === "char" ? undefined : encoding === "signed_char" };
      case "UTF":
        return { kind: "integer", name, size, signed: undefined };
      case "boolean":
        return { kind: "integer", name, size, signed: undefined, boolean: true };
      case "float":
        return { kind: "float", name, size };
      default:
        return this.unsupported(name, size);
    }
  }

  protected unsupported(name: string, size = 0): Type {
    return { ...unknownType(`the type \`${name}\` is of a kind that is not compared`, name), size };
  }
}
