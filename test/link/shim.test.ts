import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { execaSync } from "execa";
import { expect, test } from "vitest";
import { capturedLinkLine, capturePlaces, SHIM } from "../../src/compile/rustc/link-capture.js";
import { scratchFolder } from "../support/folder.js";

const TEMPORARY = "tmp dir/rustcAb12Cd";

/** Runs the shim as rustc would, and gives the line with the text of each saved file. `%` stands for the scratch folder. */
function captured(files, words, { work = "work", keeps = false } = {}) {
  const root = scratchFolder({ [`${work}/raw/app.rcgu.o`]: "code", ...files });
  const inFull = (text) => text.replaceAll("%", root);
  for (const [name, text] of Object.entries(files))
    writeFileSync(path.join(root, name), text.replaceAll("%", root.replaceAll(" ", "\\ ")));
  const places = capturePlaces(path.join(root, work));
  mkdirSync(places.kept);
  writeFileSync(places.shim, SHIM, { mode: 0o755 });
  execaSync(places.shim, words.map(inFull), { env: { TMPDIR: path.join(root, "tmp dir/") } });
  if (!keeps) rmSync(path.join(root, TEMPORARY), { recursive: true, force: true });
  const { words: line, moves } = capturedLinkLine(places);
  return {
    line: line.map((word) => word.replaceAll(places.objects, "OBJECTS").replaceAll(root, "%")),
    saved: moves.map(([copy]) => readFileSync(copy, "utf8")),
  };
}

test.each(["-Wl,--version-script=", "-Wl,-exported_symbols_list,", "/DEF:", ""])(
  "a file of rustc's in TMPDIR is saved when it follows %j",
  (flag) => {
    expect(
      captured({ [`${TEMPORARY}/list`]: "exports" }, ["%/work/raw/app.rcgu.o", `${flag}%/${TEMPORARY}/list`]),
    ).toEqual({
      line: ["OBJECTS/0.o", `${flag}OBJECTS/list`],
      saved: ["code", "exports"],
    });
  },
);

test("so are a response file and the files that it names", () => {
  const files = {
    [`${TEMPORARY}/libbundled.a`]: "archive",
    [`${TEMPORARY}/linker-arguments`]: "%/tmp\\ dir/rustcAb12Cd/libbundled.a\n-lm\n-o\n%/work/raw/app\n",
  };
  expect(captured(files, [`@%/${TEMPORARY}/linker-arguments`])).toEqual({
    line: ["OBJECTS/libbundled.a", "-lm"],
    saved: ["archive"],
  });
});

test("a folder that `-C save-temps` keeps is not relied on", () => {
  const { line } = captured({ [`${TEMPORARY}/symbols.o`]: "" }, [`%/${TEMPORARY}/symbols.o`], { keeps: true });
  expect(line).toEqual(["OBJECTS/symbols.o"]);
});

test.each([
  ["rustcompile", "work"],
  ["tmp dir/rustcompile", "work"],
  ["tmp dir/rustcompile", "tmp dir/rustcompile/target"],
])("a file in the user's own %s stays where it is, with the build in %s", (folder, work) => {
  const words = [`-T%/${folder}/board.ld`];
  expect(captured({ [`${folder}/board.ld`]: "" }, words, { work })).toEqual({ line: words, saved: [] });
});
