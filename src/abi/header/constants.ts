import { probeAdditions } from "../declared/added-probes.js";
import type { Declarations, DeclaredConstant } from "../declared/declarations.js";
import type { Written } from "../declared/written-type.js";
import type { InspectionContext } from "../inspection.js";
import type { RustCrate } from "../rust/crate-source.js";
import type { Type } from "../types.js";

export interface Constant extends Pick<DeclaredConstant, "name" | "module" | "docs"> {
  /** As C spells it; undefined for a value that has no literal there. */
  value: string | undefined;
}

const FLOAT = /^(f32|f64|c_float|c_double)$/;
const INTEGER = /^([iu](8|16|32|64|size)|bool|char|c_(s?char|u?(char|short|int|long|longlong))|[a-z\d_]+_t)$/;

/** Gives the public constants. Numbers have the values that rustc gives them, and string literals their text. */
export async function constantsOf(
  context: InspectionContext,
  crate: RustCrate,
  declared: Declarations,
): Promise<Constant[]> {
  const numbers = declared.constants.flatMap((constant, number) => {
    const leaf = leafOf(constant.written, declared);
    const name = `r#${constant.name}`;
    if (!FLOAT.test(leaf) && !INTEGER.test(leaf)) return [];
    // An enum's value is in its debug information.
    const bits = FLOAT.test(leaf) ? `unsafe { ::core::mem::transmute::<f64, u64>(${name} as f64) }` : `${name} as u64`;
    const text = `#[repr(u64)] enum RabiValue${number} { Bits = ${bits} }`;
    return [{ constant, at: constant.span.end, text, types: [constant.type, `RabiValue${number}`] }];
  });
  const additions = numbers.map(({ at, text, types }) => ({ at, text, types }));
  const answers = numbers.length > 0 ? await probeAdditions(context, crate, "constants", additions) : [];
  const values = new Map(numbers.map(({ constant }, at) => [constant, numberIn(answers[at] as Type)]));
  return declared.constants.map((constant) => ({
    ...constant,
    value: constant.bytes ? stringLiteral(constant.bytes) : values.get(constant),
  }));
}

function leafOf(written: Written, { aliases }: Declarations): string {
  let name = written.kind === "name" ? written.name : "";
  for (const _ of aliases) {
    const target = aliases.find((alias) => alias.name === name)?.written;
    if (target?.kind !== "name" || target.name === name) break;
    name = target.name;
  }
  return name;
}

function numberIn(answer: Type): string | undefined {
  const [type, holder] = (answer.kind === "function" && answer.parameters) || [];
  const bits = holder?.kind === "enum" ? holder.values[0]?.value : undefined;
  if (!type || bits === undefined || type.size > 8) return undefined;
  if (type.kind === "float")
    return floatLiteral(new Float64Array(new BigInt64Array([BigInt(bits)]).buffer)[0] ?? 0, type.size);
  if (type.kind !== "integer") return undefined;
  if (type.boolean) return bits === "0" ? "false" : "true";
  return integerLiteral(type.signed ? BigInt(bits) : BigInt.asUintN(64, BigInt(bits)), type.size, type.signed ?? false);
}

export function integerLiteral(value: bigint, size: number, signed: boolean): string {
  const suffix = size < 4 ? "" : (signed ? "" : "u") + (size > 4 ? "ll" : "");
  if (value >= 0n) return `${value}${suffix}`;
  // C has no negative literals, and the lowest value has no positive twin.
  return size >= 4 && value === -(1n << BigInt(8 * size - 1)) ? `(${value + 1n}${suffix} - 1)` : `(${value}${suffix})`;
}

function floatLiteral(value: number, size: number): string {
  // `INFINITY` and `NAN` would need <math.h>, which a freestanding target lacks, and whose names may be the crate's too.
  const suffix = size === 4 ? "f" : "";
  if (Number.isNaN(value)) return `__builtin_nan${suffix}("")`;
  if (!Number.isFinite(value)) return `(${value < 0 ? "-" : ""}__builtin_huge_val${suffix}())`;
  let shortest = Math.abs(value);
  for (let digits = 9; size === 4 && digits > 0; digits--) {
    const rounded = Number(Math.abs(value).toPrecision(digits));
    if (Math.fround(rounded) === Math.abs(value)) shortest = rounded;
  }
  const text = String(shortest).replace(/^\d+$/, "$&.0") + suffix;
  return value < 0 || Object.is(value, -0) ? `(-${text})` : text;
}

const ESCAPES: Record<string, string> = { '"': '\\"', "\\": "\\\\", "?": "\\?", "\n": "\\n", "\t": "\\t" };

/**
 * The escapes are octal, since a hexadecimal one would swallow the digits after it. `?` is escaped where it could start
 * a trigraph.
 */
function stringLiteral(bytes: readonly number[]): string {
  const text = Buffer.from(bytes).toString("latin1");
  const escaped = (letter: string): string =>
    ESCAPES[letter] ?? `\\${letter.charCodeAt(0).toString(8).padStart(3, "0")}`;
  return `"${text.replace(/["\\]|(?<=\?)\?|[^ -~]/g, escaped)}"`;
}
