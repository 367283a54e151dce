// The compilers and flags that another build is given, so that its code suits the rest of the program.

import path from "node:path";
import { findProgram } from "../../base/command.js";
import type { Unit } from "../../resolve/unit.js";
import { clangMajor } from "../../toolchain/c-compiler.js";
import type { CLibrary } from "../../toolchain/libc/model.js";
import { type AnyDriver, isCl } from "../../toolchain/msvc/cl-driver.js";
import type { BuildContext } from "../context.js";
import { platformFlags } from "./action.js";

export interface CompilerSettings {
  program: string;
  /** These words belong to the command in every run, links included: the target, or the compiler behind a launcher. */
  args: string[];
  /** The profile, the sanitizer and the user's `CFLAGS` or `CXXFLAGS`. */
  flags: string[];
  identity: string;
}

export interface ToolchainSettings {
  c: CompilerSettings;
  /** This command also links the C++ library. */
  cxx: CompilerSettings;
  archiver: string[];
  /** The C library that the compilers are led to, if they would otherwise take this machine's or have none. */
  library: CLibrary | undefined;
}

export async function toolchainSettings(
  context: BuildContext,
  built: Pick<Unit, "platform" | "profile">,
): Promise<ToolchainSettings> {
  const tools = context.tools(built.platform);
  const settingsOf = async (language: "c" | "c++"): Promise<CompilerSettings> => {
    const driver = await tools.compiler(language);
    const flags = platformFlags(context, built, driver, language, tools.environmentFlags(language));
    // The same flags compile the build's assembly, in whose DWARF 5 clang 14 leaves the checkout's path.
    const dwarf = driver.family === "clang" && clangMajor(driver) === "14" ? ["-fdebug-default-version=4"] : [];
    return {
      ...(language === "c" ? { program: driver.program, args: driver.args } : asCxxDriver(context, driver)),
      flags: [...dwarf, ...flags.filter((flag) => !flag.startsWith("-fdiagnostics-color"))],
      identity: driver.identity,
    };
  };
  const [c, cxx] = await Promise.all([settingsOf("c"), settingsOf("c++")]);
  const { program, args } = tools.archiver();
  return { c, cxx, archiver: [program, ...args], library: (await tools.compiler("c")).library };
}

const CXX_NAMES: Record<string, string> = { clang: "clang++", gcc: "g++", cc: "c++" };

/** rabi compiles C++ with the C driver and names the C++ library itself, which another build would not do. */
function asCxxDriver({ host }: BuildContext, driver: AnyDriver): Pick<CompilerSettings, "program" | "args"> {
  const sibling = (word: string): string | undefined => {
    const renamed = word.replace(
      /(?<![^-/\\])(clang|gcc|cc)(?=(-[\d.]+)?(\.exe)?$)/,
      (name) => CXX_NAMES[name] ?? name,
    );
    return renamed === word ? undefined : findProgram(host, renamed);
  };
  const words = [driver.program, ...driver.args];
  // In `ccache gcc -m32`, the compiler is the last word before the flags.
  const flagsAt = words.findIndex((word) => word.startsWith("-"));
  const at = (flagsAt < 0 ? words.length : flagsAt) - 1;
  const renamed = isCl(driver) ? undefined : sibling(words[at] ?? "");
  const lacksMode = !renamed && driver.family === "clang" && !path.basename(words[at] ?? "").includes("++");
  const [program = driver.program, ...args] = renamed ? words.with(at, renamed) : words;
  return { program, args: lacksMode ? [...args, "--driver-mode=g++"] : args };
}

/**
 * Gives `CC`, `CFLAGS` and the like. Scripts split such values at spaces and know no quotes, so a prefix map for a
 * folder with a space is left out. An object then names its checkout, and is shared with no other.
 */
export function compilerVariables({ c, cxx, archiver }: ToolchainSettings): Record<string, string> {
  const flagsOf = ({ flags }: CompilerSettings): string =>
    flags.filter((flag) => !/^-ffile-prefix-map=.*[\s"'$&();`]/.test(flag)).join(" ");
  return {
    CC: [c.program, ...c.args].join(" "),
    CXX: [cxx.program, ...cxx.args].join(" "),
    AR: archiver.join(" "),
    CFLAGS: flagsOf(c),
    CXXFLAGS: flagsOf(cxx),
  };
}
