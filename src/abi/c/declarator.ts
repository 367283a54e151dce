// Finds the names that one C declaration declares. What type they have is left to the compiler.
import { after, inside, type Range, splitAtCommas, stringValue, type Token } from "../../scan/tokens.js";
import { tokenize } from "./preprocessed.js";

export interface Declarator {
  /** The index of its name. */
  name: number;
  /** The content of its parameter list, if it plainly is a function. */
  parameters: Range | undefined;
  /** The symbol that `__asm__("...")` gives it. */
  label: string | undefined;
  /** The words of its attributes, without surrounding underscores. */
  attributes: Set<string>;
  initialised: boolean;
  /** Whether a `*` comes before its name. */
  indirect: boolean;
}

export interface Declaration {
  /** Such as `static` and `typedef`. */
  keywords: Set<string>;
  /** The typedef name that it starts from. */
  typeName: string | undefined;
  declarators: Declarator[];
}

const words = (text: string): Set<string> => new Set(text.split(" "));
const BASIC_TYPES = words(
  "void char short int long float double signed unsigned _Bool _Complex __complex__ __signed __signed__ __int128 __int64",
);
const QUALIFIERS = words(
  "typedef extern static auto register inline __inline __inline__ __forceinline _Noreturn _Thread_local thread_local " +
    "__thread const __const __const__ volatile __volatile __volatile__ restrict __restrict __restrict__ _Atomic " +
    "__extension__ constexpr constinit _Nullable _Nonnull _Null_unspecified __unaligned __ptr32 __ptr64",
);
const CONVENTION_KEYWORDS = words("__cdecl __stdcall __fastcall __vectorcall __thiscall");
const TYPE_OPERATORS = words("typeof __typeof __typeof__ typeof_unqual decltype _Atomic _BitInt");
const ATTRIBUTES = words("__attribute__ __attribute __declspec _Alignas alignas throw noexcept");
const LABELS = words("asm __asm __asm__");
const TAGS = words("struct union enum class");

/** Whether the parentheses after this word are no parameter list. */
export function takesOperand(word: string): boolean {
  return ATTRIBUTES.has(word) || LABELS.has(word) || TYPE_OPERATORS.has(word);
}

export function isKeyword(word: string): boolean {
  return startsType(word) || QUALIFIERS.has(word) || takesOperand(word) || word === "bool";
}

export function startsType(word: string): boolean {
  return BASIC_TYPES.has(word) || TAGS.has(word) || word === "const";
}

/** `isType` knows the typedef names so far. */
export function readDeclaration(
  tokens: readonly Token[],
  range: Range,
  isType: (name: string) => boolean,
): Declaration {
  const declaration: Declaration = { keywords: new Set(), typeName: undefined, declarators: [] };
  const text = (index: number): string => tokens[index]?.text ?? "";
  const shared = new Set<string>();
  let current: Declarator | undefined;
  let hasType = false;
  let indirect = false;

  for (let index = range.from; index < range.to; ) {
    const word = text(index);
    let next = after(tokens, index);
    if (takesOperand(word) && text(next) === "(") {
      const operand = tokens.slice(next + 1, tokens[next]?.last);
      if (TYPE_OPERATORS.has(word)) hasType = true;
      else if (LABELS.has(word) && current) current.label = operand.map((token) => stringValue(token) ?? "").join("");
      else for (const token of operand) (current?.attributes ?? shared).add(token.text.replace(/^__|__$/g, ""));
      next = after(tokens, next);
    } else if (word === ",") {
      [current, indirect] = [undefined, false];
    } else if (current) {
      if (word === "=") current.initialised = true;
    } else if (CONVENTION_KEYWORDS.has(word)) {
      shared.add(word.slice(2));
    } else if (QUALIFIERS.has(word)) {
      declaration.keywords.add(word.replace(/^__|__$/g, ""));
    } else if (BASIC_TYPES.has(word)) {
      hasType = true;
    } else if (TAGS.has(word)) {
      while (ATTRIBUTES.has(text(next))) next = after(tokens, next + 1);
      if (text(next) === "class") next++;
      if (tokens[next]?.kind === "word") next = afterQualifiedName(tokens, next, range.to);
      // A base class, or the type under an enum.
      if (text(next) === ":") while (next < range.to && text(next) !== "{") next = after(tokens, next);
      hasType = true;
    } else if (tokens[index]?.kind === "word") {
      next = afterQualifiedName(tokens, index, range.to);
      if (!hasType && (text(next) !== "(" || isType(word))) {
        [declaration.typeName, hasType] = [word, true];
      } else {
        // `int (f)(void)` is a function too.
        let list = next;
        while (text(list) === ")" && text(index - 1 - (list - next)) === "(") list++;
        const parameters = text(list) === "(" ? inside(tokens, list) : undefined;
        const attributes = new Set(shared);
        current = { name: index, parameters, label: undefined, attributes, initialised: false, indirect };
        if (next === index + 1) declaration.declarators.push(current);
      }
    } else if (word === "(") {
      next = index + 1;
    } else if (word === "*" || word === "&") {
      indirect = true;
    }
    index = next;
  }
  return declaration;
}

/** Gives the name of each parameter, or an empty string for one that has none. */
export function parameterNames(list: string): string[] {
  const tokens = tokenize(list);
  return splitAtCommas(tokens, { from: 0, to: tokens.length }).map(
    (range) => tokens[readDeclaration(tokens, range, () => true).declarators[0]?.name ?? -1]?.text ?? "",
  );
}

/** Gives the index after a name, which in C++ may be `a::b<c>::d`. */
function afterQualifiedName(tokens: readonly Token[], start: number, end: number): number {
  let index = start + 1;
  for (let depth = 0; index < end; index = after(tokens, index)) {
    const text = tokens[index]?.text;
    if (text === "<") depth++;
    else if (text === ">" && depth > 0) depth--;
    else if (depth === 0 && text !== "::" && tokens[index - 1]?.text !== "::") break;
  }
  return index;
}

/** Gives the length of each parameter that is written as an array with a plain number of elements. */
export function parameterLengths(list: string): (number | undefined)[] {
  const tokens = list.includes("[") ? tokenize(list) : [];
  return splitAtCommas(tokens, { from: 0, to: tokens.length }).map(({ from, to }) => {
    const words = tokens.slice(from, to).map(({ text }) => text);
    const length = /^[\w *]+\[ (?:static |const |restrict )*(?:\( )?(\d+)[uUlL]* (?:\) )?\]$/.exec(
      words.join(" "),
    )?.[1];
    return length === undefined ? undefined : Number(length);
  });
}
