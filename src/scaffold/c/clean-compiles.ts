// Takes out of the old build's compiles what would not work, or would mean nothing, in rabi's.

import { tmpdir } from "node:os";
import path from "node:path";
import { distinct, memoize, unique } from "../../base/collections.js";
import { findProgram } from "../../base/command.js";
import { filesBelow } from "../../base/files/walk.js";
import { isInside } from "../../base/paths.js";
import { sourceKindOf } from "../../manifest/crate/source-kinds.js";
import { runTool } from "../../process/run.js";
import { findVersioned, namedCommand } from "../../toolchain/c-compiler.js";
import type { Copies } from "./copies.js";
import { type Compile, type Flag, flagKey, type Survey, shown } from "./model.js";
import { filesRead } from "./source-text.js";

/** Macros that CMake and libtool define for every shared library, whether or not its code asks for them. */
const AUTOMATIC = /^(PIC|\w+_EXPORTS)$/;

/** Changes the compiles in place, and copies the generated files that they read. */
export async function cleanCompiles(survey: Survey, compiles: readonly Compile[], copies: Copies): Promise<void> {
  const { files } = survey.host;
  const isOwn = (folder: string): boolean => isInside(folder, survey.root) || copies.isGenerated(folder);
  const generatedHeaders = memoize((folder: string): string[] =>
    (copies.isGenerated(folder) ? filesBelow(files, folder, { onePackage: false }) : []).filter((file) =>
      /\.(h|hh|hpp|hxx|inc|def)$/.test(file),
    ),
  );
  useOriginals(survey, compiles, copies);
  for (const compile of compiles) {
    const { files: read, folders, isPartial } = filesRead(survey, compile);
    // Builds add include folders by habit, so those of the project that serve no `#include` are dropped. That cannot be
    // judged where a macro names a header, or for assembly, which has its own ways to include a file.
    if (isPartial || sourceKindOf(compile.source)?.language === "assembly") {
      for (const folder of compile.includes) for (const file of generatedHeaders(folder)) copies.keep(file);
    } else compile.includes = compile.includes.filter((folder) => folders.has(folder) || !isOwn(folder));
    for (const file of read) copies.keep(file);
    for (const [name, text] of compile.defines) {
      if (AUTOMATIC.test(name) && !read.some((file) => new RegExp(`\\b${name}\\b`).test(files.text(file))))
        compile.defines.delete(name);
      else if (text.includes(survey.root) || copies.isGenerated(text.replace(/^"/, "").replace(/"$/, "")))
        survey.note("these macros hold a path of this machine", name);
    }
    for (const file of read.filter((one) => !copies.isGenerated(one) && files.isFile(`${one}.in`))) {
      const text = "the old build made these among the sources; keep them, or have `config-header` make them";
      survey.note(text, shown(survey, file));
    }
  }
  for (const compile of compiles) compile.includes = compile.includes.filter((folder) => copies.isKept(folder));
  for (const language of ["c", "c++"] as const) {
    const own = compiles.filter(({ source }) => sourceKindOf(source)?.language === language);
    const refused = new Set((await refusedFlags(survey, language, own)).map(flagKey));
    for (const compile of own) compile.flags = compile.flags.filter((flag) => !refused.has(flagKey(flag)));
  }
}

/** Some builds copy the public headers into their folder. A second copy would hide every later edit of the original. */
function useOriginals(survey: Survey, compiles: readonly Compile[], copies: Copies): void {
  const originalOf = memoize((key: string) => copies.originalOf(...(JSON.parse(key) as [string, string])));
  const found = compiles.map((compile) => ({ compile, read: filesRead(survey, compile).files.slice(1) }));
  for (const { compile, read } of found) {
    compile.includes = unique(
      compile.includes.flatMap((folder) => {
        const homes = read
          .filter((file) => copies.isGenerated(folder) && isInside(file, folder))
          .flatMap((file) => {
            const name = path.relative(folder, file);
            const original = originalOf(JSON.stringify([file, name]));
            if (original === undefined) return [];
            survey.originals.set(file, original);
            return [original.slice(0, -name.length - 1)];
          });
        return [folder, ...homes];
      }),
    );
  }
}

/** Gives the flags that rabi's compiler does not take. The old build most likely used gcc, and rabi prefers clang. */
async function refusedFlags(survey: Survey, language: "c" | "c++", compiles: readonly Compile[]): Promise<Flag[]> {
  const { host } = survey;
  const flags = distinct(compiles.flatMap((compile) => compile.flags)).filter(
    ([option = ""]) => !/^-[iDU]/.test(option),
  );
  if (flags.length === 0) return [];
  const setting = language === "c++" && host.env.CXX ? "CXX" : "CC";
  const named = host.env[setting]?.trim();
  const [program, ...args] = named
    ? namedCommand(host, setting, named)
    : [findVersioned(host, "clang") ?? findProgram(host, "cc")];
  if (program === undefined) return [];
  const accepts = async (some: readonly Flag[]): Promise<boolean> => {
    const command = { program, args: [...args, ...some.flat(), "-E", "-x", language, "/dev/null"], cwd: tmpdir() };
    const { succeeded, stderr } = await runTool(host, command);
    // rabi keeps clang quiet about arguments that a compile does not use.
    return (
      succeeded && stderr.split("\n").every((line) => line === "" || line.includes("-Wunused-command-line-argument"))
    );
  };
  if ((await accepts(flags)) || !(await accepts([]))) return [];
  // Each flag is tried alone, and then with those accepted before it, since a flag may need another.
  const [accepted, refused]: [Flag[], Flag[]] = [[], []];
  for (const flag of flags)
    ((await accepts([flag])) || (await accepts([...accepted, flag])) ? accepted : refused).push(flag);
  // A warning that this compiler does not have need not be turned off.
  for (const flag of refused.filter(([option]) => !option?.startsWith("-Wno-"))) {
    survey.note(
      `${path.basename(program)}, which rabi compiles with unless \`${setting}\` names another, does not take`,
      flag.join(" "),
    );
  }
  return refused;
}
