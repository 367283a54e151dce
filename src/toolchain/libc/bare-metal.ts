// How GNU's toolchains for bare metal name Rust's targets.

/** Gives the prefix of the target's tools. One toolchain serves a whole family of processors. */
export function bareToolsTriple(triple: string): string | undefined {
  if (/^(arm|thumb)v.*-none-eabi/.test(triple)) return "arm-none-eabi";
  return /^riscv(32|64).*-none-elf$/.test(triple) ? "riscv64-unknown-elf" : undefined;
}

/** Each architecture's folders for the soft and the hard calling convention. They assume no more than Rust's target does. */
const ARM_VARIANTS: Record<string, [soft: string, hard?: string]> = {
  v4t: [""],
  v5te: [""],
  v6m: ["thumb/v6-m/nofp"],
  v7m: ["thumb/v7-m/nofp"],
  v7em: ["thumb/v7e-m/nofp", "thumb/v7e-m+fp/hard"],
  v7a: ["thumb/v7-a/nofp", "thumb/v7-a+fp/hard"],
  v7r: ["thumb/v7/nofp", "thumb/v7-r+fp.sp/hard"],
  "v8m.base": ["thumb/v8-m.base/nofp"],
  "v8m.main": ["thumb/v8-m.main/nofp", "thumb/v8-m.main+fp/hard"],
};

const RISCV_VARIANTS: Record<string, string> = {
  "32i": "rv32i/ilp32",
  "32im": "rv32im/ilp32",
  "32imc": "rv32im/ilp32",
  "32imac": "rv32imac/ilp32",
  "32imafc": "rv32imafc/ilp32f",
  "64imac": "rv64imac/lp64",
};

/** Gives the subfolder of `lib` whose libraries are built for the target's processor. */
export function multilibFolder(triple: string): string | undefined {
  const [, family, architecture = ""] = triple.match(/^(arm|thumb|riscv)([^-]+)-/) ?? [];
  if (family === "riscv") return RISCV_VARIANTS[architecture];
  return ARM_VARIANTS[architecture]?.[triple.endsWith("hf") ? 1 : 0];
}
