// Command lines as builds record them.

import path from "node:path";
import { RabiError } from "../../../base/diagnostic.js";
import type { Survey } from "../model.js";

/**
 * Splits a command as a POSIX shell does, and expands nothing. Unlike `splitWords`, which must keep the backslashes of
 * Windows paths, it takes every backslash for an escape.
 */
export function shellWords(command: string): string[] {
  const words = command.match(/(?:'[^']*'|"(?:\\.|[^"\\])*"|\\.|[^ \t\r\n])+/gs) ?? [];
  return words.map((word) =>
    word.replace(
      /'([^']*)'|"((?:\\.|[^"\\])*)"|\\(.)/gs,
      (_, single?: string, double?: string, escaped?: string) =>
        single ?? double?.replace(/\\([$`"\\])/g, "$1") ?? escaped ?? "",
    ),
  );
}

const LAUNCHER = /^(ccache|sccache|distcc|icecc|env|(ba|da)?sh|libtool|\w+=.*|--(mode|tag)=.*|--(silent|quiet))$/s;

/** Gives the tool and its arguments, without launchers such as ccache, and with each `@file` replaced by its words. */
export function toolCommand(survey: Survey, words: readonly string[], folder: string): string[] {
  const start = words.findIndex((word) => !LAUNCHER.test(word) && !LAUNCHER.test(path.basename(word)));
  return start < 0 ? [] : expanded(survey, words.slice(start), folder, []);
}

function expanded(survey: Survey, words: readonly string[], folder: string, trail: readonly string[]): string[] {
  return words.flatMap((word) => {
    if (!word.startsWith("@") || /^@(rpath|loader_path|executable_path)/.test(word)) return [word];
    const file = path.resolve(folder, word.slice(1));
    if (trail.includes(file)) throw new RabiError(`the response file ${file} names itself`, { hint: "correct it" });
    if (!survey.host.files.isFile(file)) {
      throw new RabiError(`a command takes its flags from ${file}, which is not there`, {
        hint: "run the old build first; ninja keeps such files with `-d keeprsp`",
      });
    }
    return expanded(survey, shellWords(survey.host.files.text(file)), folder, [...trail, file]);
  });
}
