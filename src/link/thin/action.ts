// The shared library that holds a program's dependencies.
//
// It exports Rust's mangled names, which no other file in the link has. Every other name is exported only as `__wrap_NAME`, and the
// program is linked with `--wrap`. So a bundled zlib, say, serves no system library that it would not serve otherwise,
// and what the C was compiled to hide can still be called. The library calls the program's allocator in the same way.

import path from "node:path";
import type { ProcessResult } from "../../base/command.js";
import { shortDigest } from "../../base/digest.js";
import { summariseLinkInput } from "../../binary/link-summary.js";
import { RUST_SYMBOL_GLOBS } from "../../binary/rust-mangling.js";
import type { BuildContext } from "../../compile/context.js";
import { nativeToolPolicy } from "../../compile/policy.js";
import type { Action, ParsedResult } from "../../engine/action.js";
import type { Platform } from "../../resolve/unit.js";
import type { Linker } from "../../toolchain/linker.js";
import { dialectOf } from "../dialect.js";
import { outputPath } from "../output-path.js";
import { responseFile } from "../response-file.js";

const { option } = dialectOf("elf");
const EXPORTS = `{ global: ${RUST_SYMBOL_GLOBS.join("; ")}; __wrap_*; local: *; };\n`;

export interface DependencyLibrary {
  platform: Platform;
  linker: Linker;
  flags: string[];
  /** All their members are linked. */
  archives: string[];
  /** The compiler's builtins, and the options for the C library. */
  builtins: string[];
  runtime: string[];
  /** The names other than Rust's mangled ones that the archives define. */
  symbols: string[];
  /** The names that the program is to give it. */
  hooks: string[];
}

export type LinkedDependencies = { file: string } | { failure: string };

/** The result of a link whose failure is no error, since the program is then linked as usual. Its outputs are empty. */
export function failedLink(
  { stderr, ending }: ProcessResult,
  outputs: readonly string[],
): ParsedResult<{ failure: string }> {
  const failure = stderr.match(/error: (.*)/)?.[1] ?? ending;
  return { value: { failure }, files: Object.fromEntries(outputs.map((file) => [file, ""])), uncacheable: true };
}

/** Has a link take a name from the other file. */
export function takenAcross(symbol: string): string[] {
  return option(`--wrap=${symbol}`);
}

/** Has a program's link give a name to the library. */
export function givenAcross(symbol: string): string[] {
  return option(`--defsym=__wrap_${symbol}=${symbol}`);
}

export function dependencyLibraryAction(
  context: BuildContext,
  { platform, linker, flags, archives, builtins, runtime, symbols, hooks }: DependencyLibrary,
): Action<LinkedDependencies> {
  const { layout, workspace } = context;
  // The name has to be the same on every machine, so it takes only the last part of each path.
  const name = `dependencies-${shortDigest([...archives, ...flags, ...runtime].map((word) => path.basename(word)))}`;
  const [file = "", exports = "", aliases = "", argumentFile = ""] = ["linked.so", "exports", "aliases", "args"].map(
    (own) => layout.workFor(platform, name, own),
  );
  const written = outputPath(context, file);
  const line = [
    ...["-shared", ...flags, ...option("-Bsymbolic", `--version-script=${exports}`), aliases],
    ...[...option("--whole-archive"), ...archives, ...option("--no-whole-archive"), ...builtins],
    ...[...option("--as-needed"), ...runtime, ...hooks.flatMap(takenAcross)],
    ...["-o", written.word],
  ];
  return {
    id: `link ${path.relative(layout.target, file)}`,
    label: { verb: "Linking", subject: `${archives.length} dependencies, once` },
    commands: [
      {
        program: linker.program,
        args: [...linker.args, `@${argumentFile}`],
        cwd: workspace.root,
        env: { LC_ALL: "C" },
      },
    ],
    unkeyedEnv: { ...linker.env },
    files: {
      [argumentFile]: responseFile(line, false),
      [exports]: EXPORTS,
      [aliases]: `/* A linker script. */\n${symbols.map((symbol) => `"__wrap_${symbol}" = "${symbol}";\n`).join("")}`,
    },
    links: written.links,
    inputs: [...archives, ...builtins],
    keyInputs: { "the linker": linker.identity },
    outputs: [file],
    policy: nativeToolPolicy(linker),
    cacheable: true,
    parseResult: (result): ParsedResult<LinkedDependencies> => {
      if (!result.succeeded) return failedLink(result, [file]);
      const missing = summariseLinkInput(file)?.missingRust;
      return missing ? { value: { failure: `it lacks ${missing}` }, files: { [file]: "" } } : { value: { file } };
    },
  };
}
