import { readFileSync } from "node:fs";
import path from "node:path";
import { expect } from "vitest";
import { REPOSITORY } from "./project.js";

/** Each code block of a page, as a match whose groups are its language, its file and its text. */
export function blocksOf(page) {
  return [...readFileSync(path.join(REPOSITORY, page), "utf8").matchAll(/^```(\w+) ?(.*)\n([\s\S]*?)^```/gm)];
}

/**
 * Does what a page says. A block with a file's name is written to that file, or added to it with "(at its end)". The
 * commands of each `console` block are run. Any other block is only there to be read.
 */
export async function followGuide(project, page) {
  let cwd = ".";
  for (const [, language, title, text] of blocksOf(page)) {
    if (title) {
      const [name, place] = title.split(" (");
      const file = path.join(cwd, name);
      project.write({ [file]: place ? project.read(file) + text : text });
    }
    for (const step of language === "console" ? text.split(/^\$ /m).slice(1) : []) {
      const [command, ...lines] = step.trimEnd().split("\n");
      await expectToPrint(project, command, lines, cwd);
      cwd = path.join(cwd, command.match(/^cd (\S+)$/)?.[1] ?? ".");
    }
  }
}

/**
 * The command must print each of the lines, in which `...` stands for anything. It must fail if one of them is an error,
 * and succeed otherwise. The lines may come in any order, since a build's actions run side by side.
 */
async function expectToPrint(project, command, lines, cwd) {
  const { exitCode, stdout, stderr } = await project.start("sh", ["-c", command], { cwd });
  const output = `${stderr}\n${stdout}`;
  const shouldFail = lines.some((line) => /^(error|BREAKING)/.test(line));
  expect(exitCode, `${command}\n${output}`).toBe(shouldFail ? 101 : 0);
  for (const line of lines.filter(Boolean)) {
    const parts = line.trim().split("...");
    const pattern = parts.map((part) => part.replace(/[^\w ]/g, "\\$&").replace(/ +/g, " +")).join(".*");
    expect(output, command).toMatch(new RegExp(`(^|\\s)${pattern}$`, "m"));
  }
}
