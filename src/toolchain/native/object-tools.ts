// Finds the tools that rewrite object files and pack debug info.

import { findProgram } from "../../base/command.js";
import { findVersioned } from "../c-compiler.js";
import { rustTool } from "../find-rust.js";
import { gnuTriple, isCross, linkStyleOf, type TargetSearch } from "../target.js";
import { matchingLlvmTool, requiredTool, type Tool, toolOf } from "../tool.js";

/** Finds Apple's tool for merging archives. */
export function findLibtool({ host, rust }: TargetSearch): Tool {
  return requiredTool(host, rust, "libtool", findProgram(host, "libtool"));
}

/** Finds a tool that strips Mach-O files: LLVM's `objcopy`, which rustc uses too, or a Mac's own `strip`. */
export function findMachoStripper({ host, rust }: TargetSearch): Tool | undefined {
  const apple = rust.hostTriple.includes("-apple-")
    ? findProgram(host, process.platform === "darwin" ? "/usr/bin/strip" : "strip")
    : undefined;
  const found =
    rustTool(host, rust, "rust-objcopy") ??
    apple ??
    matchingLlvmTool(host, rust, "llvm-objcopy") ??
    findVersioned(host, "llvm-objcopy");
  return found ? toolOf(host, [found]) : undefined;
}

/** Finds a tool that packs split debug info. */
export function findDebugPacker({ host, rust, target }: TargetSearch): Tool | undefined {
  const isDarwin = linkStyleOf(target) === "darwin";
  const name = isDarwin ? "dsymutil" : "llvm-dwp";
  const gnu = (): string | undefined => (isDarwin || isCross(target, rust) ? undefined : findProgram(host, "dwp"));
  const found = matchingLlvmTool(host, rust, name) ?? findVersioned(host, name) ?? gnu();
  return found ? toolOf(host, [found]) : undefined;
}

export function findObjcopy({ host, rust, target }: TargetSearch): Tool {
  const llvm = rustTool(host, rust, "rust-objcopy") ?? findVersioned(host, "llvm-objcopy");
  const gnu = (): string | undefined =>
    findProgram(host, isCross(target, rust) ? `${gnuTriple(target.triple)}-objcopy` : "objcopy");
  // Before release 15, LLVM's objcopy cannot weaken the unique symbols that g++ makes of inline variables.
  const isOld = llvm && Number(host.files.realPath(llvm).match(/\/llvm-?(\d+)\//)?.[1]) < 15;
  return requiredTool(host, rust, "objcopy", (isOld && gnu()) || (llvm ?? gnu()));
}
