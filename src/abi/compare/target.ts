// What the comparison must know of a target's calling conventions.
import { cfgValue } from "../../toolchain/cfg.js";
import { type Type, unaliased } from "../types.js";

export interface AbiTarget {
  /** As `cfg(target_arch)`, `cfg(target_os)`, `cfg(target_vendor)` and `cfg(target_abi)` have them. */
  arch: string;
  os: string;
  vendor: string;
  abi: string;
  bigEndian: boolean;
}

/** `cfg` has the lines of `rustc --print cfg`. */
export function abiTarget(cfg: readonly string[]): AbiTarget {
  const value = (key: string): string => cfgValue({ cfg }, `target_${key}`) ?? "";
  return {
    arch: value("arch"),
    os: value("os"),
    vendor: value("vendor"),
    abi: value("abi"),
    bigEndian: value("endian") === "big",
  };
}

export function isWindows({ os }: AbiTarget): boolean {
  return os === "windows" || os === "uefi" || os === "cygwin";
}

export function hasX87LongDouble({ arch, os }: AbiTarget): boolean {
  return arch.startsWith("x86") && os !== "android";
}

/** Gives one name for all the spellings that mean the same on this target. */
export function plainConvention(written: string, target: AbiTarget): string {
  const name = written.replace(/-unwind$/, "");
  const { arch } = target;
  switch (name) {
    case "cdecl":
      return "C";
    case "system":
      return arch === "x86" && target.os === "windows" ? "stdcall" : "C";
    case "stdcall":
    case "fastcall":
    case "thiscall":
      return arch === "x86" ? name : "C";
    case "efiapi":
      return plainConvention(arch === "x86_64" ? "win64" : arch === "arm" ? "aapcs" : "C", target);
    case "win64":
      return isWindows(target) ? "C" : name;
    case "sysv64":
      return isWindows(target) ? name : "C";
    case "aapcs":
      return target.abi.endsWith("hf") ? name : "C";
    default:
      return name;
  }
}

const INTEGER = "in integer registers";
const FLOAT = "in floating-point registers";

/**
 * How a value travels, as far as two types of one size and layout can differ in it: a byte array that stands for
 * floats, or a struct around one number.
 */
export function passing(type: Type, isResult: boolean, target: AbiTarget): string {
  const bare = unaliased(type);
  const { kind, size } = bare;
  // Such a result goes through the caller's memory, as any large one does.
  const isInMemoryAnyway = isResult && (size > 16 || target.arch === "x86");
  if ("indirect" in bare && bare.indirect && !isInMemoryAnyway)
    return "by its address (it is not trivial to copy or destroy)";
  const isAggregate = ["struct", "union", "array", "variants"].includes(kind);
  if (!isAggregate) {
    return kind === "float" && (target.arch === "x86" ? isResult : hasFloatRegisters(target)) ? FLOAT : INTEGER;
  }
  if (target.arch === "x86") {
    const returnsInRegisters = isWindows(target) || target.vendor === "apple" || /bsd/.test(target.os);
    return isResult && !returnsInRegisters ? "in memory" : INTEGER;
  }
  if (size > 64 || !hasFloatRegisters(target)) return INTEGER;
  const leaves = leavesOf(type, 0);
  // gcc lists no members for a transparent union.
  if (leaves.length === 0) return INTEGER;
  const allFloat = (from: number, to: number): boolean =>
    leaves.every(({ offset, isFloat }) => isFloat || offset < from || offset >= to);
  if (target.arch === "x86_64") {
    if (isWindows(target) || size > 16) return INTEGER;
    const [low, high] = [allFloat(0, 8), size > 8 ? allFloat(8, 16) : allFloat(0, 8)];
    if (low === high) return low ? FLOAT : INTEGER;
    return low
      ? "half in a floating-point and half in an integer register"
      : "half in an integer and half in a floating-point register";
  }
  const offsets = new Set(leaves.map(({ offset }) => offset));
  return allFloat(0, size) && offsets.size <= 4 ? FLOAT : INTEGER;
}

function hasFloatRegisters({ arch, abi }: AbiTarget): boolean {
  return arch === "arm" ? abi.endsWith("hf") : abi !== "softfloat";
}

function leavesOf(type: Type, offset: number): { offset: number; isFloat: boolean }[] {
  const bare = unaliased(type);
  if (bare.size === 0) return [];
  switch (bare.kind) {
    case "struct":
    case "union":
      return bare.fields.flatMap((field) => leavesOf(field.type, offset + field.offset));
    case "variants":
      return [...(bare.tag ? [bare.tag] : []), ...bare.variants.flatMap(({ fields }) => fields)].flatMap((field) =>
        leavesOf(field.type, offset + field.offset),
      );
    case "array":
      return Array.from({ length: bare.count }, (_, index) =>
        leavesOf(bare.element, offset + index * bare.element.size),
      ).flat();
    default:
      return [{ offset, isFloat: bare.kind === "float" }];
  }
}
