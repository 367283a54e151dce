import {
  cpSync,
  existsSync,
  linkSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  truncateSync,
  utimesSync,
} from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { digestOf } from "../../src/base/digest.js";
import { FileView } from "../../src/base/files/file-view.js";
import { CacheFolder } from "../../src/engine/cache/folder.js";
import { DigestStore } from "../../src/engine/digest-store.js";
import { Digests } from "../../src/engine/digests.js";
import { Scheduler } from "../../src/engine/scheduler.js";
import { countedTokens } from "../../src/process/jobserver.js";
import { filesIn, flipByte, writeKeepingDate } from "../support/damage.js";
import { scratchFolder, writeFiles } from "../support/folder.js";
import { expand, toyBuild, UNITS } from "./toy-build.js";

const START = { a: "use x", b: "use y\nvar TOY", c: "1", "far/x": "2", "far/y": "use x" };

function checkouts() {
  const scratch = scratchFolder();
  const [one, two] = ["one", "two"].map((name) => path.join(scratch, name));
  for (const root of [one, two]) writeFiles(root, START);
  return { one, two, cache: path.join(scratch, "cache") };
}

const header = fc.constantFrom("near/x", "near/y", "far/x", "far/y");
const file = fc.oneof(fc.constantFrom(...UNITS), header);
const line = fc.constantFrom("1", "2", "use x", "use y", "var TOY", "place", "# note");
const text = fc.array(line, { minLength: 1, maxLength: 2 }).map((lines) => lines.join("\n"));
const change = fc.oneof(
  { weight: 3, arbitrary: fc.record({ kind: fc.constantFrom("write", "backdate", "race"), file, text }) },
  fc.record({ kind: fc.constant("remove"), file: header }),
  fc.record({ kind: fc.constantFrom("variable", "switch", "clean", "trim"), at: fc.nat(2000) }),
  fc.record({ kind: fc.constantFrom("flip", "truncate"), where: fc.constantFrom("target", "cache"), at: fc.nat() }),
);

test("after any changes and damage, the result is that of a build from nothing, and then nothing runs", async () => {
  const property = fc.asyncProperty(fc.array(change, { minLength: 8, maxLength: 12 }), async (changes) => {
    const { one, two, cache } = checkouts();
    const settings = { cache, env: {} };
    let root = one;
    await toyBuild(root, settings);
    for (const { kind, file = "", text, at, where } of changes) {
      const write = () => writeFiles(root, { [file]: text });
      const victims = filesIn(where === "cache" ? cache : path.join(root, "target"));
      if (kind === "backdate" && existsSync(path.join(root, file))) writeKeepingDate(path.join(root, file), text);
      else if (kind === "write" || kind === "backdate") write();
      else if (kind === "race") {
        rmSync(path.join(root, "target"), { recursive: true });
        await toyBuild(root, { ...settings, env: { TOY: text + file }, during: write });
      } else if (kind === "remove") rmSync(path.join(root, file), { force: true });
      else if (kind === "variable") settings.env = { TOY: [undefined, "", "on"][at % 3] };
      else if (kind === "switch") root = root === one ? two : one;
      else if (kind === "clean") rmSync(path.join(root, "target"), { recursive: true });
      else if (kind === "trim") new CacheFolder(cache).trim(at);
      else
        for (const victim of victims.filter((_, index) => (at >> (index % 30)) % 2)) {
          if (kind === "flip") flipByte(victim);
          else truncateSync(victim, at % 200);
        }
      const expected = UNITS.map((unit) => expand(root, path.join(root, unit), settings.env).text).join("|");
      expect((await toyBuild(root, settings)).text).toBe(expected);
    }
    expect(await toyBuild(root, settings)).toMatchObject({ ran: [], restored: [] });
  });
  await fc.assert(property, { seed: 6, numRuns: 12 });
});

test("an output that comes out the same stops the rebuild, and another checkout takes all but what names a path", async () => {
  const { one, two, cache } = checkouts();
  writeFiles(one, { c: "# first" });
  expect((await toyBuild(one, { cache })).ran).toEqual(["a", "all", "b", "c"]);
  writeFiles(one, { c: "# second" });
  expect((await toyBuild(one, { cache })).ran).toEqual(["c"]);
  for (const root of [one, two]) writeFiles(root, { c: "place" });
  await toyBuild(one, { cache });
  const result = await toyBuild(two, { cache, last: "c" });
  expect(result).toMatchObject({ ran: ["all", "c"], restored: ["a", "b"] });
  expect(result.timeline.criticalPath().map(({ label }) => label.subject)).toEqual(["c", "all"]);
});

test("a tool that hard-links its output while a dependent runs does not spoil that one's result", async () => {
  const { one } = checkouts();
  await toyBuild(one, {
    during: (id) => id === "all" && linkSync(path.join(one, "target/a"), path.join(one, "target/kept")),
  });
  expect((await toyBuild(one, {})).ran).toEqual([]);
});

test("another version of the code shares nothing", async () => {
  const { one, cache } = checkouts();
  await toyBuild(one, { cache });
  expect((await toyBuild(one, { cache, version: "2" })).ran).toHaveLength(4);
});

test.each(["link", "folder"])(
  "a %s that is swapped under an action leaves no record of the wrong text",
  async (kind) => {
    const { one, cache } = checkouts();
    const at = (name) => path.join(one, name);
    cpSync(at("far"), at("other"), { recursive: true });
    writeFiles(one, { "other/x": "new", b: "1" });
    const swap = (unit) => {
      if (unit !== "a") return;
      renameSync(at("far"), at("old"));
      (kind === "link" ? symlinkSync : renameSync)(at("other"), at("far"));
    };
    expect((await toyBuild(one, { cache, during: swap })).text).toBe("2|1|1");
    expect((await toyBuild(one, { cache })).text).toBe("new|1|1");
  },
);

test("the cache keeps to its limit by dropping what was used longest ago, and never follows a link", async () => {
  const { one, two, cache } = checkouts();
  const build = (root, letter, limit) => {
    writeFiles(root, { c: letter.repeat(50_000) });
    return toyBuild(root, { cache, limit });
  };
  await build(one, "p");
  await build(one, "q");
  for (const entry of filesIn(cache)) utimesSync(entry, 1000, 1000);
  expect((await build(one, "p")).ran).toEqual([]);
  await build(one, "r", 290_000);
  expect(new CacheFolder(cache).usage().bytes).toBeLessThan(290_000);
  expect((await build(two, "p")).restored).toEqual(expect.arrayContaining(["all", "c"]));
  expect((await build(two, "q")).ran).toEqual(["all", "c"]);

  symlinkSync(one, path.join(cache, "store-1/files/elsewhere"));
  new CacheFolder(cache).trim(0);
  expect(new CacheFolder(cache).usage().bytes).toBe(0);
  expect(existsSync(path.join(one, "a"))).toBe(true);
});

test("the memory of digests forgets files that are gone", async () => {
  const folder = scratchFolder();
  const store = path.join(folder, "digests");
  for (let round = 0; round < 20; round++) {
    const known = new DigestStore(store);
    known.load();
    const digests = new Digests(new FileView(), { own: known });
    writeFiles(folder, { [`file-${round}`]: "text" });
    await digests.readOwn(path.join(folder, `file-${round}`));
    known.save();
    rmSync(path.join(folder, `file-${round}`));
  }
  expect(readFileSync(store, "utf8").match(/file-/g).length).toBeLessThan(3);
});

test("a large input is read once for all target folders, and again after an edit that keeps its mtime", async () => {
  const folder = scratchFolder();
  const file = path.join(folder, "large");
  const shared = new DigestStore(path.join(folder, "shared"));
  const digestInNewFolder = async () => {
    const digests = new Digests(new FileView(), { own: new DigestStore(path.join(folder, "own")), shared });
    return (await digests.input(file)).digest;
  };
  writeFiles(folder, { large: "1".repeat(2 ** 20) });
  await expect.poll(async () => (await digestInNewFolder()) && shared.get(file), { timeout: 60_000 }).toBeDefined();
  shared.get(file).digest = "remembered";
  expect(await digestInNewFolder()).toBe("remembered");
  writeKeepingDate(file, "2".repeat(2 ** 20));
  expect(await digestInNewFolder()).toBe(digestOf("2".repeat(2 ** 20)));
});

test("the scheduler starts the most urgent first, keeps to its jobs, and gives back every token", async () => {
  const property = fc.asyncProperty(fc.array(fc.nat(9)), fc.integer({ min: 1, max: 4 }), async (priorities, jobs) => {
    const tokens = countedTokens(jobs - 1);
    const scheduler = new Scheduler(tokens, jobs);
    const started = [];
    let [running, most] = [0, 0];
    const work = async (priority) => {
      await scheduler.acquire(priority);
      started.push(priority);
      most = Math.max(most, ++running);
      await new Promise(setImmediate);
      running--;
      scheduler.release();
    };
    await Promise.all(priorities.map(work));
    scheduler.close();
    expect(started).toEqual(priorities.toSorted((a, b) => b - a));
    expect(most).toBe(Math.min(jobs, priorities.length));
    expect(Array.from({ length: jobs + 1 }, tokens.tryTake).filter(Boolean)).toHaveLength(jobs - 1);
  });
  await fc.assert(property, { seed: 6 });
});
