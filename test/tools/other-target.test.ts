import { expect, test } from "vitest";
import { Project, RABI } from "../support/project.js";
import { DISTRIBUTION } from "./support.js";

test("a layout and a header are the target's, where that differs from the host's", async () => {
  const project = new Project({
    "rabi.toml": "[crates.mixed]\nheader = true",
    "src/lib.rs": `#![no_std]
      #[repr(C)] pub struct Mixed { a: u8, b: u64, c: core::ffi::c_long, d: *const u8, e: u8, f: core::sync::atomic::AtomicU64 }
      pub const SIZE: usize = size_of::<Mixed>();
      #[no_mangle] pub extern "C" fn take(_: &Mixed) {}`,
  });
  Object.assign(project.env, DISTRIBUTION);
  const triple = "i686-unknown-linux-gnu";
  const flags = ["--target", triple, "--build-std"];
  const { size, fields } = JSON.parse(await project.output(RABI, ["layout", "Mixed", "--json", ...flags]));
  expect([size, ...fields.map(({ offset }) => offset)]).toEqual([32, 0, 4, 12, 16, 20, 24]);

  await project.passes(["build", ...flags]);
  const input = '#include <mixed.h>\n_Static_assert(SIZE == sizeof(Mixed), "");\n';
  const args = ["-ffreestanding", "-fsyntax-only", `-Itarget/${triple}/debug/include`, "-x", "c", "-"];
  await project.output("clang", [`--target=${triple}`, ...args], { input });
  const elsewhere = await project.start("clang", ["--target=x86_64-linux-gnu", ...args], { input });
  expect(elsewhere.stderr).toContain("the layout differs");
});
