import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { LocalExecutor } from "../../src/engine/local-executor.js";
import { stateFolderOf } from "../../src/engine/state-folder.js";
import { scratchFolder } from "../support/folder.js";
import { testHost } from "../support/host.js";

/** Runs `statements` in a Rust program whose action has a scratch folder. Gives the uses of each file that it names. */
async function traced(statements) {
  const root = scratchFolder({
    "main.rs": `use std::fs::*; fn main() -> std::io::Result<()> {
      let at = |name: &str| std::env::current_dir().unwrap().join(name); ${statements} Ok(()) }`,
    "outside.txt": "outside",
    "target/scratch/inside.txt": "inside",
    "target/scratch-like/beside.txt": "beside",
  });
  const targetFolder = path.join(root, "target");
  mkdirSync(stateFolderOf(targetFolder), { recursive: true });
  const executor = new LocalExecutor(testHost(root), 1, path.join(targetFolder, "pipe"), targetFolder);
  const commands = [
    { program: "rustc", args: ["--edition=2021", "main.rs"], cwd: root },
    { program: path.join(root, "main"), args: [], cwd: root },
  ];
  const action = { commands, inputs: [], scratchFolders: [path.join(targetFolder, "scratch")] };
  const { result, trace } = await executor
    .inSlot(action, (run) => run({ folders: { workspaceRoot: root, targetFolder } }, () => {}))
    .finally(() => executor.close());
  expect([result.stderr, result.succeeded, trace.gaps]).toEqual(["", true, []]);
  const events = trace.paths.filter((event) => event.path.startsWith(root) && event.path.endsWith(".txt"));
  return { root, seen: [...new Set(events.map((event) => path.basename(event.path)))].sort() };
}

test("calls that stay in a scratch folder are made, and not traced", async () => {
  const { root, seen } = await traced(`
    hard_link(at("target/scratch/inside.txt"), at("target/scratch/linked.txt"))?;
    assert_eq!(read_to_string(at("target/scratch/linked.txt"))?, "inside");
    remove_file(at("target/scratch/inside.txt"))?;
    assert!(remove_file(at("target/scratch/inside.txt")).is_err());`);
  expect(seen).toEqual([]);
  expect(readdirSync(path.join(root, "target/scratch"))).toEqual(["linked.txt"]);
  expect(readFileSync(path.join(root, "target/scratch/linked.txt"), "utf8")).toBe("inside");
});

test.each([
  ["links a file into it", 'hard_link(at("outside.txt"), at("target/scratch/new.txt"))?;', "outside.txt"],
  ["links a file out of it", 'hard_link(at("target/scratch/inside.txt"), at("new.txt"))?;', "new.txt"],
  ["climbs out of it", 'remove_file(at("target/scratch/../../outside.txt"))?;', "outside.txt"],
  ["names a folder that only starts like it", 'remove_file(at("target/scratch-like/beside.txt"))?;', "beside.txt"],
])("a call is traced that %s", async (_, statements, file) => {
  expect((await traced(statements)).seen).toContain(file);
});
