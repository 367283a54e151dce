// The three mistakes that an argument can show. Each rule leaves out the customs of C that make its pattern harmless.

import type { Callee } from "./callee.js";
import type { CrateIndex } from "./crate-index.js";
import { elementOf, isByte, isInteger, isVoid, namedType, pointeeOf } from "./mir-names.js";
import type { Argument, CallSite, LooseCast, Origin } from "./sites.js";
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

const LENGTH_NAME = /len|size|count|bytes|^_*(n|l|sz|cb|cch|num|max)$|^n[A-Z_]/i;
/** The C library's functions that move or protect bytes without giving them a meaning. */
const ONLY_BYTES = /^_*(mem|wmem|(explicit_)?bzero|m(un)?lock|madvise|mprotect|m(un|re)map|msync|realloc)/;
/** With fewer functions than this, bindings that never write `*const` for a type show no habit. */
const HABIT = 5;

export async function mistakesIn(passing: Passing): Promise<Mistake[]> {
  const [layout, mutable] = await Promise.all([castWithoutLayout(passing), writeThroughShared(passing)]);
  const string = missingTerminator(passing);
  return [
    ...(layout ? [{ code: "call-layout", origin: layout } as const] : []),
    ...(string && !layout ? [{ code: "call-string", origin: string } as const] : []),
    ...(mutable ? [{ code: "call-mutable", origin: mutable } as const] : []),
  ];
}

/** Such a cast is wrong wherever its result goes, since the target is a struct that C reads. */
export async function looseCastMistake(crate: CrateIndex, { from, to }: LooseCast): Promise<Mistake | undefined> {
  const type =
    namedType(to)?.path.length && !isInteger(to) && (await hasContent(crate, to))
      ? await partWithoutLayout(crate, from.type)
      : undefined;
  return type === undefined ? undefined : { code: "call-layout", origin: { ...from, type } };
}

async function castWithoutLayout(passing: Passing): Promise<Origin | undefined> {
  const { crate, callee, argument, index } = passing;
  const pointee = pointeeOf(argument.type) ?? "";
  if (argument.casts.length === 0 || !callee.parameters[index]) return undefined;
  // C only hands a `void *` back, unless it is told how many bytes lie there.
  const isRead = isVoid(pointee)
    ? isBuffer(passing) && !ONLY_BYTES.test(callee.symbol)
    : await hasContent(crate, pointee);
  for (const origin of isRead ? argument.casts : []) {
    const type = await partWithoutLayout(crate, origin.type);
    if (type !== undefined) return { ...origin, type };
  }
  return undefined;
}

function missingTerminator(passing: Passing): Origin | undefined {
  const { callee, argument, index } = passing;
  const isText = callee.parameters[index]?.isText ?? argument.unterminated?.type.startsWith("[") === false;
  const isEnd = Boolean(argument.measures?.length);
  return isText && !isEnd && !hasLength(passing) ? argument.unterminated : undefined;
}

async function writeThroughShared(passing: Passing): Promise<Origin | undefined> {
  const { crate, argument } = passing;
  const { shared } = argument;
  if (!shared || !(await mayWrite(passing))) return undefined;
  return (await isFrozen(crate, shared.type)) && !(await isOpaque(crate, shared.type)) ? shared : undefined;
}

/** Much C leaves out `const` where it only reads, so a writable parameter is not evidence enough. */
async function mayWrite(passing: Passing): Promise<boolean> {
  const { crate, callee, argument, index } = passing;
  const { isBlank = false, isReadLater = false, type = "" } = argument.shared ?? {};
  const awaitsResult = isBlank && isReadLater;
  const parameter = callee.parameters[index];
  if (!parameter) return awaitsResult;
  if (!parameter.writable) return false;
  const pointee = pointeeOf(argument.type) ?? "";
  if (isVoid(pointee)) return awaitsResult || (parameter.writable === "Rust" && isBuffer(passing));
  if (!(await hasContent(crate, pointee))) return false;
  if (awaitsResult) return true;
  // A single number would be passed by value, if it were only read.
  const isScalar = pointee === type && (isInteger(type) || /^(\*|f\d+$|bool$)/.test(type));
  if (isScalar || isBlank) return true;
  return parameter.writable === "Rust" && !neverWritesConst(callee, elementOf(pointee) ?? pointee);
}

function neverWritesConst({ siblings }: Callee, pointee: string): boolean {
  const name = namedType(pointee)?.path.at(-1) ?? "";
  const isNumber = isInteger(name) || /^f\d+$/.test(name);
  // Numbers go by many aliases, so any `*const` at all counts for them.
  const taking = (kind: string): number => {
    const pattern = new RegExp(String.raw`\*${kind}${isNumber ? "" : String.raw`[\w:]*${name}`}`);
    return siblings.filter(({ outline }) => pattern.test(outline)).length;
  };
  return taking("const") === 0 && taking("mut") >= HABIT;
}

/** Whether an untyped pointer is for C to use, and not the data of a callback. */
function isBuffer(passing: Passing): boolean {
  const { call, index } = passing;
  if (call.arguments.some(({ type }) => /\bfn\(/.test(type))) return false;
  // `memset` has its value between the pointer and the size.
  return hasLength(passing) || [1, 2].some((step) => isSize(passing, index + step));
}

function hasLength(passing: Passing): boolean {
  const { call, index } = passing;
  const all = call.arguments;
  if (all.some(({ measures }) => measures?.includes(index))) return true;
  const pointsToBytes = (at: number): boolean => {
    const pointee = pointeeOf(all[at]?.type ?? "");
    return pointee !== undefined && (isByte(pointee) || isVoid(pointee));
  };
  // One length may serve two strings, as in `strncmp`, but not a string and the buffer for a result.
  const isOtherInput = pointsToBytes(index + 1) && all[index + 1]?.type.startsWith("*const");
  if (isSize(passing, index + (isOtherInput ? 2 : 1))) return true;
  return isSize(passing, index - 1) && !pointsToBytes(index - 2);
}

/** Whether the argument at `at` could be the length of the one in question. */
function isSize({ call, callee }: Passing, at: number): boolean {
  const { type = "", measures, isNegative } = call.arguments[at] ?? {};
  if (isNegative || !isInteger(type)) return false;
  return measures !== undefined || type.endsWith("size") || LENGTH_NAME.test(callee.parameters[at]?.name ?? "");
}
