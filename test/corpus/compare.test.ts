// The corpus proves something only if its comparison sees a difference, and if what it excuses is documented.
import { readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { Project, REPOSITORY } from "../support/project.js";
import { sharedLibrary } from "../support/tools.js";
import { ALLOWED } from "./allowed.js";
import { differencesOf, fileFacts, runFacts } from "./compare.js";
import { filesIn, inspect } from "./inspect.js";

test("each accepted difference has its row in the manual", () => {
  const manual = readFileSync(path.join(REPOSITORY, "docs/cargo.md"), "utf8");
  const table = manual.split(/^## /m).find((section) => section.startsWith("What differs\n"));
  const subjects = [...table.matchAll(/^\| (.+?) \|/gm)].map((match) => match[1]);
  for (const { row } of ALLOWED) expect(subjects).toContain(row);
});

test("files, exports, needed libraries and run paths are compared, but not hashes", async () => {
  const project = new Project({ "cargo/deps/a-0123456789abcdef.d": "", "rabi/deps/a-fedcba9876543210.d": "" });
  project.write({ "cargo/notes.txt": "" });
  await sharedLibrary(project, "cargo/libx.so", "int both, lost;", ["-Wl,--no-as-needed"]);
  await sharedLibrary(project, "rabi/libx.so", "int both;", ["-Wl,--no-as-needed,--enable-new-dtags,-rpath,/x", "-lm"]);
  await project.archive("cargo/libx.a", "int both = 1;");
  await project.archive("rabi/libx.a", "int both = 1; int added(void) { return 0; }");
  const factsOf = async (tool) => fileFacts(await inspect(project.path(tool), filesIn(project.path(tool))));
  expect(differencesOf(await factsOf("cargo"), await factsOf("rabi"))).toEqual([
    "cargo: libx.so exports lost (OBJECT GLOBAL DEFAULT)",
    "cargo: libx.so needs libc.so.6",
    "cargo: notes.txt exists",
    "rabi: libx.a exports added (FUNC GLOBAL DEFAULT)",
    "rabi: libx.so has RUNPATH /x",
    "rabi: libx.so needs libm.so.6 libc.so.6",
  ]);
});

test("verdicts are compared one by one, also trybuild's and those of tests with the same name", () => {
  const factsOf = (stdout, verdict) =>
    runFacts({ kind: "suite" }, [
      { exitCode: 101, stdout, stderr: `test \x1b[1mui/a.rs\x1b[0m ... \x1b[31m${verdict}\n` },
    ]);
  const cargo = factsOf("test a ... ok\ntest a ... ok\ntest b ... FAILED\n", "ok");
  const rabi = factsOf("test b ... FAILED\ntest a ... ok\n", "mismatch");
  expect(differencesOf(cargo, rabi)).toEqual([
    "cargo: test a ... ok",
    "cargo: test ui/a.rs ... ok",
    "rabi: test ui/a.rs ... mismatch",
  ]);
});
