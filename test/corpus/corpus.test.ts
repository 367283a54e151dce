import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { resolveIn } from "../resolve/support.js";
import { cargoUnitGraph, rabiUnitGraph } from "../resolve/unit-graph.js";
import { Project, RABI } from "../support/project.js";
import { ENTRIES } from "./entries.js";
import { outcomeOf, referenceOf } from "./reference.js";

// Empty at the start of a run, so that all is really built; shared within it, so that `syn` is built only once.
const cache = mkdtempSync(path.join(tmpdir(), "rabi-corpus-cache-"));
afterAll(() => rmSync(cache, { recursive: true, force: true }), 120_000);

async function prepare(entry) {
  const reference = await referenceOf(entry);
  const clean = () => rmSync(path.join(reference.folder, "target"), { recursive: true, force: true });
  clean();
  onTestFinished(clean, 120_000);
  return reference;
}

test.each(ENTRIES)("$title has cargo's units", async (entry) => {
  const { folder } = await prepare(entry);
  const selection = { command: entry.kind === "suite" ? "test" : "build" };
  expect(rabiUnitGraph((await resolveIn(folder, selection)).roots)).toEqual(await cargoUnitGraph(folder, selection));
});

test.each(ENTRIES)("$title gives cargo's result", async (entry) => {
  const { folder, outcomes } = await prepare(entry);
  const lock = () => readFileSync(path.join(folder, "Cargo.lock"), "utf8");
  const locked = lock();
  const project = new Project({}, { env: { RABI_CACHE_DIR: cache } });
  for (const [index, command] of entry.commands.entries()) {
    expect(outcomes[index].length).toBeGreaterThan(0);
    expect(outcomeOf(entry, await project.output(RABI, command, { cwd: folder }))).toEqual(outcomes[index]);
  }
  expect(lock()).toBe(locked);
  // With `--verbose` the engine is asked about every action.
  const again = await project.passes(
    [...(entry.kind === "suite" ? ["test", "--no-run"] : ["build"]), "--verbose", "--explain"],
    { cwd: folder },
  );
  expect(again.match(/^ +(Running|Restored) .*/gm)).toBeNull();
});
