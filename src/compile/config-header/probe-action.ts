// Questions to the target's compiler. None runs what it compiles, so all work in a cross build.

import { readFileSync } from "node:fs";
import path from "node:path";
import type { Command } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import type { Action } from "../../engine/action.js";
import type { CompilerProbe } from "../../manifest/crate/step-model.js";
import type { Platform } from "../../resolve/unit.js";
import type { Linker } from "../../toolchain/linker.js";
import { type AnyDriver, isCl } from "../../toolchain/msvc/cl-driver.js";
import { asClFlags, clBaseFlags, clFileArguments } from "../c/cl-flags.js";
import type { BuildContext } from "../context.js";
import { toolchainVariables } from "../package-env.js";
import { nativeToolPolicy } from "../policy.js";

export interface ProbeTools {
  platform: Platform;
  language: "c" | "c++";
  driver: AnyDriver;
  flags: string[];
  /** For `has-function`. */
  link?: { linker: Linker; args: string[]; libraries: string[] };
}

export interface ProbeAnswer {
  /** A size, or whether the thing is there. */
  value: string | boolean;
  /** What the tools printed, if the answer is no. */
  complaint?: string;
}

/**
 * A probe leaves these flags out. They would turn a warning into a "no", need a runtime at the link, or leave no
 * machine code to look at.
 */
const DISTURBING =
  /^(-Werror|[-/]WX$|-pedantic-errors|-fsanitize|-fprofile|-fcoverage|-ftest-coverage|--coverage|-flto)/;
const SIZE_DIGITS = 10;

export function probeAction(context: BuildContext, tools: ProbeTools, probe: CompilerProbe): Action<ProbeAnswer> {
  const { layout, workspace } = context;
  const { driver, language } = tools;
  const link = probe.kind === "has-function" ? tools.link : undefined;
  const code = codeOf(probe, driver.family === "cl");
  const own = tools.flags.filter((flag) => !DISTURBING.test(flag));
  const args = [
    ...driver.args,
    ...(isCl(driver)
      ? [
          ...clBaseFlags(driver, tools.platform),
          ...asClFlags(driver, own),
          // As for other compilers, built-in functions are off, and a call to an undeclared function is an error.
          ...(probe.kind === "has-function" ? ["-Oi-"] : []),
          driver.family === "cl" ? "-we4013" : "-Werror=implicit-function-declaration",
        ]
      : [
          ...own,
          ...(probe.kind === "has-function" ? ["-fno-builtin"] : []),
          ...(language === "c" ? ["-Werror=implicit-function-declaration"] : []),
          ...(link && link.linker.style !== "msvc" ? ["-fPIC"] : []),
        ]),
  ];
  // The folder is named after the question, so that crates which ask the same share the answer.
  const question = JSON.stringify([code, language, args, link?.args, link?.libraries]);
  const name = shortDigest(question.replaceAll(layout.target, "").replaceAll(workspace.root, ""));
  const folder = layout.workFor(tools.platform, "probes", name);
  const [source, object] = [path.join(folder, "probe.c"), path.join(folder, "probe.o")];
  const cwd = workspace.root;
  const output = probe.kind === "has-header" ? ["-fsyntax-only"] : ["-c", "-o", object];
  const ending = isCl(driver) ? clFileArguments(language, source, object) : [...output, "-x", language, source];
  const commands: Command[] = [{ program: driver.program, args: [...args, ...ending], cwd }];
  if (link) {
    const program = path.join(folder, "probe");
    const made = link.linker.style === "msvc" ? [`/OUT:${program}.exe`] : ["-o", program];
    const line = [...link.linker.args, object, ...link.libraries, ...link.args, ...made];
    commands.push({ program: link.linker.program, args: line, cwd });
  }
  return {
    id: `probe ${path.relative(layout.target, folder)}`,
    label: { verb: "Probing", subject: subjectOf(probe), minor: true },
    commands,
    unkeyedEnv: { ...toolchainVariables(context), ...(isCl(driver) && driver.env), ...link?.linker.env },
    files: { [source]: code },
    inputs: link?.libraries ?? [],
    keyInputs: { "the C compiler": driver.identity, ...(link && { "the linker": link.linker.identity }) },
    outputs: [],
    scratchFolders: [folder],
    policy: nativeToolPolicy(driver),
    cacheable: true,
    parseResult: ({ succeeded, ending, ...said }) => {
      // Microsoft's tools complain on the standard output.
      const stderr = said.stdout + said.stderr;
      // A compiler that was killed, or found the disk full, has given no answer.
      if (ending.startsWith("signal") || /No space left on device|unable to execute command/.test(stderr)) {
        throw new RabiError(`the compiler ended with ${ending} when asked for ${subjectOf(probe)}`, {
          notes: [stderr.trim()].filter(Boolean),
        });
      }
      if (!succeeded)
        return { value: { value: false, complaint: stderr.replaceAll(`${folder}${path.sep}`, "").trim() } };
      const size = probe.kind === "size-of" && readFileSync(object, "latin1").match(/rabi-size\[(\d+)\]/)?.[1];
      return { value: { value: size ? String(Number(size)) : true } };
    },
  };
}

function subjectOf(probe: CompilerProbe): string {
  if (probe.kind === "compiles") return `\`${probe.code.trim().replace(/\s+/g, " ").slice(0, 40)}\``;
  if (probe.kind === "has-header") return `<${probe.header}>`;
  return probe.kind === "size-of" ? `sizeof(${probe.name})` : probe.name;
}

function codeOf(probe: CompilerProbe, isMicrosoft: boolean): string {
  const including = (headers: readonly string[]): string => headers.map((header) => `#include <${header}>\n`).join("");
  switch (probe.kind) {
    case "compiles":
      return `${probe.code}\n`;
    case "has-header":
      return `${including([probe.header])}int rabi_probe;\n`;
    case "has-symbol":
      // `cl.exe` may lack `__typeof__`. As a statement, any name that is declared draws only a warning from it.
      if (isMicrosoft)
        return `${including(probe.headers)}#ifndef ${probe.name}\nvoid rabi_probe(void) { ${probe.name}; }\n#endif\n`;
      // `__typeof__` takes a function, a variable, an enumerator and a type alike.
      return `${including(probe.headers)}#ifndef ${probe.name}\n__typeof__(${probe.name}) *rabi_probe;\n#endif\n`;
    case "size-of": {
      // The size is spelled out in the object, as text.
      const digits = Array.from({ length: SIZE_DIGITS }, (_, at) => {
        return `(char)('0' + sizeof(${probe.name}) / ${10 ** (SIZE_DIGITS - 1 - at)}UL % 10)`;
      });
      const letters = [...[..."rabi-size["].map((letter) => `'${letter}'`), ...digits, "']'"];
      const optional = ["stddef.h", "stdint.h", "sys/types.h"].map(
        (header) => `#if __has_include(<${header}>)\n#include <${header}>\n#endif\n`,
      );
      return `${optional.join("")}${including(probe.headers)}char rabi_probe[] = {${letters.join(", ")}};\n`;
    }
    case "has-function":
      return functionCode(probe.name);
  }
}

/** Gives a program whose call only the link can refuse. For the name `main`, it asks whether anything links at all. */
function functionCode(name: string): string {
  if (name === "main") return "int main(void) { return 0; }\n";
  // glibc has functions that always fail, and lists them in a header that <limits.h> brings in.
  return `#define ${name} rabi_other_${name}
#if __has_include(<gnu/stubs.h>)
#include <limits.h>
#endif
#undef ${name}
#if defined __stub_${name} || defined __stub___${name}
#error "only a stub"
#endif
#ifdef __cplusplus
extern "C"
#endif
char ${name}(void);
int main(void) { return ${name}(); }
`;
}
