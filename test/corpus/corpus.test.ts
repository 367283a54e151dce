import { mkdtempSync, readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { afterAll, expect, test } from "vitest";
import { resolveIn } from "../resolve/support.js";
import { cargoUnitGraph, rabiUnitGraph } from "../resolve/unit-graph.js";
import { Project, RABI } from "../support/project.js";
import { ALLOWED } from "./allowed.js";
import { differencesOf, fileFacts, runFacts, verdictsIn } from "./compare.js";
import { ENTRIES } from "./entries.js";
import { filesIn, inspect } from "./inspect.js";
import { environmentOf, prepare, remove, runCommands } from "./reference.js";

// Unless it is kept, the cache starts empty, so that all is really built. Entries share it, so `syn` is built only once.
const keptCache = process.env.RABI_CORPUS_CACHE;
const cache = keptCache ? path.resolve(keptCache) : mkdtempSync(path.join(tmpdir(), "rabi-corpus-cache-"));
if (!keptCache) afterAll(() => remove(cache), 120_000);

test.each(ENTRIES)("$title has cargo's units", async (entry) => {
  const { folder } = await prepare(entry);
  const selection = { command: entry.kind === "suite" ? "test" : "build", features: entry.features };
  expect(rabiUnitGraph((await resolveIn(folder, selection)).roots)).toEqual(await cargoUnitGraph(folder, selection));
});

test.each(ENTRIES)("$title gives cargo's result", async (entry) => {
  const { folder, reference } = await prepare(entry);
  // An entry that does nothing under cargo would compare as equal, and prove nothing.
  for (const run of reference.runs) {
    if (entry.kind === "suite") expect(verdictsIn(run).join("\n"), run.stderr).toMatch(/ ok$/m);
    else expect([run.exitCode, run.stdout.length > 0], run.stderr).toEqual([0, true]);
  }

  const project = new Project({}, { env: { ...environmentOf(entry), RABI_CACHE_DIR: cache } });
  for (const command of entry.builds) await project.passes(command, { cwd: folder });
  // The files are listed before the tests run, since some of those start cargo in the same target folder.
  const debug = path.join(folder, "target/debug");
  const files = await inspect(debug, filesIn(debug));
  // With `--verbose` the engine is asked about every action.
  const again = await project.passes([...entry.builds.at(-1), "--verbose", "--explain"], { cwd: folder });
  expect.soft(again.match(/^ +(Running|Restored) .*/gm)).toBeNull();
  const runs = await runCommands(entry, RABI, folder, project.env);

  const differences = differencesOf(
    [...fileFacts(reference.files), ...runFacts(entry, reference.runs)],
    [...fileFacts(files), ...runFacts(entry, runs)],
  );
  const unlisted = differences.filter((line) => !ALLOWED.some(({ pattern }) => pattern.test(line)));
  // As the message, they show while the other entries still run.
  expect(unlisted.length, unlisted.join("\n")).toBe(0);
  expect(readFileSync(path.join(folder, "Cargo.lock"), "utf8")).toBe(reference.lock);
});
