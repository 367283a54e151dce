// A flag or an option has just the effect that rabi says it has.

import { expect, onTestFinished, test } from "vitest";
import { Project } from "../support/project.js";
import { until } from "../support/tools.js";

const loudness = () =>
  new Project({
    "rabi.toml": "[crates.app]",
    "src/main.rs": '#![allow(unexpected_cfgs)]\nfn main() { println!("{}", cfg!(loud)); }',
  });

test("`watch` gives the flags that stand before its command to that command", async () => {
  const project = loudness();
  const watcher = project.rabi(["--config", 'build.rustflags=["--cfg", "loud"]', "watch", "-q", "run"]);
  onTestFinished(() => void watcher.kill());
  let printed = "";
  watcher.stdout.on("data", (text) => {
    printed += text;
  });
  await until(() => printed.includes("\n"));
  watcher.kill();
  expect([printed, (await watcher).stderr]).toEqual(["true\n", ""]);
  expect(await project.fails(["watch", "--release"], { status: 2 })).toContain("`rabi watch build --release`");
});

test("an option that the API calls unknown has no effect, even if rabi uses its name inside", async () => {
  const project = loudness();
  const { build } = await import("../../dist/index.js");
  const warnings = [];
  const { artifacts } = await build({
    cwd: project.root,
    env: { ...process.env, ...project.env },
    onEvent: (event) => event.type === "diagnostic" && warnings.push(event.diagnostic.message),
    rustcArguments: ["--cfg", "loud"],
  });
  expect(warnings).toEqual([expect.stringContaining("`rustcArguments` is unknown")]);
  expect(await project.output(artifacts[0].executable)).toBe("false");
});
