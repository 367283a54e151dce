// The three mistakes that an argument can show. Each rule leaves out the customs of C that make its pattern harmless.

import type { Callee } from "./callee.js";
import type { CrateIndex } from "./crate-index.js";
import { elementOf, isInteger, isUntyped, isVoid, namedType, pointeeOf } from "./mir-names.js";
import type { Argument, CallSite, LooseCast, Origin, SharedOrigin } from "./sites.js";
import { hasContent, isFrozen, isOpaque, partWithoutLayout } from "./type-questions.js";

export type CallCode = "call-layout" | "call-string" | "call-mutable";

export interface Mistake {
  code: CallCode;
  origin: Origin;
}

/** One argument, with all that surrounds it. */
export interface Passing {
  crate: CrateIndex;
  call: CallSite;
  callee: Callee;
  index: number;
  argument: Argument;
}

const SCALAR = /^(\*|([iuf]\d+|[iu]size|bool)$)/;
const LENGTH_NAME = /len|size|count|bytes?$|chars$|^_*(n|l|sz|cb|cch|num|max)(_|$)/i;
/** The C library's functions that copy or fill bytes without giving them a meaning. */
const ONLY_BYTES = /^_*(w?mem(cpy|move|set|cmp|chr)|(explicit_)?bzero)/;
/** Those that manage memory, and do not look into it at all. */
const ONLY_ADDRESS = /^(m(un)?lock2?|(posix_)?madvise|mprotect|m(un|re)?map(64)?|msync|mincore|realloc)$/;
/** Bindings that take a type as `*mut` this often, and never as `*const`, are for C that does not use `const`. */
const MANY_FUNCTIONS = 5;

export async function mistakesIn(passing: Passing): Promise<Mistake[]> {
  const [layout, mutable] = await Promise.all([castWithoutLayout(passing), writeThroughShared(passing)]);
  const string = missingTerminator(passing);
  return [
    ...(layout ? [{ code: "call-layout", origin: layout } as const] : []),
    ...(string && !layout ? [{ code: "call-string", origin: string } as const] : []),
    ...(mutable ? [{ code: "call-mutable", origin: mutable } as const] : []),
  ];
}

/** A cast to a struct that C reads is wrong wherever its result goes, if its source has no defined layout. */
export async function looseCastMistake(crate: CrateIndex, { from, to }: LooseCast): Promise<Mistake | undefined> {
  if (SCALAR.test(to) || !(await hasContent(crate, to))) return undefined;
  const type = await partWithoutLayout(crate, from.type);
  return type === undefined ? undefined : { code: "call-layout", origin: { ...from, type } };
}

async function castWithoutLayout(passing: Passing): Promise<Origin | undefined> {
  const { crate, callee, argument, index } = passing;
  const pointee = pointeeOf(argument.type) ?? "";
  if (argument.casts.length === 0 || !callee.parameters[index]) return undefined;
  const isRead = !(isVoid(pointee) && ONLY_BYTES.test(callee.symbol)) && (await isUsedByC(passing));
  for (const origin of isRead ? argument.casts : []) {
    const type = await partWithoutLayout(crate, origin.type);
    if (type !== undefined) return { ...origin, type };
  }
  return undefined;
}

function missingTerminator(passing: Passing): Origin | undefined {
  const { callee, argument, index } = passing;
  const { unterminated } = argument;
  if (!unterminated) return undefined;
  // Among variadic arguments only a `str` is surely meant as text.
  const isText = callee.parameters[index]?.isText ?? elementOf(unterminated.type) === undefined;
  const isEnd = Boolean(argument.measures?.length);
  return isText && !isEnd && !hasLength(passing) ? unterminated : undefined;
}

async function writeThroughShared(passing: Passing): Promise<Origin | undefined> {
  const { crate, argument } = passing;
  const { shared } = argument;
  if (!shared || !(await mayWrite(passing))) return undefined;
  return (await isFrozen(crate, shared.type)) && !(await isOpaque(crate, shared.type)) ? shared : undefined;
}

/** Much C leaves out `const` where it only reads, so a writable parameter is seldom evidence enough. */
async function mayWrite(passing: Passing): Promise<boolean> {
  const { callee, argument, index } = passing;
  const { isBlank, isReadLater, isLent, isElement, type } = argument.shared as SharedOrigin;
  const awaitsResult = isBlank && isReadLater;
  const parameter = callee.parameters[index];
  if (!parameter) return awaitsResult;
  if (!parameter.writable) return false;
  const pointee = pointeeOf(argument.type) ?? "";
  if (!(await isUsedByC(passing))) return isVoid(pointee) && awaitsResult && !takesCallback(passing);
  // A single number or pointer would be passed by value, if it were only read.
  const isScalar = SCALAR.test(type) && SCALAR.test(pointee) && !isElement;
  if (isScalar || isBlank || isLent) return true;
  return parameter.writable === "Rust" && meansItsMut(callee, elementOf(pointee) ?? pointee);
}

/** Whether `*mut` in the callee's declaration can be taken to say that the function writes. */
function meansItsMut({ siblings, isExact }: Callee, pointee: string): boolean {
  // A number goes by many aliases, so any `*const` at all counts for it.
  const name = /^[iuf](\d+|size)$/.test(pointee) ? "" : (namedType(pointee)?.path.at(-1) ?? "");
  const taking = (kind: string): number => {
    const pattern = new RegExp(String.raw`\*${kind}[\w:]*${name}`);
    return siblings.filter(({ outline }) => pattern.test(outline)).length;
  };
  return isExact && (taking("const") > 0 || taking("mut") < MANY_FUNCTIONS);
}

/** Whether C looks at what the argument points to. It only hands a `void *` back, unless it is told the size. */
async function isUsedByC(passing: Passing): Promise<boolean> {
  const { crate, callee, argument, index } = passing;
  const pointee = pointeeOf(argument.type) ?? "";
  if (!isVoid(pointee)) return hasContent(crate, pointee);
  if (ONLY_ADDRESS.test(callee.symbol)) return false;
  // `memset` has its value between the pointer and the size.
  return !takesCallback(passing) && (hasLength(passing) || [1, 2].some((step) => isSize(passing, index + step)));
}

function takesCallback({ call }: Passing): boolean {
  return call.arguments.some(({ type }) => /\bfn\(/.test(type));
}

function hasLength(passing: Passing): boolean {
  const { call, index } = passing;
  const all = call.arguments;
  if (all.some(({ measures }) => measures?.includes(index))) return true;
  // One length may serve two strings, as in `strncmp`.
  const isPaired = all[index + 1]?.type === all[index]?.type;
  if (isSize(passing, index + (isPaired ? 2 : 1))) return true;
  // A size that follows a buffer is that buffer's, as in `snprintf`.
  const followsBuffer = isUntyped(pointeeOf(all[index - 2]?.type ?? "") ?? "") || all[index - 1]?.measures?.length;
  return isSize(passing, index - 1) && !followsBuffer;
}

/** Whether the argument at `at` could be the length of the one in question. */
function isSize({ call, callee }: Passing, at: number): boolean {
  const { type = "", name = "", measures, isNegative } = call.arguments[at] ?? {};
  if (isNegative || !isInteger(type)) return false;
  const names = [name, callee.parameters[at]?.name ?? ""];
  return measures !== undefined || type.endsWith("size") || names.some((one) => LENGTH_NAME.test(one));
}
