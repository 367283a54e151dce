// What was written for an earlier release keeps working. Each folder in `fixtures/released` is named after a release's
// commit and was recorded with that release, so it must never be written again. The first one's ABI baseline is tested in
// test/ship/baseline.test.ts.
import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import fastGlob from "fast-glob";
import { describe, expect, test } from "vitest";
import { load } from "../manifest/support.js";
import { Project, REPOSITORY } from "../support/project.js";
import { surfaceOf } from "./surface.mjs";

const RELEASES = readdirSync(path.join(REPOSITORY, "fixtures/released"));
const recorded = (release, name) => readFileSync(path.join(REPOSITORY, "fixtures/released", release, name), "utf8");

describe.each(RELEASES)("release %s", (release) => {
  test.each(Object.entries(JSON.parse(recorded(release, "flags.json"))))(
    "`rabi %s` has all its flags",
    async (command, flags) => {
      const help = (await new Project().passes([command, "--help"])).split(/[\s,]+/);
      expect(flags.split(" ").filter((flag) => !help.includes(flag))).toEqual([]);
    },
  );

  test("a manifest with every key loads whole", () => {
    const { members, crate, abi, warnings } = load({
      "rabi.toml": recorded(release, "rabi.toml"),
      "app/src/main.rs": "",
      "engine/src/lib.rs": "",
      "logic/logic.c": "",
      "libs/util/rabi.toml": "[crates.util]",
      "libs/util/src/lib.rs": "",
    });
    expect(warnings).not.toContain("unknown");
    expect(members.map(({ name }) => name)).toEqual(["app", "engine", "logic", "util"]);
    expect(crate("engine").settings.common).toMatchObject({ cflags: ["-Wall"], defines: { FAST: "1" } });
    expect(abi).toMatchObject({ level: "error", allow: ["legacy_*"] });
  });
});

test("a project of 278d16b builds, tests and installs as it did, and its baseline still describes it", async () => {
  const project = Project.fromFixture("released/278d16b/project");
  expect(await project.run()).toBe("42");
  expect(project.read("target/debug/app.sum")).toMatch(/^\d+ \d+ /);
  expect(await project.passes(["test", "--test", "start"])).toContain("test start ... ok");
  await project.passes(["install", "--debug", "--prefix", "out"]);
  expect(fastGlob.sync("**", { cwd: project.path("out") }).sort()).toEqual([
    "bin/app",
    "include/count_rust.h",
    "include/start.h",
    "lib/cmake/count/countConfig.cmake",
    "lib/cmake/count/countConfigVersion.cmake",
    "lib/libcount.a",
    "lib/libcount.so",
    "lib/libcount.so.1.2.0",
    "lib/libcount.so.3",
    "lib/pkgconfig/count.pc",
  ]);

  await project.passes(["abi", "--save", "now.abi"]);
  const { target } = JSON.parse(project.read("now.abi"));
  project.write({ "saved.abi": project.read("saved.abi").replace("x86_64-unknown-linux-gnu", target) });
  expect(await project.passes(["abi", "--against", "saved.abi"])).toContain("no change since saved.abi");
  project.write({ "tally/src/lib.rs": project.read("tally/src/lib.rs").replace("tally_next", "tally_later") });
  expect(await project.fails(["abi", "-p", "tally", "--against", "saved.abi"])).toMatch(/BREAKING .*tally_next/);
});

test("the JSON and the API give every key that they gave at 278d16b, with its type", async () => {
  const project = Project.fromFixture("released/278d16b/project");
  const now = await surfaceOf(path.join(REPOSITORY, "dist"), project.root, { ...process.env, ...project.env });
  const lost = Object.entries(JSON.parse(recorded("278d16b", "surface.json"))).flatMap(([source, keys]) =>
    keys.filter((key) => !now[source].includes(key)).map((key) => `${source} ${key}`),
  );
  expect(lost).toEqual([]);
});

test("the API takes every option that it took at 4eca222", async () => {
  const project = new Project({
    "rabi.toml": "[crates.app]",
    "src/main.rs": "fn main() {}",
    "use.mjs": `import { build } from ${JSON.stringify(`${REPOSITORY}/dist/index.js`)};
      const off = "release workspace lib bins examples tests benches allTargets allFeatures noDefaultFeatures buildStd keepGoing locked offline cache remoteUpload timings";
      const empty = "packages exclude bin example test bench features cfg";
      const { profile, artifacts } = await build({
        ...Object.fromEntries([...off.split(" ").map((name) => [name, false]), ...empty.split(" ").map((name) => [name, []])]),
        cwd: ".", env: process.env, manifestPath: "rabi.toml", targetDir: "out", profile: "dev", remoteCache: "", jobs: 1, abi: "warn",
        onEvent(event) { if (event.type === "diagnostic") throw new Error(event.diagnostic.message); },
      });
      console.log(JSON.stringify({ profile, artifact: artifacts[0] }));`,
  });
  expect(JSON.parse(await project.output(process.execPath, ["use.mjs"]))).toMatchObject({
    profile: { name: "dev", optimized: false, debugInfo: true },
    artifact: { crate: { packageName: "app" }, executable: project.path("out/debug/app"), features: [], fresh: false },
  });
});
