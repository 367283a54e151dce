import path from "node:path";
import { expect, test } from "vitest";
import { OLDEST_RUST } from "../matrix/setups.mjs";
import { buildBox, client, placedRun } from "./support.js";

test("a worker saves the files that an old rustc keeps in TMPDIR for the link", async () => {
  const server = await buildBox({ mounts: { "/opt/rust": OLDEST_RUST.prefix } });
  const files = { "rabi.toml": "[crates.app]", "src/main.rs": 'fn main() { println!("old"); }' };
  const project = client(files, server, 'rust-sysroot = "/opt/rust"');
  project.env.PATH = [path.join(OLDEST_RUST.prefix, "bin"), process.env.PATH].join(path.delimiter);
  const run = await placedRun(project);
  expect(run, run.said).toMatchObject({ printed: "old", warnings: 0 });
  expect(run.said).toMatch(/Ran 1 of 1 compile/);
});
