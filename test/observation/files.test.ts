import { chmodSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { explainedRun, remove, secondCheckout } from "../cache/support.js";
import { filesIn } from "../support/damage.js";
import { Project, RABI } from "../support/project.js";

const LARGE_LIBRARY = {
  "rabi.toml": '[crates.app]\ndependencies = ["base"]\n[crates.base]\n',
  "base/src/lib.rs": 'pub static TEXT: &str = include_str!("text");\n',
  "base/src/text": `as-written${" ".repeat(300_000)}`,
  "app/src/main.rs": 'fn main() { print!("{}", base::TEXT.trim()); }\n',
};

/** Runs shell commands in which file modes count, even for root. `$1` is rabi. */
function shell(project, commands) {
  const words = ["sh", "-ec", commands, "sh", RABI];
  const unprivileged = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"];
  const [program, ...args] = process.getuid() === 0 ? [...unprivileged, ...words] : words;
  return project.output(program, args);
}

const permissionsIn = (project, pattern) =>
  new Set(filesIn(project.path("target/debug"), pattern).map((file) => (statSync(file).mode & 0o777).toString(8)));

test("a checkout's files are its own, and have the modes of its own umask", async () => {
  const first = new Project(LARGE_LIBRARY);
  await shell(first, 'umask 077; "$1" build');
  const second = secondCheckout(first);
  expect(await shell(second, 'umask 002; "$1" build --explain 2>&1')).not.toContain("Compiling");
  await shell(first, 'chmod -R 777 target; for file in target/debug/deps/*.rlib; do echo junk >"$file"; done');
  expect(permissionsIn(second, "**/*.rlib")).toEqual(new Set(["664"]));
  expect(permissionsIn(second, "app")).toEqual(new Set(["775"]));
  expect(await explainedRun(second)).toMatchObject({ printed: "as-written", ran: [], restored: [] });
  expect(await explainedRun(secondCheckout(first))).toMatchObject({ printed: "as-written", ran: [] });
});

test("a target folder still builds after it was copied over, and without its executable bits and links", async () => {
  const project = new Project(LARGE_LIBRARY);
  await shell(project, '"$1" build; cp -rL target ../saved; cp -r ../saved/. target');
  expect(await explainedRun(project)).toMatchObject({ printed: "as-written", ran: [] });
  await shell(project, "rm -r target; mv ../saved target; find target -type f -exec chmod a-x {} +");
  expect(await project.run()).toBe("as-written");
  project.write({ "base/src/text": "edited" });
  expect(await project.run()).toBe("edited");
});

test("read-only folders and names that are not UTF-8 in `OUT_DIR` are replaced, restored and cleaned", async () => {
  const project = new Project({
    "Cargo.toml": '[package]\nname = "app"\nedition = "2021"',
    "build.rs": String.raw`use std::{fs, os::unix::{ffi::OsStrExt, fs::PermissionsExt}};
      fn main() {
        let folder = std::path::PathBuf::from(std::env::var("OUT_DIR").unwrap()).join("kept");
        let _ = fs::create_dir(&folder);
        fs::write(folder.join(std::ffi::OsStr::from_bytes(b"caf\xe9")), fs::read("n").unwrap()).unwrap();
        fs::set_permissions(&folder, fs::Permissions::from_mode(0o555)).unwrap();
      }`,
    "src/main.rs": "fn main() {}",
  });
  const build = '"$1" build; cat target/debug/build/*/out/kept/*';
  for (const n of ["1", "2", "1"]) {
    project.write({ n });
    expect(await shell(project, build)).toBe(n);
  }
  await shell(project, 'chmod -R a-w target/debug/build; "$1" clean');
  expect(project.has("target")).toBe(false);
  expect(await shell(project, build)).toBe("1");
});

test("a trim leaves the tracer's programs, which a running build needs", async () => {
  const project = new Project(LARGE_LIBRARY);
  const helper = "../cache/store-1/summaries/tracer-0/supervisor";
  project.write({ [helper]: "program" });
  chmodSync(project.path(helper), 0o755);
  await project.passes();
  remove(project, "target");
  await project.passes(["cache", "trim", "--max-size", "1"]);
  expect(filesIn(project.env.RABI_CACHE_DIR, "*/{files,results}/**")).toEqual([]);
  expect(project.read(helper)).toBe("program");
});
