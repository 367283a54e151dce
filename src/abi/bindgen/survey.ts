// Before bindgen runs, the crate's own compiler preprocesses the headers. That shows where it searches, which files it
// reads and which functions need a wrapper.

import path from "node:path";
import { unique } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { displayPath, isInside } from "../../base/paths.js";
import { cInputs } from "../../compile/c/inputs.js";
import type { BuildContext } from "../../compile/context.js";
import { depFileFlags } from "../../compile/dep-info.js";
import { toolchainVariables } from "../../compile/package-env.js";
import { nativeToolPolicy } from "../../compile/policy.js";
import type { Action } from "../../engine/action.js";
import type { Bindings } from "../../manifest/crate/bindings.js";
import type { Unit } from "../../resolve/unit.js";
import type { CDriver } from "../../toolchain/c-compiler.js";
import { includeFoldersIn } from "../c/include-flags.js";
import { readPreprocessed } from "../c/preprocessed.js";
import { topLevelDeclarations, typedefsNamedLikeTags, unusableNames } from "./declarations.js";
import { type InlineFunction, inlineFunctions } from "./inline-functions.js";
import { chosenHeaders, fileRegex, matchesPattern } from "./selection.js";

/** One crate's headers, with the way in which its C reads them. */
export interface BindingsRequest {
  unit: Unit;
  bindings: Bindings;
  language: "c" | "c++";
  driver: CDriver;
  /** The arguments of a compile in the workspace's root. */
  args: string[];
  /** Each header as `-include` takes it. */
  headers: string[];
  /** The crate's folder and its include folders. */
  ownFolders: string[];
  /** The compiler's own folders, as far as they are known without the crate's flags. */
  systemFolders: string[];
  outDir: string;
  /** The folder for the files that only rabi reads. */
  folder: string;
}

export interface Survey {
  /** The compiler's name for the target. */
  target: string | undefined;
  /** The folders that the compiler searched though no flag names them, in order. */
  builtInFolders: string[];
  /** A regular expression for each header whose items get bindings by default. */
  fileRegexes: string[];
  inline: InlineFunction[];
  /** The functions and variables that Rust cannot use. */
  unusable: string[];
  /** Whether a typedef of the library's would get the same name in Rust as a struct, a union or an enum. */
  hasNameClash: boolean;
  hasHiddenItems: boolean;
  /** Every header that was read. */
  files: string[];
}

/** Gives the flags with which the headers are read, wherever that happens. */
export function headerFlags({ headers, bindings }: BindingsRequest): string[] {
  const macroFlags = bindings.clangArgs.filter(
    (arg, at, all) => /^-[DUI]/.test(arg) || /^-[DUI]$/.test(all[at - 1] ?? ""),
  );
  return [...macroFlags, ...headers.flatMap((header) => ["-include", header])];
}

export function surveyAction(context: BuildContext, request: BindingsRequest): Action<Survey> {
  const { unit, bindings, language, driver, folder, systemFolders } = request;
  const { layout, workspace } = context;
  const cwd = workspace.root;
  const [input, depFile] = [path.join(folder, "empty.h"), path.join(folder, "survey.d")];
  const args = [...request.args, ...headerFlags(request), "-E", "-v", "-w", ...depFileFlags(depFile)];
  return {
    id: `bindings survey ${path.relative(layout.target, folder)}`,
    label: { verb: "Inspecting", subject: `the headers of ${unit.package.name}`, minor: true },
    commands: [{ program: driver.program, args: [...args, "-x", language, input], cwd }],
    unkeyedEnv: { ...toolchainVariables(context), PWD: cwd, LC_ALL: "C" },
    files: { [input]: "" },
    inputs: [],
    keyInputs: {
      "the C compiler": driver.identity,
      "the choice of items": JSON.stringify([
        bindings.allow.map(({ value }) => value),
        request.ownFolders.map((own) => displayPath(own, cwd)),
      ]),
    },
    outputs: [],
    scratchFiles: [depFile],
    policy: nativeToolPolicy(driver),
    cacheable: true,
    parseResult: ({ succeeded, stdout, stderr }) => {
      if (!succeeded) throw unreadableError(context, request, stderr);
      const inputs = cInputs(input, depFile, { cwd, args, systemFolders });
      const files = inputs.files.filter((file) => !isInside(file, folder));
      return { value: { ...surveyOf(context, request, stdout, stderr), files }, discovered: { ...inputs, files } };
    },
  };
}

const END_OF_LIST = "End of search list.";

function surveyOf(
  { workspace, layout }: BuildContext,
  request: BindingsRequest,
  output: string,
  log: string,
): Omit<Survey, "files"> {
  const cwd = workspace.root;
  const source = readPreprocessed(output, cwd);
  const read = source.files.filter(({ file }) => !/[<>]/.test(path.basename(file)) && !isInside(file, request.folder));
  const listed = log.slice(log.indexOf("search starts here:"), log.indexOf(END_OF_LIST)).matchAll(/^ (.+?)\r?$/gm);
  const searched = [...listed].map(([, folder = ""]) => path.resolve(cwd, folder));
  const flagged = includeFoldersIn([...request.args, ...headerFlags(request)], cwd);
  const builtInFolders = searched.filter(
    (folder) =>
      !folder.endsWith("(framework directory)") &&
      (!flagged.includes(folder) || request.systemFolders.includes(folder)),
  );
  const paths = unique(read.map(({ file }) => file));
  const named = request.headers.flatMap(
    (name) => [cwd, ...searched].map((folder) => path.resolve(folder, name)).find((file) => paths.includes(file)) ?? [],
  );
  const isOwn = (file: string): boolean =>
    isInside(file, layout.target)
      ? isInside(file, request.outDir)
      : request.ownFolders.some((folder) => isInside(file, folder));
  const chosen = unique(chosenHeaders(read, { named, isOwn, sharedFolders: builtInFolders }));
  const others = paths.filter((file) => !chosen.includes(file));
  const allowed = request.bindings.allow.flatMap(({ value }) => (value.startsWith("!") ? [] : matchesPattern(value)));
  const isWanted = ({ name, file }: InlineFunction): boolean =>
    allowed.length > 0 ? allowed.some((matches) => matches(name)) : chosen.includes(file);
  const declarations = request.language === "c" ? topLevelDeclarations(source.tokens) : [];
  return {
    target: log.match(/^Target: (\S+)/m)?.[1],
    builtInFolders,
    fileRegexes: chosen.map((file) => fileRegex(file, others, cwd)),
    inline: inlineFunctions(source, declarations).filter(isWanted),
    unusable: unique(unusableNames(source.tokens, declarations)),
    hasNameClash: typedefsNamedLikeTags(source.tokens, declarations).some(({ line }) => {
      const { file = "", system = true } = source.files[source.origins[line]?.[0] ?? 0] ?? {};
      return !system || chosen.includes(file);
    }),
    hasHiddenItems: /visibility(__)?\s*\(\s*"(hidden|internal|protected)"/.test(source.text),
  };
}

function unreadableError({ host }: BuildContext, request: BindingsRequest, log: string): RabiError {
  const { unit, bindings, headers } = request;
  const end = log.indexOf(END_OF_LIST);
  const text = (end < 0 ? log : log.slice(end + END_OF_LIST.length)).replace(/^\r?\n/, "");
  const isMissing = (name: string): boolean =>
    text.includes(`'${name}' file not found`) || text.includes(` ${name}: No such file`);
  const missing = bindings.headers.find(({ value }) => headers.includes(value) && isMissing(value));
  if (missing) {
    return new RabiError(`cannot find the header \`${missing.value}\``, {
      position: missing.position,
      notes: [`it is no file in ${unit.package.folder}, and lies in none of the crate's include folders`],
      hint: "correct the name, install the library's headers, or name their folder in `private-include`",
    });
  }
  host.emit({ type: "tool-output", text, failed: true });
  return new RabiError(`could not read the headers for the bindings of \`${unit.package.name}\``, {
    position: bindings.position,
    hint: "they are included in the order of `headers`, with the flags of the crate's C",
  });
}
