import { cpSync, existsSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { Project, REPOSITORY } from "../support/project.js";
import { plainRustPath } from "../support/tools.js";

/** A project whose folder is a fresh clone of the working tree, without the settings of the npm that runs the tests. */
async function freshClone() {
  const inherited = Object.keys(process.env).filter((name) =>
    /^npm_(?!config_(registry|cache|userconfig)$)/.test(name),
  );
  const env = { ...Object.fromEntries(inherited.map((name) => [name, undefined])), npm_config_prefer_offline: "true" };
  const clone = new Project({}, { folder: "clone", env });
  const listed = await clone.output("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
    cwd: REPOSITORY,
  });
  for (const file of listed.split("\0").filter((name) => name && existsSync(path.join(REPOSITORY, name)))) {
    cpSync(path.join(REPOSITORY, file), clone.path(file));
  }
  return clone;
}

/** Installs the package as users do, removes the clone, and makes and runs a project. Gives the package's folder. */
async function expectInstallToWork(clone, source) {
  const prefix = path.join(clone.scratch, "prefix");
  await clone.output("npm", ["install", "--global", "--prefix", prefix, source], { cwd: ".." });
  rmSync(clone.root, { recursive: true });
  const rabi = path.join(prefix, "bin/rabi");
  await clone.output(rabi, ["new", "--mixed", "hello"], { cwd: ".." });
  expect(clone.read("../hello/.gitignore")).toContain("/target/\n");
  expect(await clone.output(rabi, ["run"], { cwd: "../hello" })).toBe("Hello, world!");
  return path.join(prefix, "lib/node_modules/rabi");
}

test("the packed package works as a command and as a typed library", async () => {
  const clone = await freshClone();
  const tarball = await clone.output("npm", ["pack", "--silent", "--pack-destination", clone.scratch]);
  const installed = await expectInstallToWork(clone, path.join(clone.scratch, tarball));
  expect(readdirSync(installed)).not.toContain("src");
  expect(readFileSync(path.join(installed, "dist/THIRD-PARTY-NOTICES.txt"), "utf8")).toMatch(/^yargs \d.*\(MIT\)$/m);

  const user = new Project({
    "node_modules/.keep": "",
    "use.mts": `import { RabiError } from "rabi";
      const error = new RabiError("typed", { hint: "h" });
      // @ts-expect-error: the declarations must say more than \`any\`.
      error.noSuchField;
      console.log(error.diagnostics[0]?.message);`,
  });
  symlinkSync(installed, user.path("node_modules/rabi"));
  const types = ["--typeRoots", path.join(REPOSITORY, "node_modules/@types"), "--types", "node"];
  await user.output(path.join(REPOSITORY, "node_modules/.bin/tsc"), [
    "--strict",
    "--module",
    "nodenext",
    ...types,
    "use.mts",
  ]);
  expect(await user.output(process.execPath, ["use.mjs"])).toBe("typed");
});

test("the package installs from a git URL", async () => {
  const clone = await freshClone();
  const git = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"];
  for (const args of [["init"], ["add", "."], ["commit", "-m", "Snapshot"]])
    await clone.output("git", [...git, ...args]);
  await expectInstallToWork(clone, `git+file://${clone.root}`);
});

test("on a fresh clone with only Node, Rust and cc, the demo runs, and the tests name what they lack", async () => {
  const clone = await freshClone();
  const env = { PATH: plainRustPath(clone, ["cc", "as", "ld", "ar", "npm"]) };
  expect(await clone.output("npm", ["run", "--silent", "demo"], { env })).toMatch(
    /^build script: .*75% is \[#+\.+\]$/s,
  );
  const { exitCode, stderr } = await clone.start("npm", ["test"], { env });
  expect(exitCode).toBe(1);
  expect(stderr).toMatch(/needed and missing[\s\S]*`clang`[\s\S]*`lld`/);
});
