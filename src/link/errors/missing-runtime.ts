// Causes that leave many symbols undefined at once, and are better named than listed.

import { readFileSync } from "node:fs";
import { type Diagnostic, diagnostic } from "../../base/diagnostic.js";
import { statOf } from "../../base/files/stamp.js";
import type { SymbolComplaint } from "./linker-output.js";

interface Runtime {
  name: string;
  symbols: RegExp;
  hint: string;
}

const withFlag = (flag: string): string =>
  `add \`${flag}\` to \`link-args\`, or have the build script print \`cargo::rustc-link-arg=${flag}\``;

function runtimes(cxxLibrary: string): Runtime[] {
  return [
    {
      name: "the C++ runtime",
      symbols:
        /^(_?__cxa_|_?__gxx_personality|_?__dynamic_cast$|operator (new|delete)|((vtable|typeinfo|VTT) for )?(std|__cxxabiv1|__gnu_cxx)::(?!.*::h[0-9a-f]{16}$))/,
      hint: `add \`-l${cxxLibrary}\` to \`link-args\`, or \`#[link(name = "${cxxLibrary}")]\` to the \`extern\` block`,
    },
    { name: "the OpenMP runtime", symbols: /^_?(GOMP_|__kmpc_|omp_[gs]et_)/, hint: withFlag("-fopenmp") },
    { name: "the runtime of `--coverage`", symbols: /^_?(__gcov_|llvm_gc(da|ov)_)/, hint: withFlag("--coverage") },
    { name: "the address sanitizer", symbols: /^_?__asan_/, hint: "build with `--sanitize address`" },
    { name: "the thread sanitizer", symbols: /^_?__tsan_/, hint: "build with `--sanitize thread`" },
    { name: "the sanitizer for undefined behaviour", symbols: /^_?__ubsan_/, hint: withFlag("-fsanitize=undefined") },
  ];
}

/** Gives one error for each runtime that is missing, and the complaints that none explains. */
export function missingRuntimes(
  complaints: readonly SymbolComplaint[],
  cxxLibrary: string | undefined,
  usersOf: (complaints: SymbolComplaint[]) => string,
): { problems: Diagnostic[]; others: SymbolComplaint[] } {
  const missing = runtimes(cxxLibrary ?? "stdc++")
    .map((runtime) => ({ ...runtime, wanted: complaints.filter(({ name }) => runtime.symbols.test(name)) }))
    .filter(({ wanted }) => wanted.length > 0);
  return {
    problems: missing.map(({ name, hint, wanted }) =>
      diagnostic("error", `${name} is needed, and is not linked`, {
        notes: [
          `undefined symbol \`${wanted[0]?.name}\`${wanted.length > 1 ? `, and ${wanted.length - 1} more` : ""}`,
          usersOf(wanted),
        ].filter(Boolean),
        hint,
      }),
    ),
    others: complaints.filter((complaint) => !missing.some(({ wanted }) => wanted.includes(complaint))),
  };
}

/** Gives an error for each archive whose objects only gcc's own link can read. */
export function gccLtoArchives(archives: readonly { file: string; shown: string }[]): Diagnostic[] {
  return archives
    .filter(({ file }) => statOf(file) && readFileSync(file).includes("__gnu_lto_slim"))
    .map(({ shown }) =>
      diagnostic("error", `${shown} holds gcc's LTO objects, which have no machine code`, {
        hint: "compile it with `-ffat-lto-objects` or without `-flto`, or add `-flto` to `link-args` so that gcc links it",
      }),
    );
}
