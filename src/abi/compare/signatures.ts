import { counted } from "../../base/text.js";
import type { FunctionType, Type, Unaliased } from "../types.js";
import { below, type Comparer, type Difference, type Pair, type Site } from "./difference.js";
import { giverOf } from "./direction.js";
import { kindDifference } from "./scalars.js";
import { essence, isScalar } from "./shapes.js";
import { isWindows, plainConvention } from "./target.js";

export function compareSignatures(comparer: Comparer, types: Pair<FunctionType>, site: Site): void {
  const [a, b] = types;
  const { target, lowered } = comparer.options;
  const differ = (code: Difference["code"], verb: string, phrase: (type: FunctionType) => string): void =>
    comparer.report({ code, severity: "error", path: site.path, verb, phrases: [phrase(a), phrase(b)], types });

  const [first, second] = types.map(({ convention }) => plainConvention(convention ?? "C", target));
  if (first !== second) {
    if ((a.convention && b.convention) || first === "Rust" || second === "Rust") {
      differ("convention", "has the calling convention", ({ convention = "C" }) => `"${convention}"`);
      return;
    }
    comparer.leaveOut("the compiler does not record a calling convention there");
  }
  if (isAnyFunction(types, site)) {
    comparer.leaveOut("C's `void (*)(void)` stands for a function of any type there");
    return;
  }
  const all = types.flatMap(({ parameters = [], result }) => [...parameters, result].map(essence));
  if (lowered && all.some((type) => type.kind !== "void" && (!isScalar(type) || type.size > 8))) {
    comparer.leaveOut("LLVM IR spells an aggregate or a wide number in a way of its own");
    return;
  }
  const returned = essence(b.result);
  if ("indirect" in returned && returned.indirect && a.parameters?.length === (b.parameters?.length ?? 0) + 1) {
    comparer.leaveOut("the declaration spells out the hidden pointer through which C++ returns a class");
    return;
  }
  if (!a.parameters || !b.parameters) {
    if ((a.parameters ?? b.parameters)?.length) comparer.leaveOut("C gives no prototype for its parameters");
  } else if (a.variadic !== b.variadic) {
    differ("variadic", "is", ({ variadic }) => (variadic ? "variadic" : "not variadic"));
  } else if (a.parameters.length !== b.parameters.length) {
    if (differOnlyInEmptyArguments(comparer, types)) comparer.leaveOut("only one side has an argument of no size");
    else differ("arity", "takes", ({ parameters = [] }) => counted(parameters.length, "argument"));
  } else {
    for (const [index, declared] of a.parameters.entries()) {
      const pair = [declared, b.parameters[index] as Type] as const;
      comparer.value(pair, { ...below(site, { kind: "parameter", index, types: pair }), passed: "argument" });
    }
  }
  compareResults(comparer, [a.result, b.result], site);
}

/**
 * C has no `void *` for functions, and casts `void (*)(void)` instead. It is taken for that where it is handed out,
 * as `dlsym` does, or where the other side's arguments and result both differ, which no slip explains.
 */
function isAnyFunction([a, b]: Pair<FunctionType>, { path }: Site): boolean {
  if (path.length === 0 || b.parameters?.length !== 0 || b.result.name !== "void" || !a.parameters?.length)
    return false;
  return path.at(-2)?.kind === "result" || !isNothing(essence(a.result));
}

/** An argument of no size, such as `PhantomData`, takes no register in the C conventions of these targets. */
function differOnlyInEmptyArguments({ options }: Comparer, types: Pair<FunctionType>): boolean {
  const { exact, target } = options;
  if (exact || isWindows(target) || !["x86", "x86_64", "aarch64", "arm"].includes(target.arch)) return false;
  const isPassed = (type: Type): boolean => essence(type).kind === "unknown" || !isNothing(essence(type));
  const [first, second] = types.map(({ parameters = [] }) => parameters.filter(isPassed).length);
  return first === second;
}

function isNothing({ size, kind }: Unaliased): boolean {
  return size === 0 && kind !== "opaque";
}

function compareResults(comparer: Comparer, types: Pair<Type>, owner: Site): void {
  const site: Site = { ...below(owner, { kind: "result", types }), passed: "result" };
  const [a, b] = [essence(types[0]), essence(types[1])];
  const { exact, target } = comparer.options;
  if (b.name === "!" && isNothing(a)) return;
  if (exact || a.kind === "unknown" || b.kind === "unknown" || (!isNothing(a) && !isNothing(b))) {
    comparer.value(types, site);
    return;
  }
  if (isNothing(a) && isNothing(b)) return;
  if ((a.name === "!" && isScalar(b)) || (b.name === "!" && isScalar(a))) return;

  // A caller may ignore a result that comes in a register. A callback in an argument is called by the definition.
  const [expected, given] = giverOf(owner.path) === 1 ? [a, b] : [b, a];
  const isOnFloatStack = given.kind === "float" && (target.arch === "x86" || given.size > 8);
  const isHarmless = isNothing(expected) && isScalar(given) && !isOnFloatStack && !target.arch.startsWith("wasm");
  comparer.report({ ...kindDifference(types, site), severity: isHarmless ? "warning" : "error" });
}
