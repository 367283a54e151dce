import { cpSync } from "node:fs";
import { homedir } from "node:os";
import path from "node:path";
import { expect, test } from "vitest";
import { sourceOf } from "../corpus/reference.js";
import { buildBox, client, placedRun } from "./support.js";

test("nine in ten of ripgrep's compiles run on workers, and it finds what grep finds", async () => {
  const project = client({}, await buildBox(), "jobs = 2");
  project.env.CARGO_HOME = process.env.CARGO_HOME ?? path.join(homedir(), ".cargo");
  cpSync(await sourceOf({ name: "ripgrep", version: "15.2.0" }), project.root, { recursive: true });
  const search = ["--line-number", "fn [a-z_]+<", "crates"];
  const run = await placedRun(project, { args: ["--locked", "--", "--no-ignore", ...search] });
  const compiles = run.remote.length + Object.keys(run.local).length;
  expect(compiles).toBeGreaterThan(30);
  expect(run.remote.length / compiles, JSON.stringify(run.local)).toBeGreaterThanOrEqual(0.9);
  expect(run.said).not.toContain("remote executor");
  const found = (await project.output("grep", ["-rE", ...search])).split("\n").sort();
  expect(found.length).toBeGreaterThan(10);
  expect(run.printed.split("\n").sort()).toEqual(found);
});
