// Why C cannot express a type. Behind a pointer none of this matters: the type is then opaque.
import { allFields, filled, quoted } from "../compare/shapes.js";
import { type AbiTarget, plainConvention } from "../compare/target.js";
import type { TypeFacts } from "../declared/type-facts.js";
import type { Part } from "../source.js";
import type { Field, FunctionType, Type } from "../types.js";

export interface Obstacle {
  reason: string;
  hint: string;
  /** The parameter or the result of the outermost function that has the obstacle. */
  part?: Part;
  /** The innermost field on the way. */
  member?: { owner: Type; field: Field };
}

const BY_POINTER = "pass a pointer to it, which C sees as an opaque type";

export class Obstacles {
  readonly #facts: TypeFacts;
  readonly #target: AbiTarget;
  readonly #known = new Map<Type, Obstacle | undefined>();

  constructor(facts: TypeFacts, target: AbiTarget) {
    this.#facts = facts;
    this.#target = target;
  }

  of(type: Type): Obstacle | undefined {
    if (!this.#known.has(type)) this.#known.set(type, this.#find(type, new Set()));
    return this.#known.get(type);
  }

  #find(wrapped: Type, seen: Set<Type>): Obstacle | undefined {
    const type = this.#facts.bare(wrapped);
    if (seen.has(type)) return undefined;
    seen.add(type);
    const name = quoted(type);
    if (type.kind === "function") return this.#inSignature(type, seen);
    if (type.kind === "pointer") return type.target.kind === "function" ? this.#find(type.target, seen) : undefined;
    if (type.kind === "unknown") return { reason: type.reason, hint: BY_POINTER };
    if (type.size === 0) return { reason: `${name} has no size, which no type of C's can have`, hint: BY_POINTER };
    if (type.kind === "array") return this.#find(type.element, seen);
    if (type.kind === "integer" || type.kind === "float") {
      const isStandard = type.size <= 8 && (type.kind === "integer" || type.size >= 4);
      return isStandard
        ? undefined
        : { reason: `standard C has no ${name}`, hint: "use a narrower type, or two of them" };
    }
    if (/^(&|\*|alloc::boxed::Box<)/.test(type.name)) {
      return {
        reason: `${name} is two words in an order that Rust leaves open`,
        hint: "pass a plain pointer, and a length if it needs one",
      };
    }
    if (this.#facts.repr(type) === "Rust") {
      const hint = this.#facts.declarationOf(type) ? `mark it \`#[repr(C)]\`, or ${BY_POINTER}` : BY_POINTER;
      return { reason: `${name} has no layout that C could rely on`, hint };
    }
    const fields = filled(allFields(type));
    if (fields.length === 0 && type.kind !== "enum" && type.kind !== "variants") {
      return { reason: `${name} has no field that C could declare`, hint: BY_POINTER };
    }
    for (const field of fields) {
      const obstacle = this.#find(field.type, seen);
      if (obstacle) return { member: { owner: type, field }, ...obstacle };
    }
    return undefined;
  }

  #inSignature({ convention = "C", parameters = [], result }: FunctionType, seen: Set<Type>): Obstacle | undefined {
    if (plainConvention(convention, this.#target) !== "C") {
      return { reason: `C cannot call a function by the "${convention}" convention`, hint: 'make it `extern "C"`' };
    }
    const parts = parameters.map((type, parameter): [Type, Part] => [type, { parameter }]);
    for (const [type, part] of result.kind === "void" ? parts : [...parts, [result, "result"] as const]) {
      const isArray = this.#facts.bare(type).kind === "array";
      const obstacle = isArray
        ? {
            reason: `C cannot pass the array ${quoted(type)} by value`,
            hint: "pass a pointer to it, or put it in a `#[repr(C)]` struct",
          }
        : this.#find(type, seen);
      if (obstacle) return { ...obstacle, part };
    }
    return undefined;
  }
}
