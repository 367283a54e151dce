import { appendFileSync, linkSync, readFileSync, statSync, utimesSync, writeFileSync } from "node:fs";
import path from "node:path";
import fastGlob from "fast-glob";
import { expect, test } from "vitest";
import { noteEdit } from "../../src/engine/cache/edits.js";
import { removeUnusedFiles } from "../../src/session/unused-files.js";
import { explainedRun, secondCheckout } from "../cache/support.js";
import { writeKeepingDate } from "../support/damage.js";
import { scratchFolder } from "../support/folder.js";
import { Project } from "../support/project.js";
import { cargoManifest } from "../toolchain/support.js";

const printing = (value, more = "") => `${more} fn main() { print!("${value}") }`;
const sizesIn = (folder) => fastGlob.sync("**", { cwd: folder, stats: true }).map(({ stats }) => stats.size);
const DAY_MS = 24 * 60 * 60 * 1000;

test("edits do not pile up in the cache, and the first and the latest results stay", async () => {
  const project = new Project({ "rabi.toml": "[crates.app]" });
  const built = (value) => {
    project.write({ "src/main.rs": printing(value) });
    return explainedRun(project);
  };
  const programs = () => sizesIn(project.env.RABI_CACHE_DIR).filter((size) => size > 2 ** 20).length;
  for (let value = 0; value < 11; value++) expect((await built(value)).printed).toBe(`${value}`);
  expect(programs()).toBe(7);
  for (const value of [0, 9, 8]) expect(await built(value)).toMatchObject({ printed: `${value}`, ran: [] });
});

test("of older results, those stay that stood longest, and those that another build has used", () => {
  const folder = scratchFolder();
  const fileOf = (name) => path.join(folder, `${name}`);
  const store = (name, now) => {
    writeFileSync(fileOf(name), "");
    return noteEdit(fileOf("list"), { all: [fileOf(name), fileOf("foreign")], created: [fileOf(name)] }, now);
  };
  writeFileSync(fileOf("foreign"), "");
  const removed = [0, 900, 901, 1800, 1802, 2700, 2703, 2704, 2705, 2706].flatMap((now, name) => {
    if (name === 5) utimesSync(fileOf(3), 1, 1);
    return store(name, now);
  });
  expect(removed.map((file) => path.basename(file)).sort()).toEqual(["1", "5", "6"]);
});

const large = (value) => printing(value, "#[used] static BULK: [u8; 20 << 20] = [1; 20 << 20];");

async function editedLargeProgram() {
  const project = new Project({
    "rabi.toml": "[crates.app]\n[profile.dev]\nincremental = false",
    "src/main.rs": large(1),
  });
  await project.run();
  project.write({ "src/main.rs": large(2) });
  expect(await project.run()).toBe("2");
  return project;
}

test("a large program that follows an edit is not copied, and has the bytes that a copy would have", async () => {
  const project = await editedLargeProgram();
  const program = project.path("target/debug/app");
  const bytes = readFileSync(program);
  expect(statSync(program).nlink).toBe(2);
  const source = await project.output("gdb", ["-batch", "-ex", "list app::main", "-ex", "info source", program], {
    cwd: "/",
  });
  expect(source).toContain(`Located in ${project.path("src/main.rs")}`);

  await project.passes(["install", "--debug", "--prefix", "out"]);
  expect(readFileSync(project.path("out/bin/app")).includes(project.root)).toBe(false);
  expect(statSync(program).nlink).toBe(1);
  expect(readFileSync(program).equals(bytes)).toBe(true);
});

test("a change to such a program under its plain name is undone", async () => {
  const project = await editedLargeProgram();
  const program = project.path("target/debug/app");
  const bytes = readFileSync(program);
  writeKeepingDate(program, Buffer.alloc(bytes.length));
  expect(await project.run()).toBe("2");
  expect(readFileSync(program).equals(bytes)).toBe(true);
});

test("a hard link to such a program costs one more link, and no further ones", async () => {
  const project = await editedLargeProgram();
  const afterLinking = async (name) => {
    linkSync(project.path("target/debug/app"), project.path(`../${name}`));
    return (await explainedRun(project)).ran;
  };
  expect([await afterLinking("one"), await afterLinking("two")]).toEqual([["Linking app"], []]);
});

test("the pass of a large suite that follows an edit serves another checkout", async () => {
  const suite = (value) =>
    `#[used] static BULK: [u8; 20 << 20] = [1; 20 << 20]; #[test] fn t${value}() {} fn main() {}`;
  const project = new Project({ "rabi.toml": "[crates.app]" });
  for (const value of [1, 2]) {
    project.write({ "src/main.rs": suite(value) });
    expect(await project.passes(["test", "--cached"])).not.toContain("(cached)");
  }
  expect(await secondCheckout(project).passes(["test", "--cached"])).toContain("(cached)");
});

test("objects that rustc gives back keep their digests, unless they were altered meanwhile", async () => {
  const source = (value) => `mod still { pub fn text() -> &'static str { "before" } }
    fn main() { print!("{} ${value}", still::text()) }`;
  const project = new Project({ "rabi.toml": "[crates.app]", "src/main.rs": source(1) });
  await project.run();
  project.write({ "src/main.rs": source(2) });
  expect(await project.run()).toBe("before 2");
  // The cache checks every file that it restores against its digest.
  expect(await explainedRun(secondCheckout(project))).toMatchObject({ printed: "before 2", ran: [] });

  const objects = fastGlob.sync("target/debug/rabi.work/*/objects/*.o", { cwd: project.root, absolute: true });
  const holder = objects.find((file) => readFileSync(file).includes("before"));
  expect(statSync(holder).nlink).toBeGreaterThan(1);
  writeKeepingDate(holder, Buffer.from(readFileSync(holder, "latin1").replace("before", "forged"), "latin1"));
  project.write({ "src/main.rs": source(3) });
  expect(await project.run()).toBe("before 3");
});

test("a large program that follows an edit is not stored, and is still known to be right", async () => {
  const project = await editedLargeProgram();
  expect((await explainedRun(project, { args: ["-v"] })).ran).toEqual([]);
  expect(await explainedRun(secondCheckout(project))).toMatchObject({ printed: "2", ran: ["Linking app"] });

  project.write({ "src/main.rs": large(3) });
  await project.passes();
  const [linked] = fastGlob.sync("target/debug/deps/app-*", { cwd: project.root, ignore: ["**/*.d"], absolute: true });
  appendFileSync(linked, "altered");
  expect(await explainedRun(project)).toMatchObject({ printed: "3", ran: ["Linking app"] });
  expect(readFileSync(linked).subarray(-7).toString()).not.toBe("altered");
  await project.passes(["build", "--verify"]);
});

test("files that no build has used on seven days of building go, and cargo's stay", async () => {
  const project = new Project({
    "Cargo.toml": `${cargoManifest("app")}[features]\nold = []`,
    "build.rs": "fn main() {}",
    "src/main.rs": printing(1),
  });
  const names = () => fastGlob.sync("*/*", { cwd: project.path("target/debug"), onlyFiles: false, dot: true }).sort();
  await project.output("cargo", ["build"]);
  const cargos = names();
  await project.passes();
  const wanted = names();
  const recorded = () =>
    new Set(readFileSync(project.path("target/.rabi/profiles/debug/actions"), "utf8").match(/^.+?(?=\t)/gm));
  const wantedRecords = recorded();
  await project.passes(["build", "--features", "old"]);
  const all = names();
  expect(all.length).toBeGreaterThan(wanted.length);

  const later = (days, claimProfile = () => true) =>
    removeUnusedFiles(
      {
        ...{ targetFolder: project.path("target"), profileFolder: "debug", claimProfile },
        stateFolder: project.path("target/.rabi/profiles/debug"),
        actionIds: wanted.filter((name) => !cargos.includes(name)),
      },
      Date.now() + days * DAY_MS,
    );
  // A pause counts as one day, however long it is. The two builds above may lie on both sides of midnight.
  for (const days of [100, 101, 102, 103, 104, 105]) later(days);
  for (const days of [106, 107]) later(days, () => false);
  expect(names()).toEqual(all);
  expect(recorded().size).toBeGreaterThan(wantedRecords.size);
  later(108);
  expect(names()).toEqual(wanted);
  expect(recorded()).toEqual(wantedRecords);
  expect(await explainedRun(project)).toMatchObject({ printed: "1", ran: [] });
  expect(await project.run(["--features", "old"])).toBe("1");
});
