import { readFileSync } from "node:fs";
import path from "node:path";
import { expect } from "vitest";
import { REPOSITORY } from "./project.js";

/** Each code block of a page, as a match whose groups are its language, its file and its text. */
export function blocksOf(page) {
  return [...readFileSync(path.join(REPOSITORY, page), "utf8").matchAll(/^```(\w+) ?(.*)\n([\s\S]*?)^```/gm)];
}

/**
 * Does what a page says. A block with a file's name is written to that file, or added to it with "(at its end)". Each
 * command must print the lines below it, in which `...` stands for anything, and fail just if the first says so.
 */
export async function followGuide(project, page) {
  let cwd = ".";
  for (const [, language, title, text] of blocksOf(page)) {
    if (language !== "console") {
      const [name, place] = title.split(" (");
      const file = path.join(cwd, name);
      project.write({ [file]: place ? project.read(file) + text : text });
    }
    for (const step of language === "console" ? text.split(/^\$ /m).slice(1) : []) {
      const [command, ...lines] = step.trimEnd().split("\n");
      const { exitCode, all } = await project.start("sh", ["-c", command], { cwd });
      expect(exitCode, `${command}\n${all}`).toBe(/^(error|BREAKING)/.test(lines[0] ?? "") ? 101 : 0);
      for (const line of lines) {
        const parts = line.split("...").map((part) => part.replace(/[^\w ]/g, "\\$&"));
        expect(all).toMatch(new RegExp(`(^|\\s)${parts.join(".*")}$`, "m"));
      }
      cwd = command.match(/^cd (.*)/)?.[1] ?? cwd;
    }
  }
}
