// How many of the published crates' suites `--cached` can keep. docs/evidence/builds.md has the figures that this prints.
import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { afterAll, expect, test } from "vitest";
import { Project, RABI } from "../support/project.js";
import { verdictsIn } from "./compare.js";
import { ENTRIES } from "./entries.js";
import { environmentOf, prepare, remove, runCommands } from "./reference.js";

const keptCache = process.env.RABI_CORPUS_CACHE;
const cache = keptCache ? path.resolve(keptCache) : mkdtempSync(path.join(tmpdir(), "rabi-corpus-cache-"));
const suites = [];

const STARTED = /^ +(?:Running (?=\S+\.rs|unittests)|Doc-tests )(.+?)( \(cached\)|: .*)$/gm;

test.each(ENTRIES.filter(({ kind }) => kind === "suite"))(
  "$title gives cargo's verdicts under `--cached`, twice",
  async (entry) => {
    const { folder, reference } = await prepare(entry);
    const project = new Project({}, { env: { ...environmentOf(entry), RABI_CACHE_DIR: cache } });
    for (const command of entry.builds) await project.passes(command, { cwd: folder });
    const [[, ...flags]] = entry.commands;
    const command = ["test", "--cached", "--explain", ...flags];
    const [first, second] = await runCommands({ commands: [command, command] }, RABI, folder, project.env);

    expect(verdictsIn(first).join("\n"), first.stderr).toMatch(/ ok$/m);
    const started = [...second.stderr.matchAll(STARTED)];
    expect(started.length, second.stderr).toBe([...first.stderr.matchAll(STARTED)].length);
    for (const [, title, rest] of started) {
      const reason = rest === " (cached)" ? undefined : rest.slice(2);
      suites.push({ reason });
      process.stdout.write(`${entry.name}: ${title.replace(/ \(target.*/, "")}: ${reason ?? "cached"}\n`);
    }
    const facts = (run) => [run.exitCode, verdictsIn(run).sort()];
    expect([facts(first), facts(second)]).toEqual([facts(reference.runs[0]), facts(reference.runs[0])]);
  },
);

afterAll(() => {
  const cached = suites.filter(({ reason }) => !reason).length;
  process.stdout.write(`${cached} of ${suites.length} suites were cached\n`);
  if (!keptCache) remove(cache);
}, 120_000);
