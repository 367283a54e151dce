// rabi has rustc expand a crate in order to read it. That second run of its macros must not show.

import { randomBytes } from "node:crypto";
import { readdirSync, statSync, writeFileSync } from "node:fs";
import fastGlob from "fast-glob";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { cargoManifest, pathDependencies } from "./support.js";

const WRONG_DECLARATION = 'extern "C" { fn labs(n: i32) -> i32; }';

function withMacro(body, manifest) {
  const project = new Project({
    ...manifest,
    "noting/Cargo.toml": cargoManifest("noting", "[lib]\nproc-macro = true"),
    "noting/src/lib.rs": `#![allow(unused_imports)] use proc_macro::TokenStream; use std::{fs, io::Write, process::Command};
      #[proc_macro] pub fn note(_: TokenStream) -> TokenStream {
        let notes = std::env::var("NOTES").unwrap();
        let file = format!("{notes}/log");
        ${body}
        TokenStream::new()
      }`,
    "src/main.rs": `noting::note!(); #[link(name = "m")] ${WRONG_DECLARATION} fn main() { unsafe { labs(1); } }`,
    "../notes/log": "",
  });
  project.env.NOTES = project.path("../notes");
  return project;
}

const CARGO = { "Cargo.toml": cargoManifest("app", pathDependencies("noting")) };
const RABI = { "rabi.toml": '[crates.app.dependencies]\nnoting = { path = "noting" }' };
const APPENDS = 'write!(fs::File::options().append(true).open(file).unwrap(), "x").unwrap();';

test.each([
  ["appends", APPENDS, CARGO],
  ["appends, under a rabi.toml", APPENDS, RABI],
  [
    "replaces a file by a rename",
    `let next = format!("{file}.{}", std::process::id());
     fs::write(&next, fs::read_to_string(&file).unwrap() + "x").unwrap();
     assert!(fs::read_to_string(&next).unwrap().ends_with("x"));
     fs::rename(next, file).unwrap();`,
    CARGO,
  ],
  [
    "starts a shell",
    'assert!(Command::new("sh").args(["-c", "printf x >>$0", &file]).status().unwrap().success());',
    CARGO,
  ],
])("a macro that %s has its effect once, and the boundary is still checked", async (_, body, manifest) => {
  const project = withMacro(body, manifest);
  expect(await project.passes(["build", "--abi", "warn"])).toContain("`labs`");
  expect(project.read("../notes/log")).toBe("x");
  expect(readdirSync(project.path("../notes"))).toEqual(["log"]);
});

function expansionSizes(project) {
  return fastGlob
    .sync("target/debug/rabi.work/*/expand*/crate", { cwd: project.root })
    .map((file) => statSync(project.path(file)).size);
}

test("large embedded files stay out of the expansion, and small ones still size a type", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("app"),
    "src/main.rs": `//! A program.
      #![allow(dead_code)]
      /// The first item.
      mod assets;
      ${WRONG_DECLARATION}
      fn main() { println!("{} {} {}", assets::LARGE.len(), assets::TEXT.len(), assets::small[1]); }`,
    "src/assets.rs": `pub static LARGE: &[u8] = include_bytes!(concat!(env!("CARGO_MANIFEST_DIR"), "/large"));
      pub static TEXT: &str = std::include_str!("../text");
      #[no_mangle] pub static small: [u8; include_bytes!("small").len()] = *include_bytes!("small");`,
    "src/small": 'a"\\',
    text: 'say "so" \\\n'.repeat(100_000),
  });
  writeFileSync(project.path("large"), randomBytes(5_000_000));
  expect(await project.passes(["run"])).toMatch(/`labs`.*5000000 1100000 34/s);
  expect(expansionSizes(project)).toEqual([expect.toSatisfy((size) => size < 10_000)]);
});

test("an edit of a large file in a constant is not relinked, and one of a body beside it is", async () => {
  const constant = 'pub const FIRST: u8 = include_bytes!("../large")[0];';
  const project = new Project({
    "Cargo.toml": cargoManifest("app", '[lib]\nname = "part"'),
    "src/lib.rs": constant,
    "src/main.rs": 'fn main() { println!("{}", part::FIRST); }',
  });
  for (const value of [1, 2]) {
    writeFileSync(project.path("large"), Buffer.alloc(1_000_000, value));
    expect(await project.run(["--relink"])).toBe(String(value));
  }
  project.write({ "src/lib.rs": `${constant} pub fn more() -> u8 { 1 }` });
  await project.run(["--relink"]);
  project.write({ "src/lib.rs": `${constant} pub fn more() -> u8 { 2 }` });
  expect(await project.passes(["build", "--relink", "--explain"])).toContain("only its bodies changed");
});

test("a feature of the ABI is turned off only for a crate that asks about it", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("app"),
    "src/main.rs": `${WRONG_DECLARATION} fn main() {}`,
  });
  expect(await project.passes(["build", "-v"])).not.toContain("-x87");
  project.write({ "src/main.rs": `#[cfg(target_feature = "x87")] ${WRONG_DECLARATION} fn main() {}` });
  expect(await project.passes()).not.toContain("`labs`");
});
