// What was written for release 0.1.0 keeps working. Its ABI baseline is tested in test/ship/baseline.test.ts.
import { readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { load } from "../manifest/support.js";
import { Project, REPOSITORY } from "../support/project.js";

const released = (name) => readFileSync(path.join(REPOSITORY, "fixtures/release-0.1.0", name), "utf8");

test.each(Object.entries(JSON.parse(released("flags.json"))))("`rabi %s` has all its flags", async (command, flags) => {
  const help = (await new Project().passes([command, "--help"])).split(/[\s,]+/);
  expect(flags.split(" ").filter((flag) => !help.includes(flag))).toEqual([]);
});

test("a manifest with every key loads whole", () => {
  const { members, crate, abi, warnings } = load({
    "rabi.toml": released("rabi.toml"),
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

test("the API takes every option that it took", async () => {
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
