// Takes apart the types and paths that MIR spells out.

import { findInTypes, inside, spanOf, splitAtCommas, type Token, tokenize } from "../../scan/tokens.js";

export interface Pointer {
  kind: "&" | "&mut" | "*const" | "*mut";
  target: string;
}

const POINTER = /^(?:&(?:'\w+ )?(mut )?|(\*const|\*mut) )(.*)$/s;
/** Only the standard library has such methods. Their path may lead through any crate that re-exports `core`. */
const OF_PRIMITIVE = /^[\w:]+::<impl (str>|\[|\*(const|mut) )/;
const STANDARD = /^(std|core|alloc)::/;

export function pointerOf(type: string): Pointer | undefined {
  const [, mutable, raw, target] = POINTER.exec(type) ?? [];
  if (target === undefined) return undefined;
  return { kind: (raw as Pointer["kind"] | undefined) ?? (mutable ? "&mut" : "&"), target };
}

/** Gives what a reference, a raw pointer or a `NonNull` points to, also inside an `Option`. */
export function pointeeOf(type: string): string | undefined {
  const [, wrapper, inner = ""] = /^(?:std|core)::\w+::(Option|NonNull)<(.*)>$/s.exec(type) ?? [];
  if (wrapper) return wrapper === "Option" ? pointeeOf(inner) : inner;
  return pointerOf(type)?.target;
}

/** Gives the element of an array or a slice. */
export function elementOf(type: string): string | undefined {
  return /^\[(?!closure|generator|async)(.*?)(?:; [^;\]]*)?\]$/s.exec(type)?.[1];
}

export function isStandard(path: string): boolean {
  return STANDARD.test(path);
}

export function isVoid(type: string): boolean {
  return type === "()" || /(^|::)c_void$/.test(type);
}

/** Whether it is one of Rust's strings, which know their length and need no terminator. */
export function isString(type: string): boolean {
  return /^(str|(std|alloc)::string::String|std::ffi::OsStr)$/.test(type);
}

export function isInteger(type: string): boolean {
  return /^[iu](\d+|size)$/.test(type);
}

/** Whether a pointer to the type may stand for a pointer to anything. */
export function isUntyped(type: string): boolean {
  return isVoid(type) || type === "u8" || type === "i8";
}

export interface NamedType {
  path: string[];
  /** Without lifetimes. */
  arguments: string[];
}

/** Gives undefined for a type that has no path, such as a pointer, a tuple or a closure. */
export function namedType(type: string): NamedType | undefined {
  const [, path, list = ""] = /^((?:[\p{XID_Continue}#]+::)*[\p{XID_Continue}#]+)(?:<(.*)>)?$/su.exec(type) ?? [];
  if (path === undefined) return undefined;
  return { path: path.replaceAll("r#", "").split("::"), arguments: listed(list).filter((one) => !one.startsWith("'")) };
}

/** Gives the parts of a list of types. */
export function listed(list: string): string[] {
  const tokens = tokenize(list);
  return splitAtCommas(tokens, { from: 0, to: tokens.length }).map((range) => {
    const { start, end } = spanOf(tokens, range);
    return list.slice(start, end);
  });
}

export interface FunctionName {
  /** The last part of the path, without generic arguments. */
  method: string;
  /** Whether the function, or the trait that it belongs to, is the standard library's. */
  isStandard: boolean;
}

export function functionName(path: string): FunctionName {
  const tokens = tokenize(path);
  const words: Token[] = [];
  let depth = 0;
  for (const token of tokens) {
    if (token.text === "<" || token.text === ">") depth += token.text === "<" ? 1 : -1;
    else if (depth === 0 && token.kind === "word") words.push(token);
  }
  const trait = path.startsWith("<")
    ? tokens[findInTypes(tokens, { from: 1, to: tokens.length }, "as") + 1]
    : undefined;
  const method = words.at(-1)?.text.replace("r#", "") ?? "";
  return { method, isStandard: isStandard(path.slice(trait?.start)) || OF_PRIMITIVE.test(path) };
}

export interface ForeignSignature {
  /** Without the `...` of a variadic function. */
  parameters: string[];
}

/** Gives undefined for a function with one of Rust's own conventions. */
export function foreignSignature(type: string): ForeignSignature | undefined {
  const head = /^(?:for<[^>]*> )?(?:unsafe )?extern "([^"]+)" fn(?=\()/.exec(type);
  if (!head || /^rust|intrinsic$|^unadjusted$/i.test(head[1] ?? "")) return undefined;
  const rest = type.slice(head[0].length);
  const tokens = tokenize(rest);
  const { start, end } = spanOf(tokens, inside(tokens, 0));
  return { parameters: listed(rest.slice(start, end)).filter((parameter) => parameter !== "...") };
}
