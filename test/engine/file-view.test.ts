import { chmodSync, mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { fsName } from "../../src/base/byte-names.js";
import { FileView } from "../../src/base/files/file-view.js";
import { recall, remember } from "../../src/base/files/memory.js";
import { stillHolds } from "../../src/base/files/observations.js";
import { scratchFolder } from "../support/folder.js";
import { testHost } from "../support/host.js";

const [LATIN1, OTHER_LATIN1] = ["names/caf\udce9", "names/caf\udce8"];
const relink = (target, link) => {
  rmSync(link);
  symlinkSync(fsName(target), link);
};

function tree() {
  const root = scratchFolder({ file: "1", "names/plain": "" });
  const at = (name) => path.join(root, name);
  writeFileSync(fsName(at(LATIN1)), "1");
  symlinkSync(fsName("nowhere\udce9"), at("dangling"));
  return { root, at };
}

test.each([
  ["an edit", "read", "file", (at) => writeFileSync(at("file"), "2")],
  ["an edit to a file whose name is not UTF-8", "read", LATIN1, (at) => writeFileSync(fsName(at(LATIN1)), "2")],
  ["another stray byte in a name", "list", "names", (at) => renameSync(fsName(at(LATIN1)), fsName(at(OTHER_LATIN1)))],
  ["a link in place of a file", "list", "names", (at) => relink("../file", at("names/plain"))],
  ["a new folder", "kind", "new", (at) => mkdirSync(at("new"))],
  ["a file's mode", "stat", "file", (at) => chmodSync(at("file"), 0o700)],
  ["a folder's mode", "permissions", "names", (at) => chmodSync(at("names"), 0o711)],
  ["the target of a dangling link", "linkTarget", "dangling", (at) => relink("nowhere\udce8", at("dangling"))],
])("%s ends a view, its record and a memory alike", async (_, look, name, change) => {
  const { root, at } = tree();
  await sleep(25);
  const view = new FileView();
  view[look](at(name));
  const record = JSON.parse(JSON.stringify(view.observations));
  const memory = remember(testHost(root), ({ files }) => [files[look](at(name))]);
  const verdicts = () => {
    view.recheck();
    return [!view.isStale, stillHolds(record), recall(testHost(root), memory) !== undefined];
  };
  writeFileSync(at("unrelated"), "");
  expect(verdicts()).toEqual([true, true, true]);
  change(at);
  expect(verdicts()).toEqual([false, false, false]);
});

test("whoever recalls a value depends on what was read for it", async () => {
  const { root, at } = tree();
  await sleep(25);
  const memory = remember(testHost(root), ({ files }) => files.text(at("file")));
  const host = testHost(root);
  expect(recall(host, memory)).toBe("1");
  writeFileSync(at("file"), "2");
  expect(stillHolds(host.files.observations)).toBe(false);
});
