import { type Position, RabiError } from "../base/diagnostic.js";
import { didYouMean } from "../base/suggest.js";

/** A key of a `target` table. An `atom` is spelt as `rustc --print cfg` does. */
export type PlatformCondition =
  { triple: string } | { atom: string } | { operator: "all" | "any" | "not"; operands: PlatformCondition[] };

const OPERATORS = ["all", "any", "not"] as const;
const MAX_DEPTH = 64;

/** Reads a triple or a `cfg(...)` expression. */
export function parseCondition(text: string, position?: Position): PlatformCondition {
  const fail = (problem: string, hint?: string): never => {
    throw new RabiError(`\`${text.slice(0, 200)}\` is not a platform: ${problem}`, {
      position,
      hint: hint ?? 'write a target triple, or an expression such as `cfg(all(unix, target_arch = "x86_64"))`',
    });
  };
  if (!/^cfg\s*\(/.test(text)) {
    return /^[\p{L}\p{N}_.-]+$/u.test(text) ? { triple: text } : fail("it is neither a triple nor `cfg(...)`");
  }
  const tokens = text.match(/"[^"]*"|(?:r#)?[A-Za-z_]\w*|\S/gu) ?? [];
  let next = 2;
  const accept = (token: string): boolean => tokens[next] === token && ++next > 0;
  const missing = (what: string): never =>
    fail(`expected ${what}, found ${next < tokens.length ? `\`${tokens[next]}\`` : "the end"}`);
  const take = (pattern: RegExp, what: string): string =>
    pattern.test(tokens[next] ?? "") ? (tokens[next++] as string) : missing(what);

  const expression = (depth: number): PlatformCondition => {
    if (depth > MAX_DEPTH) fail(`it is nested more than ${MAX_DEPTH} deep`);
    const word = take(/^[A-Za-z_]/, "a name");
    const operator = OPERATORS.find((known) => known === word);
    if (!operator) {
      if (tokens[next] === "(") fail(`\`${word}\` is not \`all\`, \`any\` or \`not\``, didYouMean(word, OPERATORS));
      const name = word.replace(/^r#/, "");
      if (accept("=")) return { atom: `${name}=${take(/^".*"$/s, "a value in double quotes")}` };
      if (word === "true" || word === "false") return { operator: word === "true" ? "all" : "any", operands: [] };
      return { atom: name };
    }
    take(/^\($/, "`(`");
    const operands: PlatformCondition[] = [];
    while (!accept(")")) {
      operands.push(expression(depth + 1));
      if (!accept(",") && tokens[next] !== ")") missing("`,` or `)`");
    }
    if (operator === "not" && operands.length !== 1) fail("`not` takes exactly one condition");
    return { operator, operands };
  };

  const condition = expression(1);
  take(/^\)$/, "`)`");
  return next < tokens.length ? missing("the end") : condition;
}

/** Every name and `name="value"` that a condition asks about. */
export function atomsOf(condition: PlatformCondition): string[] {
  if ("triple" in condition) return [];
  return "atom" in condition ? [condition.atom] : condition.operands.flatMap(atomsOf);
}

/** Whether a key of a `target` table applies to a platform, given the lines of its `rustc --print cfg`. */
export function matchesPlatform(text: string, platform: { triple: string; cfg: readonly string[] }): boolean {
  const holds = (condition: PlatformCondition): boolean => {
    if ("triple" in condition) return condition.triple === platform.triple;
    if ("atom" in condition) return platform.cfg.includes(condition.atom);
    if (condition.operator === "all") return condition.operands.every(holds);
    return condition.operands.some(holds) === (condition.operator === "any");
  };
  return holds(parseCondition(text));
}
