import { findProgram } from "../base/command.js";
import { RabiError } from "../base/diagnostic.js";
import { shortDigest } from "../base/digest.js";
import type { Host } from "../base/host.js";
import { programIdentity } from "./c-compiler.js";
import { llvmMajor, rustTool } from "./find-rust.js";
import { installAdvice } from "./install-advice.js";
import type { RustToolchain } from "./rust-toolchain.js";

export interface Tool {
  program: string;
  args: string[];
  identity: string;
}

export function toolOf(host: Host, [program, ...args]: [string, ...string[]]): Tool {
  return { program, args, identity: shortDigest([programIdentity(host, program), args]) };
}

export function requiredTool(host: Host, rust: RustToolchain, name: string, program: string | undefined): Tool {
  if (program) return toolOf(host, [program]);
  throw new RabiError(`cannot find \`${name}\``, {
    hint: installAdvice(name.startsWith("llvm-") ? "llvm" : "binutils", rust.hostTriple),
  });
}

/** Finds one of LLVM's tools in the version that rustc has: from rustup's `llvm-tools`, or under its numbered name. */
export function matchingLlvmTool(host: Host, rust: RustToolchain, name: string): string | undefined {
  return rustTool(host, rust, name) ?? findProgram(host, `${name}-${llvmMajor(rust)}`);
}
