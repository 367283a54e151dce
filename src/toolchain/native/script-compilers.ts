// Which C compiler a build script uses, and the environment variables by which rabi leads the `cc` crate to another.

import path from "node:path";
import { findProgram } from "../../base/command.js";
import { type CDriver, findVersioned, splitWords } from "../c-compiler.js";
import { llvmMajor } from "../find-rust.js";
import { instrumentingCFlags, instrumentingVariables } from "../instrumentation.js";
import { isCl } from "../msvc/cl-driver.js";
import { isLtoFlag } from "../runtime-flags.js";
import { choosesCLibrary, gnuTriple, hasOwnLibraries, isCross } from "../target.js";
import { type Compilers, ignoreUsersError } from "./compilers.js";

/** Gives the compiler that a build script most likely uses: `CC`, else the one that rabi leads it to, else `cc`. */
export async function scriptCompiler(compilers: Compilers): Promise<CDriver> {
  const named = await compilers.named("CC");
  if (named) return compilers.withGnuOptions(named, "driving a link");
  const program = clangForScripts(compilers) ?? compilers.gcc(["cc", "gcc"]);
  const isUsual = program && !choosesCLibrary(compilers.search.target);
  return isUsual ? compilers.identify([program]) : compilers.defaultDriver();
}

/** Whether the C that build scripts compile can be instrumented for coverage. That needs a clang of rustc's LLVM. */
export function coversScripts(compilers: Compilers): boolean {
  const { host, rust } = compilers.search;
  const [named] = splitWords(compilers.variable("CC"));
  const program = named ? findProgram(host, named) : compilers.clang();
  if (!program || !path.basename(program).includes("clang")) return false;
  const prefix = path.join(host.files.realPath(program), "..", "..");
  return ["lib", "lib64"].some((lib) => host.files.isFolder(path.join(prefix, lib, "clang", llvmMajor(rust))));
}

/** Gives the variables that lead the `cc` crate to the right compiler and flags, where its own choice would not do. */
export async function scriptVariables(compilers: Compilers): Promise<Record<string, string>> {
  const { host, rust, target } = compilers.search;
  const given = (name: string): string | undefined => compilers.variable(name);
  const clang = clangForScripts(compilers);
  const [c, cxx] = await Promise.all([driverToLead(compilers, "CC"), driverToLead(compilers, "CXX")]);
  const { perTarget, plain } = await compilers.library.forScripts(c, cxx, given);
  const chosen = {
    CC: clang,
    CXX: given("CXX") ? undefined : clang,
    AR: clang && isCross(target, rust) && !given("AR") ? findVersioned(host, "llvm-ar") : undefined,
    CFLAGS: withAddedFlags(compilers, "CFLAGS", clang ?? given("CC") ?? "cc"),
    CXXFLAGS: withAddedFlags(compilers, "CXXFLAGS", given("CXX") ?? clang ?? "c++"),
    ...perTarget,
  };
  const nameFor = (name: string): string => {
    const exact = `${name}_${target.triple}`;
    return host.env[exact] ? exact : exact.replace(/[-.]/g, "_");
  };
  const entries = Object.entries(chosen).flatMap(([name, value]) => (value ? [[nameFor(name), value]] : []));
  return { ...Object.fromEntries(entries), ...instrumentingVariables(target.instrumentation), ...plain };
}

/** Scripts are led to clang if no gcc for the target is installed, or if all C must be instrumented alike. */
function clangForScripts(compilers: Compilers): string | undefined {
  const { host, rust, target } = compilers.search;
  const cross = isCross(target, rust);
  if (!(cross || target.instrumentation) || compilers.variable("CC")) return undefined;
  // The `cc` crate finds Microsoft's compiler by itself.
  if (compilers.toolset() && !target.instrumentation) return undefined;
  const hasGcc = cross && findProgram(host, `${gnuTriple(target.triple)}-gcc`);
  return hasGcc && !target.instrumentation?.coverage ? undefined : compilers.clang();
}

/** Gives the compiler that a script would get by `variable`, if that one may have to be led to the target's C library. */
async function driverToLead(compilers: Compilers, variable: "CC" | "CXX"): Promise<CDriver | undefined> {
  const { rust, target } = compilers.search;
  if (!hasOwnLibraries(target, rust)) return undefined;
  const isChosen = choosesCLibrary(target);
  if (!isChosen && !clangForScripts(compilers) && !compilers.variable(variable)) return undefined;
  const found = compilers.forLanguage(variable === "CC" ? "c" : "c++");
  // Most scripts compile nothing, and must run without a compiler.
  const driver = await (isChosen ? found : found.catch(ignoreUsersError));
  return driver && !isCl(driver) ? driver : undefined;
}

/** Gives the user's value of the variable `name` with rabi's flags after it, or undefined if there are none to add. */
function withAddedFlags(compilers: Compilers, name: string, compiler: string): string | undefined {
  const { host, target } = compilers.search;
  const given = compilers.variable(name);
  const isClang = (): boolean =>
    splitWords(compiler).some((word) =>
      path.basename(host.files.realPath(findProgram(host, word) ?? word)).includes("clang"),
    );
  const { sanitize, coverage } = target.instrumentation ?? {};
  const added = [
    // rustc cannot index gcc's objects for LTO unless they hold machine code too.
    ...(splitWords(given).some(isLtoFlag) && !target.triple.includes("-apple-") && !isClang()
      ? ["-ffat-lto-objects"]
      : []),
    ...instrumentingCFlags({ sanitize, coverage: coverage && coversScripts(compilers) }),
  ];
  return added.length > 0 ? [given, ...added].filter(Boolean).join(" ") : undefined;
}
