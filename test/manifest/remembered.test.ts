import { rmSync } from "node:fs";
import path from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { FileView } from "../../src/base/files/file-view.js";
import { recallWorkspace } from "../../src/manifest/remembered.js";
import { loadWorkspace } from "../../src/manifest/workspace.js";
import { scratchFolder, writeFiles } from "../support/folder.js";
import { testHost } from "../support/host.js";
import { cargoLibrary } from "./support.js";

test("a recalled workspace equals a loaded one after each kind of change, and reads no manifest until then", async () => {
  const crates = Array.from({ length: 12 }, (_, index) => cargoLibrary(`crates/c${index}`, `c${index}`, "odd = 1"));
  const root = scratchFolder(Object.assign({ "Cargo.toml": '[workspace]\nmembers = ["crates/*"]' }, ...crates));
  const env = { RABI_CACHE_DIR: scratchFolder() };
  const outcome = (load) => {
    const host = testHost(root, env);
    return { workspace: load(host), events: host.events, seen: host.files.observations };
  };
  const changes = [
    {},
    cargoLibrary("crates/c1", "d1", "odd = 1"),
    cargoLibrary("crates/new", "new"),
    { "crates/c2/build.rs": "" },
    { "crates/c3/tests/a.rs": "" },
    { "crates/c3/tests/b.rs": "" },
    { "crates/c4/rabi.toml": "[crates.other]" },
  ].map((files) => () => writeFiles(root, files));
  const read = vi.spyOn(FileView.prototype, "read");
  for (const change of [...changes, () => rmSync(path.join(root, "crates/c5"), { recursive: true })]) {
    change();
    // A file is trusted only a tick after its last change.
    while (!outcome(loadWorkspace).seen) await setTimeout(10);
    const loaded = outcome(loadWorkspace);
    expect(outcome(recallWorkspace).workspace).toStrictEqual(loaded.workspace);
    read.mockClear();
    const recalled = outcome(recallWorkspace);
    expect(recalled).toStrictEqual(loaded);
    expect(read).not.toHaveBeenCalled();
    expect([...recalled.workspace.packages.values()]).toContain(recalled.workspace.members[0]);
  }
});
