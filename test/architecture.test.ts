import { readFileSync } from "node:fs";
import path from "node:path";
import fastGlob from "fast-glob";
import ts from "typescript";
import { expect, test } from "vitest";
import { memoize, reachable, unique } from "../src/base/collections.js";
import { REPOSITORY } from "./support/project.js";

const SOURCE = path.join(REPOSITORY, "src");
/** The order of a folder's parts, lowest first. A part that is not named stands at `*`. */
const LAYERS = {
  ".": "base process binary manifest toolchain resolve engine compile scan link abi plan * session api index.ts cli",
  plan: "core source native link-set extern-rust link rust abi * goals",
};
const LARGEST_CIRCLE = 3;
const FULLEST_FOLDER = 25;

const sources = new Map(
  fastGlob.sync("**/*.ts", { cwd: SOURCE }).map((file) => [file, readFileSync(path.join(SOURCE, file), "utf8")]),
);
const importsIn = (from, text) =>
  ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName }) => ({ from, to: path.posix.join(from, "..", fileName).replace(/\.js$/, ".ts") }));
const imports = [...sources].flatMap(([from, text]) => importsIn(from, text));

/** Each import as a step between two parts of the innermost folder that holds both files. */
const crossings = imports.map(({ from, to }) => {
  const [own, other] = [from.split("/"), to.split("/")];
  const depth = own.findIndex((part, at) => part !== other[at]);
  return { from, to, folder: own.slice(0, depth).join("/") || ".", parts: [own[depth], other[depth]] };
});

/** For each item, those that it both reaches and is reached from. */
function circlesOf(items, next) {
  const reached = memoize((item) => new Set(reachable(next(item), next)));
  return items.map((item) => [...reached(item)].filter((other) => reached(other).has(item)).sort());
}

test("every import is of a source file in the same layer or a lower one", () => {
  expect(imports.length).toBeGreaterThan(0);
  expect(imports.filter(({ to }) => !sources.has(to))).toEqual([]);
  const upward = crossings.filter(({ folder, parts }) => {
    const order = LAYERS[folder]?.split(" ") ?? [];
    const [own, other] = parts.map((part) => order.indexOf(order.includes(part) ? part : "*"));
    return other > own;
  });
  expect(upward.map(({ from, to }) => `${from} -> ${to}`)).toEqual([]);
});

test("no two folders that lie side by side depend on each other", () => {
  const edges = crossings
    .filter(({ parts }) => parts.every((part) => !part.endsWith(".ts")))
    .map(({ folder, parts }) => parts.map((part) => `${folder}/${part}`));
  const next = memoize((folder) => unique(edges.filter(([from]) => from === folder).map(([, to]) => to)));
  expect(circlesOf(unique(edges.flat()), next).filter((circle) => circle.length > 0)).toEqual([]);
});

test(`no circle of value imports has more than ${LARGEST_CIRCLE} files`, () => {
  const next = memoize((file) =>
    importsIn(file, sources.get(file).replace(/^(import|export) type [^;]*;/gm, "")).map(({ to }) => to),
  );
  const circles = circlesOf([...sources.keys()], next).filter((circle) => circle.length > LARGEST_CIRCLE);
  expect(unique(circles.map((circle) => circle.join(" ")))).toEqual([]);
  expect(reachable(["session/standard-library.ts"], next)).not.toContain("session/with-plan.ts");
});

test(`no folder holds more than ${FULLEST_FOLDER} files side by side`, () => {
  const folders = [...sources.keys()].map((file) => path.dirname(file));
  const isFull = (folder) => folders.filter((other) => other === folder).length > FULLEST_FOLDER;
  expect(unique(folders).filter(isFull)).toEqual([]);
});

test("only the entry points touch the process's arguments, environment, streams and exit", () => {
  const touches = /\bprocess\.(argv|env|cwd|chdir|exit|exitCode|stdin|stdout|stderr)\b|\bconsole\.\w+\(/;
  const offenders = [...sources].filter(([file, text]) => !/^(cli\/|index\.ts$)/.test(file) && touches.test(text));
  expect(offenders.map(([file]) => file)).toEqual([]);
});

test("only the table of modes compares a unit's mode", () => {
  const comparing = [...sources].filter(([, text]) => /\bmode [!=]== "/.test(text));
  expect(comparing.map(([file]) => file)).toEqual(["resolve/mode.ts"]);
});

test("the engine names no compiler, and knows nothing of Rust or cargo", () => {
  const names =
    /\b(rust(c|doc|up)?|cargo|clippy|clang|gcc|cc1\w*|collect2|llvm|lld|mold|rlib|rmeta|sysroot|pkg-config|m(arch|cpu))\b/gi;
  const engine = [...sources].filter(([file]) => file.startsWith("engine/"));
  expect(engine.length).toBeGreaterThan(0);
  const named = engine.flatMap(
    ([file, text]) =>
      text
        .replaceAll("_", " ")
        .match(names)
        ?.map((name) => `${file}: ${name}`) ?? [],
  );
  expect(named).toEqual([]);
});
