// A type as the source spells it. Debug information has no aliases, so `c_char` and `i8` look alike there. The
// spelling only ever chooses between names for what the compiler found.
import { attributesAt } from "../../scan/syntax.js";
import { after, findInTypes, inside, nameOf, type Range, splitAtCommas, type Token } from "../../scan/tokens.js";

export type Written =
  | { kind: "name"; name: string }
  | { kind: "pointer"; inner: Written }
  | { kind: "array"; inner: Written }
  | { kind: "function"; parameters: { name: string; type: Written }[]; result: Written }
  | { kind: "other" };

export const UNWRITTEN: Written = { kind: "other" };

const POINTERS = ["NonNull", "Box", "AtomicPtr"];
const WRAPPERS = ["Option", "Cell", "UnsafeCell", "ManuallyDrop", "MaybeUninit", "Pin", "NonZero", "Wrapping"];
const BEFORE_FN = ["unsafe", "extern", "fn", "for"];

export function writtenType(tokens: readonly Token[], { from, to }: Range): Written {
  const text = (index: number): string => (index < to ? (tokens[index]?.text ?? "") : "");
  const rest = (start: number): Written => writtenType(tokens, { from: start, to });
  if (text(from) === "(") return writtenType(tokens, inside(tokens, from));
  if (text(from) === "*") return { kind: "pointer", inner: rest(from + 2) };
  if (text(from) === "&") {
    const start = from + 1 + Number(tokens[from + 1]?.kind === "lifetime");
    return { kind: "pointer", inner: rest(start + Number(text(start) === "mut")) };
  }
  if (text(from) === "[") {
    const content = inside(tokens, from);
    return { kind: "array", inner: writtenType(tokens, { ...content, to: findInTypes(tokens, content, ";") }) };
  }
  if (BEFORE_FN.includes(text(from))) return writtenSignature(tokens, { from, to });
  const generics = findInTypes(tokens, { from, to }, "<");
  const last = generics > from ? tokens[generics - 1] : undefined;
  if (last?.kind !== "word") return UNWRITTEN;
  const name = nameOf(last);
  if (generics === to) return { kind: "name", name };
  const [first] = splitAtCommas(tokens, { from: generics + 1, to: to - 1 });
  if (first && tokens[first.from]?.kind === "lifetime") return { kind: "name", name };
  if (first && POINTERS.includes(name)) return { kind: "pointer", inner: writtenType(tokens, first) };
  return first && WRAPPERS.includes(name) ? writtenType(tokens, first) : UNWRITTEN;
}

/** Reads a function or a function pointer: the first list in the range, and the result after it. */
export function writtenSignature(tokens: readonly Token[], range: Range): Written {
  const opening = findInTypes(tokens, range, "(");
  if (opening >= range.to) return UNWRITTEN;
  const parameters = splitAtCommas(tokens, inside(tokens, opening)).map((part) => {
    const from = attributesAt(tokens, part.from).next;
    const colon = findInTypes(tokens, { from, to: part.to }, ":");
    const label = colon < part.to ? tokens[colon - 1] : undefined;
    if (tokens[part.to - 1]?.text === "self") return { name: "self", type: UNWRITTEN };
    const type = writtenType(tokens, { from: label ? colon + 1 : from, to: part.to });
    return { name: label?.kind === "word" ? nameOf(label) : "_", type };
  });
  const arrow = after(tokens, opening);
  const result = { from: arrow + 1, to: findInTypes(tokens, { from: arrow, to: range.to }, "where", "{") };
  return { kind: "function", parameters, result: arrow < result.to ? writtenType(tokens, result) : UNWRITTEN };
}
