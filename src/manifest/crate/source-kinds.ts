import path from "node:path";

export interface SourceKind {
  language: "c" | "c++" | "assembly" | "llvm-ir";
  /** The C compiler's `-x` name for it, or "nasm" for what nasm assembles. */
  dialect: string;
}

const CXX: SourceKind = { language: "c++", dialect: "c++" };
const KINDS = new Map<string, SourceKind>([
  [".c", { language: "c", dialect: "c" }],
  ...[".cc", ".cpp", ".cxx", ".c++", ".C"].map((extension): [string, SourceKind] => [extension, CXX]),
  [".s", { language: "assembly", dialect: "assembler" }],
  [".S", { language: "assembly", dialect: "assembler-with-cpp" }],
  [".sx", { language: "assembly", dialect: "assembler-with-cpp" }],
  [".asm", { language: "assembly", dialect: "nasm" }],
  [".ll", { language: "llvm-ir", dialect: "ir" }],
]);

export const SOURCE_EXTENSIONS = [...KINDS.keys()];

/** Gives undefined for Rust, for a header, and for whatever else no C compiler or assembler takes. */
export function sourceKindOf(file: string): SourceKind | undefined {
  return KINDS.get(path.extname(file));
}

export function isHeader(file: string): boolean {
  return /\.(h|hh|hpp|hxx|h\+\+)$/.test(file);
}
