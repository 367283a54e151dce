import path from "node:path";
import type { Host } from "../base/host.js";
import type { Instrumentation } from "./instrumentation.js";
import { type LinkFlavor, rulesFor } from "./platform-rules.js";
import type { Probes } from "./probes.js";
import type { RustToolchain } from "./rust-toolchain.js";

/** What the choice of C compiler and linker depends on. */
export interface NativeTarget {
  triple: string;
  /** The release of glibc that its name asks for. */
  glibc?: string | undefined;
  /** The folder with its C library, if the configuration names one. */
  cSysroot?: string | undefined;
  /** Whether it has no operating system. */
  bare: boolean;
  hasStaticRuntime: boolean;
  /** The linker that the configuration names. */
  linker: string | undefined;
  /** Whether C is compiled to bitcode, for the linker to optimise together with Rust. */
  crossLanguageLto: boolean;
  instrumentation?: Instrumentation | undefined;
}

/** What it takes to look for one target's tools. */
export interface TargetSearch {
  host: Host;
  probes: Probes;
  rust: RustToolchain;
  target: NativeTarget;
}

export function isCross({ triple }: Pick<NativeTarget, "triple">, { hostTriple }: RustToolchain): boolean {
  return triple !== hostTriple;
}

/** Whether the user has chosen the target's C library. The target then gets none of this machine's, whatever its triple. */
export function choosesCLibrary({ glibc, cSysroot }: Pick<NativeTarget, "glibc" | "cSysroot">): boolean {
  return glibc !== undefined || cSysroot !== undefined;
}

/** Whether this machine's headers and libraries are of no use to the target. */
export function hasOwnLibraries(
  target: Pick<NativeTarget, "triple" | "glibc" | "cSysroot">,
  rust: RustToolchain,
): boolean {
  return isCross(target, rust) || choosesCLibrary(target);
}

/** The language of a link line. `elf-direct`, `msvc` and `wasm` go to the linker itself; the rest to a C compiler. */
export type LinkStyle = LinkFlavor | "elf-direct";

export function linkStyleOf({ triple, bare, linker }: NativeTarget): LinkStyle {
  const { flavor } = rulesFor(triple);
  const direct = linker === undefined ? bare : /(^|-)(ld|lld|link)(\.\w+)*(-\d+)?$/.test(path.basename(linker));
  return flavor === "elf" && direct ? "elf-direct" : flavor;
}

/** The parts of rustc's description of a target that rabi reads. */
interface TargetSpec {
  "llvm-target"?: string;
  "llvm-abiname"?: string;
  features?: string;
  "disable-redzone"?: boolean;
  "c-enum-min-bits"?: number;
  metadata?: { std?: boolean | null };
}

export async function targetSpec(probes: Probes, rust: RustToolchain, triple: string): Promise<TargetSpec> {
  const { succeeded, stdout } = await probes.ask({
    program: rust.rustc,
    args: ["-Zunstable-options", "--print", "target-spec-json", "--target", triple],
    env: { ...rust.env, RUSTC_BOOTSTRAP: "1" },
    watch: path.isAbsolute(triple) ? [triple] : [],
    given: rust.identity,
  });
  return succeeded ? (JSON.parse(stdout) as TargetSpec) : {};
}

/** Gives the flags that make clang compile for the machine that rustc does, with the same calling convention. */
export function clangTargetFlags({ triple, bare }: NativeTarget, spec: TargetSpec): string[] {
  const forCore = (option: string, value: string): string[] => ["-Xclang", option, "-Xclang", value];
  const riscv = triple.match(/^riscv(32|64)([a-z]+)/);
  const abi = spec["llvm-abiname"];
  return [
    `--target=${rulesFor(triple).flavor === "mingw" ? gnuTriple(triple) : (spec["llvm-target"] ?? triple)}`,
    ...(riscv ? [`-march=rv${riscv[1]}${riscv[2]}`, ...(abi ? [`-mabi=${abi}`] : [])] : []),
    // Elsewhere clang's defaults agree with rustc's, but a bare target may have no floating point or vectors.
    ...(bare && !riscv
      ? (spec.features?.split(",") ?? []).flatMap((feature) => forCore("-target-feature", feature))
      : []),
    ...(bare ? ["-ffreestanding"] : []),
    ...(spec["disable-redzone"] ? ["-mno-red-zone"] : []),
    ...(spec["c-enum-min-bits"] === 8 ? ["-fshort-enums"] : []),
  ];
}

/** Gives the name that GNU's tools and Debian's folders have for a target. */
export function gnuTriple(triple: string): string {
  const [written = "", ...rest] = triple.split("-");
  const arch = written.replace(/^(arm|thumb)v.*/, "arm").replace(/^(riscv\d+).*/, "$1");
  if (rulesFor(triple).flavor === "mingw") return `${arch}-w64-mingw32`;
  return [arch, ...rest.filter((part) => part !== "unknown" && part !== "pc")].join("-");
}
