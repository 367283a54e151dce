// The constant expressions of linker scripts.

type Operation = (left: bigint, right: bigint) => bigint;

/** The levels go from the loosest binding to the tightest. */
const OPERATORS: Record<string, Operation>[] = [
  { "|": (a, b) => a | b },
  { "&": (a, b) => a & b },
  { "<<": (a, b) => a << BigInt.asUintN(6, b), ">>": (a, b) => a >> BigInt.asUintN(6, b) },
  { "+": (a, b) => a + b, "-": (a, b) => a - b },
  { "*": (a, b) => a * b, "/": (a, b) => a / b, "%": (a, b) => a % b },
];

const FUNCTIONS = new Map<string, Operation>([
  ["MIN", (a, b) => (b - a > 0n ? a : b)],
  ["MAX", (a, b) => (b - a > 0n ? b : a)],
  ["ALIGN", (value, step) => ((value + step - 1n) / step) * step],
]);

/** Works a value out when it is needed, since the branch of a `?` that is not taken may name what is undefined. */
type Value = () => bigint;

/**
 * `definitions` has the expression of each symbol, and of each `ORIGIN(NAME)` and `LENGTH(NAME)`. Gives undefined for an
 * expression that needs anything else, such as the size of a section.
 */
export function evaluate(text: string, definitions: ReadonlyMap<string, string>): number | undefined {
  try {
    return Number(new Parser(text, definitions).whole()());
  } catch (error) {
    // A division by zero throws this too.
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

class Parser {
  readonly #tokens: string[];
  readonly #definitions: ReadonlyMap<string, string>;

  constructor(text: string, definitions: ReadonlyMap<string, string>) {
    this.#tokens = text.match(/[\w.$]+|<<|>>|\S/g) ?? [];
    this.#definitions = definitions;
  }

  whole(): Value {
    const value = this.#conditional();
    this.#expect(undefined);
    return value;
  }

  #conditional(): Value {
    const condition = this.#binary(0);
    if (this.#tokens[0] !== "?") return condition;
    const [yes, no] = [this.#after("?"), this.#after(":")];
    return () => (condition() ? yes() : no());
  }

  #binary(level: number): Value {
    const operators = OPERATORS[level];
    if (!operators) return this.#operand();
    let value = this.#binary(level + 1);
    while (Object.hasOwn(operators, this.#tokens[0] ?? "")) {
      const [left, operate, right] = [
        value,
        operators[this.#tokens.shift() ?? ""] as Operation,
        this.#binary(level + 1),
      ];
      value = () => operate(left(), right());
    }
    return value;
  }

  #operand(): Value {
    if (this.#tokens[0] === "(") return this.#closed(this.#after("("));
    const token = this.#tokens.shift() ?? "";
    if (token === "-" || token === "~") {
      const operand = this.#operand();
      return () => (token === "-" ? -operand() : ~operand());
    }
    const [, digits, unit = ""] = token.match(/^(0x[\da-f]+|0|[1-9]\d*)([km])?$/i) ?? [];
    if (digits) return () => BigInt(digits) * 1024n ** BigInt(["", "K", "M"].indexOf(unit.toUpperCase()));
    if (this.#tokens[0] !== "(") return this.#named(token);
    const operate = FUNCTIONS.get(token);
    if (operate) {
      const [first, second] = [this.#after("("), this.#after(",")];
      return this.#closed(() => operate(first(), second()));
    }
    const [, name = ""] = this.#tokens.splice(0, 2);
    return this.#closed(
      token === "DEFINED" ? () => BigInt(this.#definitions.has(name)) : this.#named(`${token}(${name})`),
    );
  }

  /** A definition does not see itself, which also ends a circle of them. */
  #named(name: string): Value {
    return () => {
      const others = new Map(this.#definitions);
      if (!others.delete(name)) throw new RangeError(`\`${name}\` is not defined`);
      return new Parser(this.#definitions.get(name) ?? "", others).whole()();
    };
  }

  #after(token: string): Value {
    this.#expect(token);
    return this.#conditional();
  }

  #closed(value: Value): Value {
    this.#expect(")");
    return value;
  }

  #expect(token: string | undefined): void {
    if (this.#tokens.shift() !== token) throw new RangeError(`expected ${token ?? "the end"}`);
  }
}
