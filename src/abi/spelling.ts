// How to write a type in another language, for a hint. Sizes never come from these names.
import { essence } from "./compare/shapes.js";
import type { Language } from "./source.js";
import { type FunctionType, type IntegerType, shortName, type Type, unaliased } from "./types.js";

const RUST_NAMES = new Map(
  Object.entries({
    char: "c_char",
    "signed char": "c_schar",
    "unsigned char": "c_uchar",
    short: "c_short",
    "unsigned short": "c_ushort",
    int: "c_int",
    "unsigned int": "c_uint",
    long: "c_long",
    "unsigned long": "c_ulong",
    "long long": "c_longlong",
    "unsigned long long": "c_ulonglong",
    size_t: "usize",
    uintptr_t: "usize",
    ssize_t: "isize",
    intptr_t: "isize",
    ptrdiff_t: "isize",
  }),
);

/** `type` comes from `from`, and is to be written in `to`. */
export function spell(type: Type, from: Language, to: Language): string {
  if (to === "LLVM IR") return inLlvm(type);
  if ((from === "Rust") === (to === "Rust") && from !== "LLVM IR") return shortName(type);
  return to === "Rust" ? inRust(type) : inC(type, "");
}

/** Gives a whole declaration. */
export function spellFunction(
  name: string,
  type: FunctionType,
  names: readonly string[],
  from: Language,
  to: Language,
): string {
  const parameters = (type.parameters ?? []).map((parameter, index) => {
    const spelled = spell(parameter, from, to);
    return to === "Rust" ? `${names[index]?.replace(/^_+/, "") || "_"}: ${spelled}` : spelled;
  });
  const list = [...parameters, ...(type.variadic ? ["..."] : [])].join(", ");
  const result = spell(type.result, from, to);
  if (to === "Rust") return `fn ${name}(${list})${returnsNothing(type) ? "" : ` -> ${result}`};`;
  return to === "LLVM IR" ? `declare ${result} @${name}(${list})` : `${result} ${name}(${list || "void"});`;
}

function returnsNothing({ result }: FunctionType): boolean {
  return unaliased(result).kind === "void" && result.name !== "!";
}

function bareName(type: Type): string {
  return shortName(type).replace(/^(const |struct |union |enum )+/, "");
}

function inRust(type: Type): string {
  const usual = RUST_NAMES.get(type.name);
  if (usual) return usual;
  switch (type.kind) {
    case "alias": {
      const bare = unaliased(type);
      if (bare.kind === "integer" && /^u?int\d+_t$/.test(type.name)) return rustInteger(bare);
      return "fields" in bare || bare.kind === "opaque" ? bareName(type) : inRust(type.target);
    }
    case "void":
      return "c_void";
    case "integer":
      return rustInteger(type);
    case "enum":
      return type.size === 4 ? "c_int" : `i${8 * type.size}`;
    case "float":
      return `f${8 * type.size}`;
    case "array":
      return `[${inRust(type.element)}; ${type.count}]`;
    case "pointer": {
      const target = unaliased(type.target);
      if (target.kind === "function") return `Option<${inRust(target)}>`;
      return `*${type.constant ? "const" : "mut"} ${inRust(type.target)}`;
    }
    case "function": {
      const list = [...(type.parameters ?? []).map(inRust), ...(type.variadic ? ["..."] : [])].join(", ");
      return `unsafe extern "${type.convention ?? "C"}" fn(${list})${returnsNothing(type) ? "" : ` -> ${inRust(type.result)}`}`;
    }
    default:
      return bareName(type);
  }
}

function rustInteger({ boolean, signed, size }: IntegerType): string {
  return boolean ? "bool" : `${signed === false ? "u" : "i"}${8 * size}`;
}

function inC(type: Type, declarator: string): string {
  const around = (base: string): string => `${base} ${declarator}`.trim();
  const bare = essence(type);
  switch (bare.kind) {
    case "void":
      return around("void");
    case "integer":
      if (/^[ui]size$/.test(bare.name)) return around(bare.signed ? "ptrdiff_t" : "size_t");
      return around(bare.boolean ? "bool" : `${bare.signed === false ? "u" : ""}int${8 * bare.size}_t`);
    case "enum":
      return around(`int${8 * bare.size}_t`);
    case "float":
      return around(bare.size === 4 ? "float" : "double");
    case "array":
      return inC(bare.element, `${declarator}[${bare.count}]`);
    case "pointer": {
      const { kind } = unaliased(bare.target);
      const spelled = inC(bare.target, kind === "function" || kind === "array" ? `(*${declarator})` : `*${declarator}`);
      return bare.constant && kind !== "pointer" ? `const ${spelled}` : spelled;
    }
    case "function":
      return inC(
        bare.result,
        `${declarator}(${bare.parameters?.map((parameter) => inC(parameter, "")).join(", ") || "void"})`,
      );
    default:
      return around(`${bare.kind === "union" ? "union" : "struct"} ${bareName(bare)}`);
  }
}

function inLlvm(type: Type): string {
  const bare = essence(type);
  if (bare.kind === "integer" || bare.kind === "enum")
    return bare.kind === "integer" && bare.boolean ? "i1" : `i${8 * bare.size}`;
  if (bare.kind === "float") return bare.size === 4 ? "float" : "double";
  if (bare.kind === "array") return `[${bare.count} x ${inLlvm(bare.element)}]`;
  return bare.kind === "pointer" ? "ptr" : bare.kind === "void" ? "void" : `%${bareName(bare)}`;
}
