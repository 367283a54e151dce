// The stored account of what libraries export. Every later release must read every version that was ever written.

import { RabiError } from "../../base/diagnostic.js";
import { lineFinder } from "../../base/lines.js";

export const FORMAT = "rabi-abi";
export const VERSION = 1;

export interface Baseline {
  format: typeof FORMAT;
  version: number;
  target: string;
  libraries: Record<string, LibraryInterface>;
}

/**
 * A type is text: `void`, `bool`, `char`, `i32`, `u8`, `f64`, `*const T`, `*mut T`, `[T; 4]`, `fn(A, B, ...) -> R` with
 * `extern "stdcall" ` before it unless that is "C", `unknown`, or a key of `types`.
 */
export interface LibraryInterface {
  symbols: Record<string, string>;
  types: Record<string, StoredType>;
  /** The symbols whose types are those of the library's hand-written headers. The others have their definitions'. */
  declared?: string[] | undefined;
  /** For each symbol that has any, its versions: `@@V2` for the default, and `@V1` for an older one. */
  versions?: Record<string, string[]> | undefined;
}

export interface StoredType {
  kind: "struct" | "union" | "enum" | "opaque";
  size?: number;
  align?: number;
  /** An enum's are `tag` and `Variant.field`. */
  fields?: StoredField[];
  /** In decimal. */
  values?: Record<string, string>;
}

/** Starts the key of a C type without a name. The rest says where it is first met. */
export const ANONYMOUS_KEY = "anonymous_";

export interface StoredField {
  name: string;
  offset: number;
  /** A bit-field's first bit and its width. */
  bits?: [number, number];
  type: string;
}

/** Gives the file's text, with one line for each symbol, field and value. */
export function baselineText(baseline: Baseline): string {
  const oneLine = (field: string): string => field.replace(/\n\s*/g, " ");
  return `${JSON.stringify(baseline, undefined, 2).replace(/(?<=^ {12})\{\n[\s\S]*?^ {12}\}/gm, oneLine)}\n`;
}

export function isBaselineText(text: string): boolean {
  return new RegExp(`"format"\\s*:\\s*"${FORMAT}"`).test(text);
}

export function parseBaseline(text: string, file: string): Baseline {
  const refuse = (
    problem: string,
    offset = 0,
    hint = "restore it, or record it again with `rabi abi --save`",
  ): never => {
    const position = { file, ...lineFinder(text)(Math.max(0, offset)) };
    throw new RabiError(problem, { position, hint });
  };
  if (!isBaselineText(text)) refuse("this is not an ABI baseline", 0, "give a file that `rabi abi --save` wrote");
  let data: unknown;
  try {
    data = JSON.parse(text);
  } catch (error) {
    const offset = /position (\d+)/.exec((error as Error).message)?.[1] ?? text.search(/^[<=>]{7}|(?![\s\S])/m);
    refuse("the baseline is not valid JSON", Number(offset));
  }
  const { version } = data as Baseline;
  if (Number.isInteger(version) && version > VERSION) {
    refuse(
      `the baseline has version ${version}, and this rabi reads up to ${VERSION}`,
      text.indexOf('"version"'),
      "update rabi",
    );
  }
  const wrong = BASELINE(data);
  if (wrong) {
    const offset = wrong.reduce((from, key) => Math.max(from, text.indexOf(JSON.stringify(key), from)), 0);
    refuse(`\`${wrong.join(".")}\` of the baseline is missing or of the wrong kind`, offset);
  }
  return data as Baseline;
}

/** The keys that lead to the first wrong value, if there is one. */
type Shape = (value: unknown) => string[] | undefined;

const that =
  (test: (value: unknown) => boolean): Shape =>
  (value) =>
    test(value) ? undefined : [];
const optional =
  (shape: Shape): Shape =>
  (value) =>
    value === undefined ? undefined : shape(value);
const TEXT = that((value) => typeof value === "string");
const COUNT = that((value) => Number.isInteger(value) && (value as number) >= 0);

function members(shapes: Shape | Record<string, Shape>, isList = false): Shape {
  return (value) => {
    if (typeof value !== "object" || value === null || Array.isArray(value) !== isList) return [];
    const checks =
      typeof shapes === "function" ? Object.keys(value).map((key) => [key, shapes] as const) : Object.entries(shapes);
    for (const [key, shape] of checks) {
      const wrong = shape((value as Record<string, unknown>)[key]);
      if (wrong) return [key, ...wrong];
    }
    return undefined;
  };
}

const FIELD = members({ name: TEXT, offset: COUNT, bits: optional(members(COUNT, true)), type: TEXT });
const TYPE = members({
  kind: that((value) => ["struct", "union", "enum", "opaque"].includes(value as string)),
  size: optional(COUNT),
  align: optional(COUNT),
  fields: optional(members(FIELD, true)),
  values: optional(members(TEXT)),
});
const BASELINE = members({
  version: that((value) => value === VERSION),
  target: TEXT,
  libraries: members(
    members({
      symbols: members(TEXT),
      types: members(TYPE),
      declared: optional(members(TEXT, true)),
      versions: optional(members(members(TEXT, true))),
    }),
  ),
});
