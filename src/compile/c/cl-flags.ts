// The options of `cl.exe` and `clang-cl`, to and from those of clang and gcc.

import { RabiError } from "../../base/diagnostic.js";
import type { Platform, Profile } from "../../resolve/unit.js";
import { hasStaticRuntime } from "../../toolchain/cfg.js";
import type { ClDriver } from "../../toolchain/msvc/cl-driver.js";

/**
 * Gives the flags that every compile gets. rustc never links the debugging form of the C runtime, so C is not compiled
 * for it either.
 */
export function clBaseFlags({ family }: ClDriver, platform: Platform): string[] {
  const strict = family === "clang-cl" ? ["-Werror=unknown-argument"] : [];
  return ["-nologo", hasStaticRuntime(platform) ? "-MT" : "-MD", ...strict];
}

/** `-Z7` keeps the debug info in the object, where the cache and the linker find it. */
export function clProfileFlags({ optLevel, debug, debugAssertions, crossLanguageLto }: Profile): string[] {
  return [
    optLevel === "0" ? "-Od" : /^[23]$/.test(optLevel) ? "-O2" : "-O1",
    ...(debug === "0" ? [] : ["-Z7"]),
    ...(debugAssertions ? [] : ["-DNDEBUG"]),
    ...(crossLanguageLto ? ["-flto=thin"] : []),
    ...["-Gy", "-Gw", "-Brepro"],
  ];
}

/**
 * Gives the last arguments of a compile. The source's name is joined to its option, since a name that starts with `/`
 * would be taken for an option.
 */
export function clFileArguments(language: string, source: string, object: string): string[] {
  return ["-c", `-Fo${object}`, `${language === "c++" ? "-Tp" : "-Tc"}${source}`];
}

/** Options of clang and gcc that take the next word. */
const WITH_VALUE = /^-(D|U|I|include|isystem|iquote|idirafter|Xclang|mllvm)$/;
/**
 * Matches options that only clang and gcc have. Those of `cl.exe` with the same first letter go on with a colon or a
 * capital.
 */
const GNU_ONLY = /^-(std=|f[a-z][^:]*$|m[a-z]|g|W[a-z]|O(0|3|g|z|fast)$|pedantic|pthread$|-?param|-coverage$)/;

/** A user's flags may be in either spelling, so that one manifest serves all compilers. */
export function asClFlags({ family }: ClDriver, flags: readonly string[]): string[] {
  return withValues(flags, WITH_VALUE).flatMap(([flag, value]) => {
    const words = value === undefined ? [flag] : [flag, value];
    const [, option, attached = value ?? ""] = flag.match(/^-(include|isystem|iquote|idirafter)(.+)?$/s) ?? [];
    if (option === "include") return [`-FI${attached}`];
    // To these compilers `-Wall` means every warning that they have.
    if (flag === "-Wall" || flag === "-Wextra") return ["-W4"];
    // The C runtime always has threads, and all code is relocatable.
    if (/^-(pthread|f(pic|PIC|pie|PIE))$/.test(flag)) return [];
    if (option) return [family === "clang-cl" && option !== "iquote" ? `-imsvc${attached}` : `-I${attached}`];
    if (!GNU_ONLY.test(flag) || flag === "-mllvm" || /^-guard:/.test(flag)) return words;
    return family === "clang-cl" ? [/^-W/.test(flag) ? flag : `-clang:${flag}`] : forMicrosoft(flag);
  });
}

const EQUIVALENTS: Record<string, string[]> = {
  "-Werror": ["-WX"],
  "-O0": ["-Od"],
  "-O3": ["-O2"],
  "-Oz": ["-O1"],
  "-g": ["-Z7"],
  "-funsigned-char": ["-J"],
  "-fno-rtti": ["-GR-"],
  "-fno-exceptions": ["-EHs-c-"],
  "-ffast-math": ["-fp:fast"],
  "-fopenmp": ["-openmp"],
  "-fsanitize=address": ["-fsanitize=address"],
  "-mavx": ["-arch:AVX"],
  "-mavx2": ["-arch:AVX2"],
  "-mavx512f": ["-arch:AVX512"],
};
/** These ask for what `cl.exe` does anyway, or only choose among warnings. */
const NEEDLESS =
  /^-(W|pedantic|f(no-strict-aliasing|signed-char|visibility=hidden|exceptions|rtti|ms-extensions)$|ms?sse[\d.]+$)/;
const STANDARDS: Record<string, string[]> = {
  ...Object.fromEntries(["89", "90", "++98", "++03", "++11"].map((old) => [old, []])),
  ...Object.fromEntries(["11", "17", "++14", "++17", "++20"].map((same) => [same, [`-std:c${same}`]])),
  "99": ["-std:c11"],
  "18": ["-std:c17"],
  "23": ["-std:clatest"],
  "++23": ["-std:c++latest"],
};

/** `cl.exe` would pass over an unknown option, and the code would not be what was asked for. */
function forMicrosoft(flag: string): string[] {
  const standard = STANDARDS[flag.match(/^-std=(?:c|gnu)(.*)$/)?.[1] ?? ""];
  const known = EQUIVALENTS[flag] ?? standard ?? (NEEDLESS.test(flag) ? [] : undefined);
  if (known) return known;
  throw new RabiError(`\`cl.exe\` has no option like \`${flag}\``, {
    hint: `give it only under \`target.'cfg(not(target_env = "msvc"))'\`, or set \`CC=clang-cl\``,
  });
}

/** Options of `cl.exe` that change what a declaration means, each with clang's for it. */
const MEANINGS: [RegExp, (value: string) => string[]][] = [
  [/^D(.+)/s, (macro) => [`-D${macro.replace(/^(\w+)#/, "$1=")}`]],
  [/^([UI].+)/s, (option) => [`-${option}`]],
  [/^FI(.+)/s, (file) => ["-include", file]],
  [/^(?:imsvc|external:I)(.+)/s, (folder) => ["-isystem", folder]],
  [/^clang:(.+)/s, (flag) => [flag]],
  [/^std:(.+)/, (name) => [`-std=${name.replace("++latest", "++2b").replace("latest", "2x")}`]],
  [/^M([DT])d?$/, (kind) => ["-D_MT", kind === "D" ? "-D_DLL" : "-U_DLL"]],
  [/^J$/, () => ["-funsigned-char"]],
  [/^Zp(\d*)$/, (bytes) => [`-fpack-struct=${bytes || 1}`]],
  [/^Zc:wchar_t-$/, () => ["-Xclang", "-fno-wchar"]],
  [/^arch:(AVX\d*)$/, (name) => [`-m${name.toLowerCase().replace("512", "512f")}`]],
  [/^Gv$/, () => ["-Xclang", "-fdefault-calling-conv=vectorcall"]],
];
const X86_CONVENTIONS: Record<string, string> = { Gz: "stdcall", Gr: "fastcall" };

/** Gives the flags with which clang sees the same declarations as a compile with these arguments. */
export function asClangFlags(args: readonly string[], isX86: boolean): string[] {
  return withValues(args, /^[-/](D|U|I|FI|imsvc|external:I|Xclang|mllvm)$/).flatMap(([flag, value = ""]) => {
    if (flag === "-Xclang") return [flag, value];
    const option = /^[-/]/.test(flag) ? flag.slice(1) + value : "";
    const convention = isX86 && X86_CONVENTIONS[option];
    if (convention) return ["-Xclang", `-fdefault-calling-conv=${convention}`];
    for (const [pattern, meaning] of MEANINGS) {
      const match = option.match(pattern);
      if (match) return meaning(match[1] ?? "");
    }
    return [];
  });
}

function withValues(flags: readonly string[], takesValue: RegExp): [flag: string, value: string | undefined][] {
  const rest = [...flags];
  const pairs: [string, string | undefined][] = [];
  for (let flag = rest.shift(); flag !== undefined; flag = rest.shift())
    pairs.push([flag, takesValue.test(flag) ? rest.shift() : undefined]);
  return pairs;
}
