import path from "node:path";
import type { Host } from "../base/host.js";
import { findProgram } from "../base/process.js";
import { findVersioned, namedCommand } from "./c-compiler.js";
import { llvmMajor } from "./find-rust.js";
import { rulesFor } from "./platform-rules.js";
import type { RustToolchain } from "./rust-toolchain.js";
import { gnuTriple, type NativeTarget } from "./target.js";
import { requiredTool, type Tool, toolOf } from "./tool.js";

export interface Archiver extends Tool {
  /** Apple's `ar` has no `D`, no `L` and no response files. */
  apple: boolean;
}

export interface ArchiverSearch {
  host: Host;
  rust: RustToolchain;
  target: NativeTarget;
  /** The value of `AR`. */
  setting: string | undefined;
  clang: string | undefined;
}

export function findArchiver(search: ArchiverSearch): Archiver {
  const { host, rust, target } = search;
  const tool = search.setting ? toolOf(host, namedCommand(host, "`AR`", search.setting)) : defaultArchiver(search);
  const isLlvm = /llvm-ar/.test(path.basename(host.files.realPath(tool.program)));
  return { ...tool, apple: !isLlvm && [rust.hostTriple, target.triple].some((triple) => triple.includes("-apple-")) };
}

function defaultArchiver(search: ArchiverSearch): Tool {
  const { host, rust, target } = search;
  const matching = findProgram(host, `llvm-ar-${llvmMajor(rust)}`);
  const llvm = (): string | undefined => matching ?? findVersioned(host, "llvm-ar");
  if (target.crossLanguageLto) return bitcodeArchiver(search, matching);
  const [own, wanted] = [rulesFor(rust.hostTriple).flavor, rulesFor(target.triple).flavor];
  // A system's `ar` indexes objects of its own format for any machine, and no other. Only LLVM's merges COFF archives.
  if (own === wanted && (own === "elf" || own === "darwin"))
    return requiredTool(host, rust, "ar", findProgram(host, "ar") ?? llvm());
  const gnu = [`${gnuTriple(target.triple)}-ar`, ...(own === wanted ? ["ar"] : [])];
  return requiredTool(host, rust, "llvm-ar", llvm() ?? gnu.map((name) => findProgram(host, name)).find(Boolean));
}

/** Only LLVM's own code can list the symbols in its bitcode. */
function bitcodeArchiver({ host, rust, clang }: ArchiverSearch, llvmAr: string | undefined): Tool {
  const home = path.dirname(host.files.realPath(clang ?? "/"));
  const own = llvmAr ?? findProgram(host, path.join(home, "llvm-ar"));
  const plugin = path.join(home, "..", "lib", "LLVMgold.so");
  const ar = own || !host.files.isFile(plugin) ? undefined : findProgram(host, "ar");
  return ar ? toolOf(host, [ar, "--plugin", plugin]) : requiredTool(host, rust, `llvm-ar-${llvmMajor(rust)}`, own);
}
