import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { FileView } from "../../src/base/files/file-view.js";
import { LOOKS } from "../../src/base/files/observations.js";
import { scratchFolder } from "../support/folder.js";

const NAMES = ["a", "b", "a/x", "b/x", "a/x/y"];
const CHANGES = {
  write: (file) => writeFileSync(file, ""),
  folder: (file) => mkdirSync(file, { recursive: true }),
  remove: (file) => rmSync(file, { recursive: true }),
  link: (file, other) => symlinkSync(other, file),
  move: (file, other) => renameSync(file, other),
};
const name = fc.constantFrom(...NAMES);
const changes = fc.array(fc.tuple(fc.constantFrom(...Object.keys(CHANGES)), name, name), { minLength: 2 });

function apply(root, [kind, ...names]) {
  try {
    CHANGES[kind](...names.map((one) => path.join(root, one)));
  } catch {
    // Not every change is possible.
  }
}

test("a view that looks at folders in place of their entries goes stale just when an entry differs", async () => {
  const trees = fc.sample(fc.tuple(changes, changes), { seed: 19, numRuns: 150 });
  const scratch = scratchFolder();
  const check = async ([before, after], at) => {
    const root = path.join(scratch, String(at));
    mkdirSync(root);
    for (const change of before) apply(root, change);
    const looks = NAMES.flatMap((one) => ["kinds", "listings"].map((aspect) => [aspect, path.join(root, one)]));
    const views = looks.map(([aspect, file]) => {
      const view = new FileView();
      view[aspect === "kinds" ? "kind" : "list"](file);
      return { view, differs: false, state: LOOKS[aspect](file), look: () => LOOKS[aspect](file) };
    });
    for (const change of [undefined, ...after]) {
      if (change) apply(root, change);
      // A folder is a witness only once its stamp has settled.
      await sleep(25);
      for (const one of views) {
        one.view.recheck();
        one.differs ||= one.look() !== one.state;
        expect(one.view.isStale, JSON.stringify([before, after])).toBe(one.differs);
      }
    }
    return views.filter(({ differs }) => differs).length;
  };
  expect((await Promise.all(trees.map(check))).filter(Boolean).length).toBeGreaterThan(50);
});
