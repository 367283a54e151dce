import { readFileSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { explainedRun, remove, secondCheckout } from "../cache/support.js";
import { filesIn, writeKeepingDate } from "../support/damage.js";
import { Project } from "../support/project.js";

/** The library is large enough to be linked. */
async function built() {
  const project = new Project({
    "rabi.toml": '[crates.app]\ndependencies = ["base"]\n[crates.base]\n',
    "base/src/lib.rs": 'pub static TEXT: &str = include_str!("text");\n',
    "base/src/text": `as-written${" ".repeat(300_000)}`,
    "app/src/main.rs": 'fn main() { print!("{}", base::TEXT.trim()); }\n',
  });
  await project.passes();
  return project;
}

const rlibOf = (project) => filesIn(project.path("target/debug/deps"), "libbase-*.rlib")[0];

function patch(file) {
  writeKeepingDate(file, Buffer.from(readFileSync(file, "latin1").replaceAll("as-written", "is-patched"), "latin1"));
}

const relinking = (project, n) =>
  project.write({ "app/src/main.rs": `fn main() { print!("{}${n}", base::TEXT.trim()); }\n` });

test("checkouts share one read-only file, and what users get is their own", async () => {
  const first = await built();
  const second = secondCheckout(first);
  await second.passes();
  expect(statSync(rlibOf(second))).toMatchObject({ ino: statSync(rlibOf(first)).ino, nlink: 3, mode: 0o100444 });
  for (const name of ["target/debug/libbase.rlib", "target/debug/app"]) {
    expect([statSync(second.path(name)).nlink, statSync(second.path(name)).mode & 0o200]).toEqual([1, 0o200]);
  }
  expect(await explainedRun(first)).toMatchObject({ printed: "as-written", ran: [], restored: [] });

  await first.passes(["cache", "clear"]);
  expect(filesIn(first.env.RABI_CACHE_DIR, "*/files/**")).toEqual([]);
  expect(await explainedRun(second)).toMatchObject({ printed: "as-written", ran: [], restored: [] });
});

test("a shared file that is patched with its size, date and mode kept reaches no build", async () => {
  const first = await built();
  const second = secondCheckout(first);
  await second.passes();
  patch(rlibOf(second));

  const third = secondCheckout(first);
  for (const [n, project] of [third, first, second].entries()) {
    relinking(project, n);
    expect(await project.run()).toBe(`as-written${n}`);
  }
});

test("nor does one whose checkout is gone, while an intact one is still restored", async () => {
  const project = await built();
  remove(project, "target");
  expect(await explainedRun(project)).toMatchObject({ printed: "as-written", ran: [] });
  patch(rlibOf(project));
  remove(project, "target");
  relinking(project, 1);
  expect(await explainedRun(project)).toMatchObject({
    printed: "as-written1",
    ran: expect.arrayContaining(["Compiling base"]),
  });
});
