import { rmSync, watch } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";

test("rustc's allocator gets settings that no crate sees, unless the user has some", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\ndependencies = ["arenas"]\n[crates.arenas]\ntype = "proc-macro"',
    "arenas/src/lib.rs": `use std::ffi::c_char;
      unsafe extern "C" { fn secure_getenv(name: *const c_char) -> *const c_char; }
      #[proc_macro] pub fn settings(_: proc_macro::TokenStream) -> proc_macro::TokenStream {
        let text = unsafe { std::ffi::CStr::from_ptr(secure_getenv(c"MALLOC_CONF".as_ptr())) };
        format!("{:?}", text.to_str().unwrap()).parse().unwrap() }`,
    "app/src/main.rs": `fn main() { print!("{} {:?}", arenas::settings!(), [option_env!("MALLOC_CONF"), option_env!("GLIBC_TUNABLES")]); }`,
  });
  expect(await project.run()).toMatch(/^narenas:\d+\S* \[None, None\]$/);
  expect(await project.run([], { env: { MALLOC_CONF: "narenas:7" } })).toBe('narenas:7 [Some("narenas:7"), None]');
});

test("a repeated link does without its driver only while the driver would do the same", async () => {
  const project = new Project({
    "Cargo.toml": '[package]\nname = "app"\nedition = "2024"',
    "lib/keep": "",
    "scratch/keep": "",
  });
  // gcc looks there for its start files too.
  project.env.LIBRARY_PATH = project.path("lib");
  // gcc makes a temporary file for each link, and lld none.
  project.env.TMPDIR = project.path("scratch");
  let edits = 0;
  const edit = (body = "") => {
    project.write({ "src/main.rs": `${body} fn main() { print!("${++edits}"); }` });
    return edits;
  };
  const afterEdit = async () => {
    const [number, made] = [edit(), []];
    const watcher = watch(project.env.TMPDIR, (_, name) => made.push(name));
    const printed = await project.run();
    watcher.close();
    expect(printed.endsWith(`${number}`)).toBe(true);
    return [printed.slice(0, -`${number}`.length), made.some((name) => /^cc/.test(name)) ? "driver" : "lld"];
  };
  const startFile = async (text) => {
    const input = `#include <stdio.h>\n__attribute__((constructor)) static void say(void) { fputs("${text}", stdout); fflush(stdout); }`;
    await project.output("cc", ["-x", "c", "-fPIC", "-c", "-", "-o", "scratch/say.o"], { input });
    const usual = await project.output("cc", ["-print-file-name=crti.o"], { env: { LIBRARY_PATH: undefined } });
    await project.output("ld", ["-r", usual, "scratch/say.o", "-o", "lib/crti.o"]);
    await sleep(50);
  };
  await afterEdit();
  expect(await afterEdit()).toEqual(["", "driver"]);
  // The later ones come from a fork server.
  for (const _ of [1, 2, 3, 4]) expect(await afterEdit()).toEqual(["", "lld"]);
  await project.passes(["build", "--verify"], { env: { RABI_FORK: "0" } });
  await afterEdit();

  await startFile("own ");
  expect([await afterEdit(), await afterEdit()]).toEqual([
    ["own ", "driver"],
    ["own ", "lld"],
  ]);
  await startFile("other ");
  expect((await afterEdit())[0]).toBe("other ");
  rmSync(project.path("lib/crti.o"));
  expect([await afterEdit(), await afterEdit()]).toEqual([
    ["", "driver"],
    ["", "lld"],
  ]);

  edit('unsafe extern "C" { fn nowhere(); } #[used] static CALL: unsafe extern "C" fn() = nowhere;');
  expect(await project.fails()).toContain("nowhere");
  expect((await afterEdit())[0]).toBe("");
});
