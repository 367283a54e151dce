// Function pointers without `Option` that C may leave null. C's types never say, and most such pointers are the
// callbacks that Rust itself gives. So this looks only where C is the first to write one.
import type { FunctionType, Type } from "../types.js";
import type { Difference, Pair, Step } from "./difference.js";
import { essence, isByte, quoted, undecorated, wordsOf } from "./shapes.js";

/** This matches the name of a function that fills a struct, once the struct's own name is taken out. */
const FILLS =
  /(^| )(init(iali[sz]e)?|defaults?|reset|clear|zero|empty|blank|fill|get|query|load|read|new|create|make|alloc|setup|prepare)( (internal|defaults?|ex|v?\d+))*$/;

/** Checks a function that Rust declares. `names` are those of C's parameters. */
export function nullableCallbacks(symbol: string, [rust, c]: Pair<Type>, names: readonly string[]): Difference[] {
  const [own, other] = [essence(rust), essence(c)];
  if (own.kind !== "function" || other.kind !== "function" || own.parameters?.length !== other.parameters?.length)
    return [];
  const handedOut = (types: Pair<Type>, path: readonly Step[]): Difference[] => {
    if (isBareCallback(types[0])) return isPropertyOfObject(other) ? [] : inValue(types, path);
    // What C keeps `const` is a finished table.
    const targets = writableTargets(types);
    return targets ? inValue(targets, [...path, { kind: "pointee" }]) : inValue(types, path);
  };
  const filled = (own.parameters ?? []).flatMap((parameter, index) => {
    const types = [parameter, other.parameters?.[index] as Type] as const;
    const path = [{ kind: "parameter", index, types }, { kind: "pointee" }] as const;
    const targets = writableTargets(types);
    if (!targets) return [];
    const isOutput = wordsOf(names[index] ?? "").some((word) => /^(out|output|result|old|prev(ious)?)$/.test(word));
    if (essence(targets[1]).kind === "pointer") {
      // A pointer to a function pointer may as well be a table that Rust gives.
      const mayBeTable = isBareCallback(targets[0]) && !isOutput && !wordsOf(symbol).includes("get");
      return mayBeTable ? [] : handedOut(targets, path);
    }
    return isOutput || isNamedForFilling(symbol, targets[1]) ? inValue(targets, path) : [];
  });
  const results = [own.result, other.result] as const;
  return [...filled, ...handedOut(results, [{ kind: "result", types: results }])];
}

/** Whether it is a function pointer with no `Option` or `MaybeUninit` around it. */
function isBareCallback(type: Type): boolean {
  return type.kind === "pointer" && essence(type.target).kind === "function";
}

function writableTargets([rust, c]: Pair<Type>): Pair<Type> | undefined {
  const [a, b] = [essence(rust), essence(c)];
  return a.kind === "pointer" && b.kind === "pointer" && !b.constant ? [a.target, b.target] : undefined;
}

/**
 * Whether the function is an object's getter, whose result is mostly set. A lookup by name is none, and neither is a
 * function that replaces a handler.
 */
function isPropertyOfObject({ parameters = [] }: FunctionType): boolean {
  const targets = parameters.map(essence).map((type) => (type.kind === "pointer" ? essence(type.target) : undefined));
  return (
    targets[0] !== undefined && !targets.some((target) => target && (target.kind === "function" || isByte(target)))
  );
}

/** Whether the name is like `picture_init` or `get_default_hooks`, and unlike `picture_get_width` or `library_init`. */
function isNamedForFilling(symbol: string, struct: Type): boolean {
  const words = wordsOf(symbol);
  const spellings = [struct, essence(struct)].map(({ name }) => wordsOf(undecorated(name)));
  return spellings.some((own) => {
    const isAboutIt = words.length === 1 || words.includes(own.at(-1) ?? "");
    return isAboutIt && FILLS.test(words.filter((word) => !own.includes(word)).join(" "));
  });
}

/** Looks in the value itself and in its fields, but not behind its pointers. */
function inValue(types: Pair<Type>, path: readonly Step[]): Difference[] {
  const [a, b] = [essence(types[0]), essence(types[1])];
  if (isBareCallback(types[0]) && b.kind === "pointer") {
    const phrases = ["never null (it has no `Option`)", `possibly null (${quoted(types[1])})`] as const;
    return [{ code: "null", severity: "warning", heuristic: true, path, verb: "is", phrases, types }];
  }
  if (a.kind !== "struct" || b.kind !== "struct") return [];
  return a.fields.flatMap((field) => {
    const other = b.fields.find(({ offset, type }) => offset === field.offset && type.size === field.type.size);
    if (!other || field.type.name.includes("MaybeUninit<")) return [];
    const members = [
      { owner: a, field },
      { owner: b, field: other },
    ] as const;
    return inValue([field.type, other.type], [...path, { kind: "field", members }]);
  });
}
