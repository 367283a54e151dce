import { throughFirstList } from "../../base/text.js";
import type { DebugEntry } from "../../binary/dwarf/entry.js";
import { TypeReader } from "../debug/type-reader.js";
import { type FunctionType, type RecordType, type Repr, type Type, type VariantsType, VOID } from "../types.js";

/** For MSVC targets, rustc spells names and enums so that Microsoft's debuggers can read them. */
const MSVC_ENUM = /^enum2\$<(.*?) ?>$/;

/** What rustc writes for a function pointer that it meets again while it describes the types of that very pointer. */
const RECURSION = "<recur_type>";

/** The types that rustc describes. */
export class RustTypes extends TypeReader {
  readonly #reprs: ReadonlyMap<string, Repr>;
  readonly #withoutLayout: ReadonlySet<string>;
  /** The function pointers so far, by the name of an `Option` of each. */
  readonly #optional = new Map<string, Type>();

  /** `reprs` has the probed crate's own types by path; `withoutLayout` has some of other crates', by name. */
  constructor(reprs: ReadonlyMap<string, Repr>, withoutLayout: ReadonlySet<string>) {
    super();
    this.#reprs = reprs;
    this.#withoutLayout = withoutLayout;
  }

  protected convert(entry: DebugEntry): Type {
    const name = qualifiedName(entry);
    if (name === "core::ffi::c_void" || name === "tuple$<>") return { ...VOID, name };
    if (name.startsWith("core::core_arch::")) return this.unsupported(name, entry.size);
    switch (entry.tag) {
      case "base_type":
        return name === RECURSION ? this.pointer(entry, "fn", VOID, false) : this.base(entry, name);
      case "typedef":
        return { ...this.typeOf(entry.type), name };
      case "pointer_type": {
        const target =
          entry.type?.tag === "subroutine_type" ? this.#function(entry.type, name) : this.typeOf(entry.type);
        const pointer = this.pointer(entry, name, target, /^(\*const |&(?!mut )|ptr_const\$|ref\$)/.test(name));
        if (target.kind === "function") this.#optional.set(`core::option::Option<${name}>`, pointer);
        return pointer;
      }
      case "enumeration_type":
        return { ...this.enumeration(entry, name), loose: this.#knownRepr(name) === "Rust" || undefined };
      case "array_type": {
        const element = this.typeOf(entry.type);
        const count = entry.children[0]?.count ?? 0;
        return { kind: "array", name: `[${element.name}; ${count}]`, ...extent(entry), element, count };
      }
      case "structure_type":
      case "union_type": {
        const hasVariants = entry.children[0]?.tag === "variant_part" || MSVC_ENUM.test(entry.name ?? "");
        return hasVariants ? this.#variants(entry, name) : this.#record(entry, name);
      }
      default:
        return this.unsupported(name, entry.size);
    }
  }

  #record(entry: DebugEntry, name: string): Type {
    const kind = entry.tag === "union_type" ? "union" : "struct";
    const record: RecordType = { kind, name, ...extent(entry), fields: [], repr: "unknown" };
    this.later(() => {
      record.fields = this.fieldsOf(entry);
      const filled = record.fields.filter((field) => field.type.size > 0);
      const reordered = filled.some((field, index) => field.offset < (filled[index - 1]?.offset ?? 0));
      // Tuples and wide pointers have no path.
      const isBuiltIn = !entry.parent;
      if (isStandard(name)) record.repr = filled.length > 1 ? "Rust" : "transparent";
      else record.repr = this.#knownRepr(name) ?? (reordered || isBuiltIn ? "Rust" : "unknown");
    });
    return record;
  }

  #variants(entry: DebugEntry, name: string): Type {
    const repr = isStandard(name) ? "Rust" : (this.#knownRepr(name) ?? "unknown");
    const type: VariantsType = { kind: "variants", name, ...extent(entry), tag: undefined, variants: [], repr };
    this.later(() => {
      const isMsvc = entry.tag === "union_type";
      const members = (isMsvc ? entry : entry.children[0])?.children.filter((member) => !member.declaration) ?? [];
      const tag = members.find((member) => (isMsvc ? member.name?.startsWith("tag") : member.artificial));
      const field = tag && this.field(tag);
      // C writes the tag as an enum or an `int`, so its sign says nothing.
      type.tag = field && { ...field, name: "tag", type: { ...field.type, kind: "integer", signed: undefined } };
      for (const member of members) {
        const content = isMsvc ? member.type?.children[0]?.type : member.type;
        if (member === tag || !content) continue;
        const { value } = isMsvc ? (member.type?.children.find(({ name }) => name === "DISCR_EXACT") ?? {}) : member;
        type.variants.push({
          name: content.name ?? "",
          fields: this.fieldsOf(content).map((own, at) =>
            content.children[at]?.type?.name === RECURSION
              ? { ...own, type: this.#optional.get(name) ?? own.type }
              : own,
          ),
          value: value === undefined || !field ? undefined : String(BigInt.asIntN(8 * field.type.size, value)),
        });
      }
    });
    return type;
  }

  #knownRepr(name: string): Repr | undefined {
    const [path = ""] = name.split("<", 1);
    return this.#reprs.get(path) ?? (this.#withoutLayout.has(path.split("::").at(-1) ?? "") ? "Rust" : undefined);
  }

  /** Only the name of a function pointer tells its convention, and whether it is variadic. */
  #function(entry: DebugEntry, name: string): FunctionType {
    const head = /^(?:unsafe )?(?:extern "([^"]*)" )?fn\(/.exec(name);
    return {
      kind: "function",
      name,
      size: 0,
      parameters: entry.children.map((parameter) => this.typeOf(parameter.type)),
      result: entry.type ? this.typeOf(entry.type) : { ...VOID, name: "()" },
      variadic: ((head && throughFirstList(name)) || name).endsWith("...)"),
      convention: head ? (head[1] ?? "Rust") : undefined,
    };
  }
}

function extent({ size = 0, align }: DebugEntry): { size: number; align: number | undefined } {
  return { size, align };
}

/** The types in `std::os` do not count, since they are C's own structures. */
function isStandard(name: string): boolean {
  return /^(core|alloc|std)::(?!os::\w+::raw::)/.test(name);
}

function qualifiedName({ name = "", parent }: DebugEntry): string {
  return MSVC_ENUM.exec(name)?.[1] ?? (parent ? `${qualifiedName(parent)}::${name}` : name);
}
