// What a build script is told of the C compiler, in the variables that the `cc` crate reads.

import path from "node:path";
import type { Host } from "../base/host.js";
import { findProgram } from "../base/process.js";
import { findVersioned, splitWords } from "./c-compiler.js";
import { instrumentingCFlags, instrumentingVariables } from "./instrumentation.js";
import { isLtoFlag } from "./runtime-flags.js";
import { gnuTriple, type NativeTarget } from "./target.js";

export interface ScriptCompilers {
  host: Host;
  target: NativeTarget;
  cross: boolean;
  /** The clang that the workspace's own C would get. */
  clang(): string | undefined;
  /** Whether there is a clang of rustc's LLVM, which coverage needs. */
  hasMatchingClang(): boolean;
  /** A variable such as `CC`, in whichever spelling counts for the target. */
  variable(name: string): string | undefined;
}

/** The clang that scripts are led to: for a machine that has no gcc here, and where all C must be instrumented alike. */
export function clangForScripts({ host, target, cross, clang, variable }: ScriptCompilers): string | undefined {
  if (!(cross || target.instrumentation) || variable("CC")) return undefined;
  const hasGcc = cross && findProgram(host, `${gnuTriple(target.triple)}-gcc`);
  return hasGcc && !target.instrumentation?.coverage ? undefined : clang();
}

/** `forLibrary` holds the variables that lead to the target's C library, under their plain names. */
export function scriptVariables(
  compilers: ScriptCompilers,
  forLibrary: Record<string, string>,
): Record<string, string> {
  const { host, target, cross, variable } = compilers;
  const clang = clangForScripts(compilers);
  const ar = clang && cross && !variable("AR") ? findVersioned(host, "llvm-ar") : undefined;
  const chosen = {
    CC: clang,
    CXX: variable("CXX") ? undefined : clang,
    AR: ar,
    CFLAGS: withAddedFlags(compilers, "CFLAGS", clang ?? variable("CC") ?? "cc"),
    CXXFLAGS: withAddedFlags(compilers, "CXXFLAGS", variable("CXX") ?? clang ?? "c++"),
    ...forLibrary,
  };
  const nameFor = (name: string): string => {
    const exact = `${name}_${target.triple}`;
    return host.env[exact] ? exact : exact.replace(/[-.]/g, "_");
  };
  const entries = Object.entries(chosen).flatMap(([name, value]) => (value ? [[nameFor(name), value]] : []));
  return { ...Object.fromEntries(entries), ...instrumentingVariables(target.instrumentation) };
}

/** Undefined when there is nothing to add. */
function withAddedFlags(
  { host, target, variable, hasMatchingClang }: ScriptCompilers,
  name: string,
  compiler: string,
): string | undefined {
  const given = variable(name);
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
    ...instrumentingCFlags({ sanitize, coverage: coverage && hasMatchingClang() }),
  ];
  return added.length > 0 ? [given, ...added].filter(Boolean).join(" ") : undefined;
}
