import path from "node:path";
import { findProgram } from "../base/command.js";
import { findVersioned, namedCommand } from "./c-compiler.js";
import { llvmMajor } from "./find-rust.js";
import { type MsvcToolset, msvcTool, msvcVariables } from "./msvc/toolset.js";
import { rulesFor } from "./platform-rules.js";
import { gnuTriple, type TargetSearch } from "./target.js";
import { requiredTool, type Tool, toolOf } from "./tool.js";

export interface Archiver extends Tool {
  /** Apple's `ar` has no `D`, no `L` and no response files. Microsoft's `lib` has options of its own. */
  kind: "gnu" | "apple" | "microsoft";
  env: Record<string, string>;
}

interface ArchiverSearch extends TargetSearch {
  toolset: MsvcToolset | undefined;
  /** The value of `AR`. */
  setting: string | undefined;
  clang: string | undefined;
}

export function findArchiver(search: ArchiverSearch): Archiver {
  const { host, rust, target, toolset, setting } = search;
  const microsoft = target.crossLanguageLto ? undefined : msvcTool(host, toolset, setting ?? "lib");
  const command: [string, ...string[]] | undefined = microsoft
    ? [microsoft]
    : setting
      ? namedCommand(host, "`AR`", setting)
      : undefined;
  const tool = command ? toolOf(host, command) : defaultArchiver(search);
  // `llvm-lib` is a link to `llvm-ar`, which goes by the name that it is called.
  if (/^(llvm-)?lib(-\d+)?(\.exe)?$/i.test(path.basename(tool.program)))
    return { ...tool, kind: "microsoft", env: msvcVariables(host, toolset) };
  const isLlvm = /llvm-ar/.test(path.basename(host.files.realPath(tool.program)));
  const isApple = !isLlvm && [rust.hostTriple, target.triple].some((triple) => triple.includes("-apple-"));
  return { ...tool, kind: isApple ? "apple" : "gnu", env: {} };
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
