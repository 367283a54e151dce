import { mkdirSync, readFileSync, rmSync } from "node:fs";
import path from "node:path";
import fastGlob from "fast-glob";
import { expect } from "vitest";
import { digestOf } from "../../src/base/digest.js";
import { runTool } from "../../src/process/run.js";
import { openTracer } from "../../src/process/tracer.js";
import { scratchFolder, writeFiles } from "../support/folder.js";
import { testHost } from "../support/host.js";

/** A scratch folder with a tracer that works. `run` starts a shell line in a new copy of `files`, traced or not. */
export async function workbench(files = {}, env = {}) {
  const scratch = scratchFolder();
  const cwd = path.join(scratch, "work");
  const host = testHost(scratch, { RABI_CACHE_DIR: path.join(scratch, "cache"), SCRATCH: scratch, ...env });
  const tracer = await openTracer(host, path.join(cwd, "target"), path.join(scratch, "state"));
  expect(host.events).toEqual([]);
  const run = async (line, isTraced) => {
    rmSync(cwd, { recursive: true, force: true });
    mkdirSync(cwd);
    writeFiles(cwd, files);
    const command = { program: "sh", args: ["-ec", line], cwd };
    const { result, records = "" } = isTraced
      ? await tracer.run(command, {})
      : { result: await runTool(host, command) };
    return { ...result, records: records.toString("latin1").split("\0").slice(0, -1) };
  };
  const prepare = async (line) => expect(await run(line, false)).toMatchObject({ succeeded: true });
  return { scratch, cwd, host, tracer, run, prepare };
}

/** Checks that a line ends alike, prints the same and leaves the same files in `out/`, traced and untraced. */
export async function sameBothWays({ cwd, run }, line, expectedGaps = []) {
  const outcome = async (isTraced) => {
    const { records, ...result } = await run(line, isTraced);
    const made = fastGlob.sync("out/**", { cwd }).sort();
    return [{ ...result, files: made.map((file) => [file, digestOf(readFileSync(path.join(cwd, file)))]) }, records];
  };
  const [plain] = await outcome(false);
  const [traced, records] = await outcome(true);
  expect(traced).toEqual(plain);
  expect(records.at(-1)).toBe(".-0 ");
  expect([...new Set(gapsIn(records))]).toEqual(expectedGaps);
  return { ...traced, records };
}

export const gapsIn = (records) => records.flatMap((record) => record.match(/^b.\d+ (.*)/)?.[1] ?? []);
