import { expect, test } from "vitest";
import { Project } from "../support/project.js";

const env = { RABI_RUSTC_LINKS: "1" };

test("where rustc runs the links, rabi says so and the program is the same", async () => {
  const project = Project.fromFixture("tour", { env });
  const result = await project.rabi(["run"]);
  expect(result.stdout, result.all).toContain("75% is [###############.....]");
  expect(result.stderr).toContain("rustc runs the links");
  expect(result.stderr).not.toContain("Linking");
  expect(await project.output("target/debug/tour")).toBe(result.stdout);
});

test("link edges and extern Rust hold there, a C edit counts, and what cannot be done is refused", async () => {
  const project = new Project(
    {
      "rabi.toml": '[crates.app]\nlink = ["base"]\nsources = ["*.c"]\n[crates.base]',
      "app/n.c": "int n(void) { return 1; }",
      "app/src/main.rs": `extern "C" { fn n() -> i32; } extern "Rust" { fn ten() -> i32; }
        fn main() { println!("{}", unsafe { n() + ten() }); }`,
      "base/src/lib.rs": "pub fn ten() -> i32 { 10 }",
    },
    { env },
  );
  expect(await project.run()).toBe("11");
  project.write({ "app/n.c": "int n(void) { return 2; }" });
  expect(await project.run()).toBe("12");
  project.write({ "rabi.toml": '[crates.base]\ntype = "cdylib"\nexport = ["n"]' });
  expect(await project.fails()).toMatch(/needs rabi to run the link[\s\S]*rabi\.toml:3/);
});
