// Reads `compile_commands.json`.

import path from "node:path";
import { RabiError } from "../../../base/diagnostic.js";
import { lineFinder } from "../../../base/lines.js";
import { displayPath, isInside } from "../../../base/paths.js";
import { sourceKindOf } from "../../../manifest/crate/source-kinds.js";
import { type Compile, resolved, type Survey, shown } from "../model.js";
import { shellWords, toolCommand } from "./commands.js";
import { readCompile } from "./compile-flags.js";

export interface Entry {
  folder: string;
  /** This is undefined only for a command that ninja lists. */
  file: string | undefined;
  output: string | undefined;
  words: string[];
}

export interface Database {
  compiles: Compile[];
  /** The commands that compile nothing, among which some tools list the links. */
  others: Entry[];
  /** Its own folder, and those in which the commands ran. */
  folders: string[];
}

export const CLEAN_FIRST = "bear sees only what is compiled while it watches, so clean the old build first";
const HOW_TO_RECORD =
  "`cmake -B build -DCMAKE_EXPORT_COMPILE_COMMANDS=ON`, `meson setup build` and `bear -- make` each write one";

/** `given` is the file or its folder. */
export function readDatabase(survey: Survey, given: string): Database {
  const { files, cwd } = survey.host;
  const file = files.isFolder(given) ? path.join(given, "compile_commands.json") : given;
  const name = displayPath(file, cwd);
  if (!files.isFile(file)) throw new RabiError(`there is no compilation database ${name}`, { hint: HOW_TO_RECORD });
  const own = path.dirname(files.realPath(file));
  const entries = readEntries(survey, files.text(file), file, own);
  const database: Database = { compiles: [], others: [], folders: [own, ...entries.map(({ folder }) => folder)] };
  for (const entry of entries) {
    const { file: source = "", words, folder } = entry;
    // bear also records the second process that clang starts, and preprocessor runs make no object.
    if (words.some((word) => ["-cc1", "-E", "-M", "-MM", "-fsyntax-only"].includes(word))) continue;
    if (sourceKindOf(source) && !words.some((word) => /^c(\+\+)?-header$/.test(word))) {
      database.compiles.push(readCompile(survey, { ...entry, words: toolCommand(survey, words, folder) }, source));
    } else if (!words.includes("-c")) database.others.push(entry);
    else if (!/\.h\w*(\.c(xx)?)?$/.test(source))
      survey.note("rabi does not compile the language of these", shown(survey, source));
  }
  if (database.compiles.length === 0) {
    throw new RabiError(`${name} lists no C, C++ or assembly`, {
      hint: CLEAN_FIRST,
    });
  }
  if (!database.compiles.some(({ source }) => isInside(source, survey.root))) {
    throw new RabiError(`none of the files in ${name} lies in ${survey.root}`, {
      notes: [`the first is ${database.compiles[0]?.source}`],
      hint: "run `rabi init` in the folder of the sources; if that has moved, write the database again",
    });
  }
  return database;
}

/** A relative `directory` starts at `base`. */
export function readEntries(survey: Survey, text: string, file: string, base: string): Entry[] {
  const name = displayPath(file, survey.host.cwd);
  const refuse = (problem: string, offset?: number): never => {
    const position = offset === undefined ? undefined : { file, ...lineFinder(text)(offset) };
    throw new RabiError(`${name} is not a compilation database: ${problem}`, { position, hint: HOW_TO_RECORD });
  };
  let list: unknown;
  try {
    list = JSON.parse(text);
  } catch (error) {
    const offset = (error as Error).message.match(/at position (\d+)/)?.[1];
    refuse("it is not valid JSON", offset === undefined ? undefined : Number(offset));
  }
  if (!Array.isArray(list)) return refuse("it is not a list");
  return list.map((item: unknown, index): Entry => {
    const { directory, file: source, output, command, arguments: given } = Object(item) as Record<string, unknown>;
    const isWords = Array.isArray(given) && given.every((word) => typeof word === "string");
    if (typeof directory !== "string" || typeof source !== "string" || !(isWords || typeof command === "string"))
      return refuse(`entry ${index + 1} lacks \`directory\`, \`file\`, or one of \`command\` and \`arguments\``);
    const folder = survey.host.files.realPath(path.resolve(base, directory));
    return {
      folder,
      file: source === "" ? undefined : resolved(survey, folder, source),
      output: typeof output === "string" ? resolved(survey, folder, output) : undefined,
      words: isWords ? given : shellWords(command as string),
    };
  });
}
