// The published crates' own tests under `--fast`. docs/evidence/builds.md has the figures that this prints.
import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { afterAll, expect, test } from "vitest";
import { Project, RABI } from "../support/project.js";
import { verdictsIn } from "./compare.js";
import { ENTRIES } from "./entries.js";
import { environmentOf, prepare, remove, runCommands } from "./reference.js";

const cache = mkdtempSync(path.join(tmpdir(), "rabi-corpus-cache-"));
const links = [];

/** rustdoc links doc tests itself, whatever rabi is asked. */
const withoutDocTests = (run) =>
  verdictsIn(run)
    .filter((line) => !/\(line \d+\)/.test(line))
    .sort();
const failedPrograms = ({ stderr }) =>
  [...stderr.matchAll(/^error: .* failed.* pass `(?!.*--doc)(.*)`/gm)].map(([, selector]) => selector).sort();

test.each(ENTRIES.filter(({ kind }) => kind === "suite"))(
  "$title gives cargo's verdicts under `--fast`",
  async (entry) => {
    const { folder, reference } = await prepare(entry);
    const project = new Project({}, { env: { ...environmentOf(entry), RABI_CACHE_DIR: cache } });
    for (const command of entry.builds) await project.passes([...command, "--fast"], { cwd: folder });
    const [[, ...flags]] = entry.commands;
    const selects = flags.some((flag) => /^--(lib|bins?|tests?|doc|all-targets)(=|$)/.test(flag));
    const command = ["test", "--fast", "--explain", ...(selects ? [] : ["--tests"]), ...flags];
    const [run] = await runCommands({ commands: [command] }, RABI, folder, project.env);

    const programs = [...run.stderr.matchAll(/^ +Running .*\((target\/\S+)\)/gm)].map(([, file]) => file);
    expect(programs.length, run.stderr).toBeGreaterThan(0);
    for (const program of programs)
      links.push((await project.output("readelf", ["-d", path.join(folder, program)])).includes("libdependencies-"));
    for (const note of new Set(run.stderr.match(/(?<= holds )(all its|these) dependencies.*/g)))
      process.stdout.write(`${entry.name}: ${note}\n`);
    const [expected] = reference.runs;
    expect(withoutDocTests(run), run.stderr).toEqual(withoutDocTests(expected));
    expect(failedPrograms(run), run.stderr).toEqual(failedPrograms(expected));
  },
);

afterAll(() => {
  process.stdout.write(`${links.filter(Boolean).length} of ${links.length} test programs were thin\n`);
  remove(cache);
}, 120_000);
