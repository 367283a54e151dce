import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { DISTRIBUTION } from "./support.js";

test("clangd sees defines, dependencies' headers and generated ones", async () => {
  const project = Project.fromFixture("ship-geo", { folder: "with space" });
  project.write({
    "rabi.toml": `${project.read("rabi.toml")}defines = { GREETING = '"a b"' }\n`,
    "plot/main.c": `${project.read("plot/main.c")}_Static_assert(sizeof GREETING == 4, "");\n`,
  });
  const check = () => project.start("clangd", ["--check=plot/main.c", "--check-lines=1"]);
  expect((await check()).all).toContain("file not found");
  await project.passes(["ide"]);
  const { exitCode, all } = await check();
  expect(exitCode, all).toBe(0);
  expect(all).toContain("All checks completed, 0 errors");
});

test("rust-analyzer sees cfgs, OUT_DIR, renamed dependencies and proc-macros, in code that does not compile", async () => {
  const project = new Project({
    "rabi.toml": `[crates.maker]\ntype = "proc-macro"
      [crates.util]\ndev-dependencies = ["helper"]
      [crates.helper]\ndependencies = ["util"]
      [crates.app]
      dependencies = { maker = {}, tools = { package = "util" } }
      features = { default = ["fast"], fast = [] }
      cfg = { method = { values = ["a", "b"], default = "b" } }`,
    "maker/src/lib.rs": `use proc_macro::TokenStream;
      #[proc_macro] pub fn make(_: TokenStream) -> TokenStream { "fn from_macro() -> u8 { 0 }".parse().unwrap() }`,
    "util/src/lib.rs": "pub fn from_dependency() -> u16 { 0 }",
    "helper/src/lib.rs": "",
    "app/build.rs": `fn main() {
      std::fs::write(std::env::var("OUT_DIR").unwrap() + "/made.rs", "fn from_script() -> u32 { 0 }").unwrap();
      println!("cargo::rustc-cfg=scripted");
    }`,
    "app/src/main.rs": `maker::make!();
      include!(concat!(env!("OUT_DIR"), "/made.rs"));
      #[cfg(all(feature = "fast", method = "b", scripted, debug_assertions, unix))] fn from_cfg() -> u64 { 0 }
      fn main() {
        let _: () = from_macro();
        let _: () = tools::from_dependency();
        let _: () = from_script();
        let _: () = from_cfg();
        let _: () = String::new().len();
      }`,
  });
  await project.passes(["ide"], { env: DISTRIBUTION });
  // It can only know that these are mismatches if it has found each function.
  const { all } = await project.start("rust-analyzer", ["diagnostics", "."], { env: DISTRIBUTION });
  expect([...new Set(all.match(/(?<=expected \(\), found )\w+/g))].sort(), all).toEqual([
    "u16",
    "u32",
    "u64",
    "u8",
    "usize",
  ]);
  expect(all).not.toMatch(/unresolved|cyclic/i);
});
