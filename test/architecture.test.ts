import { readFileSync } from "node:fs";
import path from "node:path";
import fastGlob from "fast-glob";
import ts from "typescript";
import { expect, test } from "vitest";
import { reachable } from "../src/base/collections.js";
import { REPOSITORY } from "./support/project.js";

const SOURCE = path.join(REPOSITORY, "src");
/** Lowest first. Any folder that is not named stands at `*`. */
const LAYERS = "base binary manifest toolchain resolve engine compile scan link abi plan * api index.ts cli".split(" ");

const sources = new Map(
  fastGlob.sync("**/*.ts", { cwd: SOURCE }).map((file) => [file, readFileSync(path.join(SOURCE, file), "utf8")]),
);
const imports = [...sources].flatMap(([from, text]) =>
  ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName }) => ({ from, to: path.posix.join(from, "..", fileName).replace(/\.js$/, ".ts") })),
);

const folderOf = (file) => file.split("/")[0];
const layerOf = (file) => LAYERS.indexOf(LAYERS.includes(folderOf(file)) ? folderOf(file) : "*");

test("every import is of a source file in the same layer or a lower one", () => {
  expect(imports.length).toBeGreaterThan(0);
  expect(imports.filter(({ from, to }) => !sources.has(to) || layerOf(to) > layerOf(from))).toEqual([]);
});

test("no two folders depend on each other", () => {
  const crossings = imports
    .map(({ from, to }) => ({ from: folderOf(from), to: folderOf(to) }))
    .filter(({ from, to }) => from !== to);
  const importedBy = (folder) => crossings.filter(({ from }) => from === folder).map(({ to }) => to);
  const folders = [...new Set(crossings.map(({ from }) => from))];
  expect(folders.filter((folder) => reachable(importedBy(folder), importedBy).includes(folder))).toEqual([]);
});

test("only the command line touches the process's arguments, environment, streams and exit", () => {
  const touches = /\bprocess\.(argv|env|cwd|chdir|exit|exitCode|stdin|stdout|stderr)\b|\bconsole\.\w+\(/;
  const offenders = [...sources].filter(([file, text]) => layerOf(file) < LAYERS.indexOf("api") && touches.test(text));
  expect(offenders.map(([file]) => file)).toEqual([]);
});
