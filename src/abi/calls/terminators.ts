// Whether a string may end in a zero after all. Where that cannot be told, it is taken to.

import { addTo, memoize, reachable } from "../../base/collections.js";
import { stringValue, tokenize } from "../../scan/tokens.js";
import type { Flow, Route } from "./flow.js";
import { type Body, isPlace, type Operand, type Statement, statementsOf } from "./mir.js";
import { functionName, isString, pointeeOf } from "./mir-names.js";

const TEXT = /\b(str|String|OsStr(ing)?|Path(Buf)?)\b|\[u8[;\]]/;
const DEEPEST_CONSTANT = 8;
const C_STRING = /\bCStr(ing)?\b/;

/** Gives the content of a string or byte string literal. */
export function literalValue(constant: string): string | undefined {
  return /^b?"/.test(constant) ? stringValue(tokenize(constant)[0]) : undefined;
}

function isZero(constant: string): boolean {
  const value = literalValue(constant);
  return value === undefined ? /^('\\0'|'\\u\{0\}'|0_u8)$/.test(constant) : value.includes("\0");
}

function constantsIn(operands: readonly Operand[]): string[] {
  return operands.flatMap((operand) => (isPlace(operand) ? [] : [operand.constant]));
}

export class Terminators {
  /** By the last part of their names, since a method is called by another path than it is printed under. */
  readonly #bodies = new Map<string, Body[]>();
  /** `name index` for each argument that the crate's own calls give a terminated string. */
  readonly #terminatedArguments = new Set<string>();
  /** Whether the crate puts a terminated string into any struct. */
  #storesTerminated = false;

  constructor(flows: readonly Flow[]) {
    for (const { body } of flows) addTo(this.#bodies, functionName(body.name).method, body);
    for (const flow of flows) if (this.#mentionsZero(flow.body)) this.#noteHandedOn(flow);
  }

  /** The route must lead through a string. */
  mayBeTerminated(flow: Flow, { root, links }: Route): boolean {
    if (links.some(({ type }) => C_STRING.test(type))) return true;
    if (root.kind === "constant") return this.#mayHoldZero(flow.body, root.text);
    const { place } = root;
    const makers = flow.contributors([place]);
    const isGiven = flow.writesTo(place.local).length === 0;
    if (isGiven && this.#terminatedArguments.has(`${functionName(flow.body.name).method} ${place.local - 1}`))
      return true;
    const isStored = place.path.length > 0 || links.some(({ made, isPart }) => isPart && made?.kind === "borrow");
    if (isStored && this.#storesTerminated) return true;
    return this.#bringsZero(flow, makers) || this.#isExamined(flow, place.local);
  }

  /** A constant that is not the crate's own, or that depends on a type, may be anything. */
  #mayHoldZero(body: Body, constant: string, depth = 0): boolean {
    if (/^(b?["']|-?\d|\(\)$|true$|false$)/.test(constant)) return isZero(constant);
    const promoted = /::promoted\[(\d+)\]$/.exec(constant)?.[1];
    const named = this.#bodies.get(functionName(constant).method)?.filter(({ name }) => name === constant);
    const definition = promoted === undefined ? named?.[0] : body.promoted[Number(promoted)];
    if (!definition || depth > DEEPEST_CONSTANT) return true;
    const constants = statementsOf(definition).flatMap(({ operands }) => constantsIn(operands));
    return constants.some((inner) => this.#mayHoldZero(definition, inner, depth + 1));
  }

  #bringsZero(flow: Flow, makers: readonly Statement[]): boolean {
    return makers.some(({ kind, name, target, operands }) => {
      const type = target ? flow.typeOf(target) : "";
      if (C_STRING.test(type)) return true;
      if (kind === "call" && TEXT.test(type) && !functionName(name).isStandard) {
        return this.#bodies.get(functionName(name).method)?.some(this.#mentionsZero) ?? true;
      }
      return constantsIn(operands).some((constant) => {
        if (target && isFormatTemplate(flow, target.local)) return literalValue(constant)?.slice(0, -1).includes("\0");
        const isText = kind === "use" && TEXT.test(type);
        return isText ? this.#mayHoldZero(flow.body, constant) : this.#holdsZero(flow.body, constant);
      });
    });
  }

  /** Unlike `#mayHoldZero`, this does not suspect a constant merely for having a name, since it need not be a string. */
  #holdsZero(body: Body, constant: string): boolean {
    return constant.includes("::promoted[") ? this.#mayHoldZero(body, constant) : isZero(constant);
  }

  /** Whether the body compares a part of the string with a zero, as `assert!(s.ends_with('\0'))` does. */
  #isExamined(flow: Flow, local: number): boolean {
    return flow.statements.some((test) => {
      const isComparison = test.target !== undefined && flow.typeOf(test.target) === "bool";
      const isMatch =
        test.name === "switchInt" && test.operands.some((one) => isPlace(one) && flow.typeOf(one) === "u8");
      const isConversion = test.kind === "call" && /_(with|until)_nul$/.test(test.name);
      if (!isComparison && !isMatch && !isConversion) return false;
      const makers = [test, ...flow.contributors(test.operands)];
      const concerns = makers.some(({ operands }) => operands.some((one) => isPlace(one) && one.local === local));
      const zeros = (one: Statement): boolean =>
        constantsIn(one.operands).some((constant) => this.#holdsZero(flow.body, constant));
      return concerns && (!isComparison || makers.some(zeros));
    });
  }

  readonly #mentionsZero = memoize((body: Body): boolean =>
    [body, ...body.promoted.filter(Boolean)].some(
      (part) =>
        part.localTypes.some((type) => C_STRING.test(type)) ||
        statementsOf(part).some(({ operands }) => constantsIn(operands).some(isZero)),
    ),
  );

  #noteHandedOn(flow: Flow): void {
    for (const statement of flow.statements) {
      const { kind, name, operands } = statement;
      const callee = kind === "call" ? functionName(name) : undefined;
      if (callee ? callee.isStandard : kind !== "build" || name === "" || /^(std|core)::/.test(name)) continue;
      for (const [index, operand] of operands.entries()) {
        const type = isPlace(operand) ? flow.typeOf(operand) : "str";
        if (!isString(pointeeOf(type) ?? type)) continue;
        const isTerminated = isPlace(operand)
          ? this.#bringsZero(flow, flow.contributors([operand]))
          : literalValue(operand.constant)?.includes("\0");
        if (!isTerminated) continue;
        if (callee) this.#terminatedArguments.add(`${callee.method} ${index}`);
        else this.#storesTerminated = true;
      }
    }
  }
}

/** Newer compilers encode the pieces of a `format!` as a byte string, which always ends in a zero of its own. */
function isFormatTemplate(flow: Flow, local: number): boolean {
  const users = reachable(flow.readsOf(local), ({ kind, target }) =>
    kind === "borrow" && target ? flow.readsOf(target.local) : [],
  );
  return users.some(({ name }) => /^(std|core)::fmt::Arguments::<[^>]*>::new::/.test(name));
}
