import { innerTypes, soleField } from "../compare/shapes.js";
import { pathOf, type Repr, type Type, type Unaliased, unaliased } from "../types.js";
import type { Declarations, DeclaredType } from "./declarations.js";

/** The standard library's types that promise the layout of what they hold. */
const WRAPPER =
  /^(core|std)::(.*::)?(NonNull|NonZero\w*|\w*Cell|ManuallyDrop|MaybeDangling|MaybeUninit|Pin|Wrapping|Saturating|Reverse|Atomic\w*|Align\d+|OwnedFd|BorrowedFd|niche_types::\w+)$/;
const NEVER_ZERO = /^(core|std)::.*::(NonZero\w*|OwnedFd|BorrowedFd)$/;

/** The compiler's types, joined with their declarations in whichever crate they come from. */
export class TypeFacts {
  readonly #crates = new Map<string, Declarations[]>();
  readonly #types = new Map<string, DeclaredType>();

  /** Reads the crates of all types whose fields are part of the interface. `open` gives those of one name. */
  static async of(roots: readonly Type[], open: (crate: string) => Promise<Declarations[]>): Promise<TypeFacts> {
    const facts = new TypeFacts();
    const seen = new Set(roots);
    for (const type of seen) {
      const [crate = "", ...rest] = "repr" in type || type.kind === "enum" ? pathOf(type) : [];
      if (rest.length > 0 && !facts.#crates.has(crate)) facts.#add(crate, await open(crate));
      const isOpen = facts.repr(type) !== "Rust" || facts.wrapped(type) !== undefined;
      for (const part of isOpen ? innerTypes(type) : []) seen.add(part);
    }
    return facts;
  }

  #add(crate: string, all: Declarations[]): void {
    this.#crates.set(crate, all);
    for (const type of all.flatMap(({ types }) => types).sort((a, b) => Number(b.nested) - Number(a.nested))) {
      this.#types.set([crate, ...type.module, type.name].join("::"), type);
    }
  }

  declarationOf(type: Type): DeclaredType | undefined {
    return this.#types.get(
      pathOf(type)
        .filter((segment) => !segment.startsWith("rabi_scope_"))
        .join("::"),
    );
  }

  crateOf(type: Type): Declarations | undefined {
    return this.#crates.get(pathOf(type)[0] ?? "")?.[0];
  }

  /** Gives "Rust" wherever nothing promises a layout. */
  repr(type: Type): Exclude<Repr, "unknown"> {
    const declared = this.declarationOf(type)?.repr;
    if (declared && declared !== "unknown") return declared;
    if (WRAPPER.test(pathOf(type).join("::"))) return "transparent";
    if (type.kind === "enum") return /^[\w#]+::/.test(type.name) && !type.place ? "Rust" : "C";
    return !("repr" in type) || type.repr === "C" ? "C" : "Rust";
  }

  /**
   * Gives what a type is guaranteed to be passed as: the content of a transparent wrapper, or of an `Option` that uses
   * null.
   */
  wrapped(type: Type): Type | undefined {
    const inner = soleField(type)?.type;
    // It holds a `*const` only for the sake of variance.
    if (inner?.kind === "pointer" && type.name.startsWith("core::ptr::non_null::"))
      return { ...inner, constant: false };
    if (!inner || this.repr(type) === "transparent") return inner;
    const isOptional = type.kind === "variants" && type.variants.length === 2 && this.repr(type) === "Rust";
    return isOptional && this.#hasNull(inner) ? inner : undefined;
  }

  /** Gives the type without its aliases and wrappers. */
  bare(type: Type): Unaliased {
    const inner = this.wrapped(unaliased(type));
    return inner ? this.bare(inner) : unaliased(type);
  }

  #hasNull(type: Type): boolean {
    if (type.kind === "pointer" || NEVER_ZERO.test(pathOf(type).join("::"))) return true;
    const inner = this.repr(type) === "transparent" ? this.wrapped(type) : undefined;
    return inner !== undefined && this.#hasNull(inner);
  }
}

/** Gives a type's name as one identifier: `Pair_i32` for `geo::Pair<i32>`, or with its paths `geo_Pair_i32`. */
export function identifierOf(name: string): string {
  const marked = name.replace(/\*const |\*mut |&(mut )?/g, "ptr ").replaceAll("r#", "");
  const ascii = marked.replace(/[^\0-\x7f]/gu, (letter) => `u${letter.codePointAt(0)?.toString(16)}`);
  return ascii
    .replace(/^\W+|\W+$/g, "")
    .replace(/\W+/g, "_")
    .replace(/^(?=\d|$)/, "_");
}
