// One line of a basic block, in the forms that Rust has printed since 1.72.

import {
  after,
  findInTypes,
  inside,
  type Range,
  spanOf,
  splitAtCommas,
  type Token,
  tokenize,
} from "../../scan/tokens.js";
import { type Operand, type Place, type Projection, type Statement, UnknownForm } from "./mir.js";

const LOCAL = /^_(\d+)$/;
const BEFORE_OPERAND = new Set(["copy", "move", "deref_copy", "no_retag"]);
const BEFORE_BORROWED = /^(?:raw (?:const|mut) |mut |fake \w+ |shallow |\(fake\) )*/;

type Meaning = Omit<Statement, "span" | "signature">;

/** `code` has no semicolon, and none of a terminator's successors. Throws an `UnknownForm`. */
export function readStatement(code: string, isTerminator: boolean): Meaning {
  return new StatementReader(code).read(isTerminator);
}

class StatementReader {
  readonly #code: string;
  readonly #tokens: Token[];

  constructor(code: string) {
    this.#code = code;
    this.#tokens = tokenize(code);
  }

  read(isTerminator: boolean): Meaning {
    const all = { from: 0, to: this.#tokens.length };
    const equals = findInTypes(this.#tokens, all, "=");
    const target = equals < all.to ? this.#place({ from: 0, to: equals }) : undefined;
    if (!target) {
      // An assignment to the tag of an enum is the only one whose left side is no place.
      if (equals < all.to && this.#word(0) !== "discriminant") throw new UnknownForm();
      return { kind: "effect", target, name: this.#word(0), operands: this.#localsIn(all) };
    }
    const value = { from: equals + 1, to: all.to };
    return { target, ...(isTerminator ? this.#call(value) : this.#value(value)) };
  }

  #call(range: Range): Omit<Meaning, "target"> {
    const list = this.#lastGroup(range);
    if (list === undefined || list === range.from || this.#word(list) !== "(") throw new UnknownForm();
    const callee = this.#operand({ from: range.from, to: list });
    const operands = splitAtCommas(this.#tokens, inside(this.#tokens, list)).map((part) => this.#operand(part));
    return "constant" in callee
      ? { kind: "call", name: callee.constant, operands }
      : { kind: "call", name: "", pointer: callee, operands };
  }

  #value(range: Range): Omit<Meaning, "target"> {
    const { from, to } = range;
    if (this.#word(from) === "&") {
      const start = this.#tokens[from]?.end ?? 0;
      const skipped = start + (BEFORE_BORROWED.exec(this.#code.slice(start))?.[0].length ?? 0);
      const place = this.#place({ from: this.#tokens.findIndex((token) => token.start >= skipped), to });
      if (place) return { kind: "borrow", name: "", operands: [place] };
      // What is left is the address of a thread-local static.
      if (this.#localsIn(range).length > 0) throw new UnknownForm();
      return { kind: "build", name: "", operands: [] };
    }
    const as = findInTypes(this.#tokens, range, "as");
    if (this.#word(as) === "as") return { kind: "cast", name: "", operands: [this.#operand({ from, to: as })] };
    if (this.#word(from) === "const" || BEFORE_OPERAND.has(this.#word(from)) || this.#place(range)) {
      return { kind: "use", name: "", operands: [this.#operand(range)] };
    }
    const list = this.#lastGroup(range);
    if (list === undefined && this.#localsIn(range).length > 0) throw new UnknownForm();
    const name = this.#text({ from, to: list ?? to });
    // A closure that captures nothing is only its type, in brackets.
    const isBare = list === undefined || (list === from && this.#word(from) === "{");
    return { kind: "build", name, operands: isBare ? [] : this.#parts(list) };
  }

  /** Gives the operands in `(a, b)`, `[a; 4]` or `{ x: a }`. */
  #parts(list: number): Operand[] {
    const content = inside(this.#tokens, list);
    const to = findInTypes(this.#tokens, content, ";");
    return splitAtCommas(this.#tokens, { from: content.from, to }).map((part) =>
      this.#operand(this.#word(list) === "{" ? { ...part, from: part.from + 2 } : part),
    );
  }

  #operand({ from, to }: Range): Operand {
    if (this.#word(from) === "const") return { constant: this.#text({ from: from + 1, to }) };
    let start = from;
    while (BEFORE_OPERAND.has(this.#word(start))) start++;
    // A function is named without `const`, and may have the name of one of those words.
    const place = this.#place({ from: start, to });
    if (!place && this.#localsIn({ from, to }).length > 0) throw new UnknownForm();
    return place ?? { constant: this.#text({ from, to }) };
  }

  /** Gives undefined unless the whole range is one place. */
  #place({ from, to }: Range): Place | undefined {
    const read = this.#placeAt(from);
    return read?.next === to ? read.place : undefined;
  }

  #placeAt(index: number): { place: Place; next: number } | undefined {
    const number = LOCAL.exec(this.#word(index))?.[1];
    const place = number === undefined ? this.#projected(index) : { local: Number(number), path: [] };
    if (!place) return undefined;
    let next = after(this.#tokens, index);
    for (; this.#word(next) === "["; next = after(this.#tokens, next)) place.path.push({ kind: "element" });
    return { place, next };
  }

  /** Reads `(*p)`, `(p.0: T)` or `(p as Variant)`. The last of these is the same place as `p`. */
  #projected(index: number): Place | undefined {
    if (this.#word(index) !== "(") return undefined;
    const { from, to } = inside(this.#tokens, index);
    const isDeref = this.#word(from) === "*";
    const base = this.#placeAt(isDeref ? from + 1 : from);
    if (!base) return undefined;
    const { place, next } = base;
    const extended = (step: Projection): Place => ({ local: place.local, path: [...place.path, step] });
    if (isDeref) return next === to ? extended({ kind: "deref" }) : undefined;
    if (this.#word(next) === "as") return place;
    if (this.#word(next) !== "." || this.#word(next + 2) !== ":") return undefined;
    return extended({ kind: "field", index: Number(this.#word(next + 1)), type: this.#text({ from: next + 3, to }) });
  }

  /** Gives the opening bracket of the group with which the range ends. */
  #lastGroup({ from, to }: Range): number | undefined {
    let last = from;
    while (after(this.#tokens, last) < to) last = after(this.#tokens, last);
    return this.#tokens[last]?.kind === "open" ? last : undefined;
  }

  /** A function or a variant may be called `_1` too, but then it is part of a path. */
  #localsIn({ from, to }: Range): Place[] {
    return this.#tokens.slice(from, to).flatMap(({ text }, at) => {
      const isLocal = LOCAL.test(text) && this.#word(from + at - 1) !== "::";
      return isLocal ? [{ local: Number(text.slice(1)), path: [] }] : [];
    });
  }

  #word(index: number): string {
    return this.#tokens[index]?.text ?? "";
  }

  #text(range: Range): string {
    const { start, end } = spanOf(this.#tokens, range);
    return this.#code.slice(start, end);
  }
}
