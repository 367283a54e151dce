import { expect, test } from "vitest";
import { Project } from "../support/project.js";

test("a header follows `pub use` through modules and crates, and uses the names that it gives", async () => {
  const project = new Project({
    "rabi.toml": `[crates.deep]
      [crates.inner]
      dependencies = ["deep"]
      [crates.thin]
      type = "cdylib"
      header = true
      dependencies = { core_part = { package = "inner" } }
      test = [{ name = "use", path = "use.c" }]`,
    "deep/src/lib.rs": `#[repr(C)] pub enum Shape { Dot, Line(i32) }
      #[no_mangle] pub extern "C" fn deep_line(n: i32) -> Shape { Shape::Line(n) }
      #[no_mangle] pub extern "C" fn deep_unoffered() {}`,
    "inner/src/lib.rs": `pub use deep::{deep_line, Shape as Figure};
      pub const LIMIT: i32 = 4;
      pub const UNOFFERED: i32 = 5;
      pub mod ffi {
        pub type Count = u16;
        #[no_mangle] pub extern "C" fn inner_count() -> Count { 3 }
        #[no_mangle] pub fn inner_text(_: &str) {}
      }`,
    "thin/src/lib.rs": `pub use core_part::{ffi, Figure as thin_shape, LIMIT as THIN_LIMIT};
      mod more { pub use core_part::deep_line; }`,
    "thin/use.c": `#include <thin.h>
      int main(void) {
        thin_shape shape = deep_line(THIN_LIMIT);
        Count count = inner_count();
        return !(shape.tag == thin_shape_Line && shape.as.line._0 == 4 && count == 3);
      }`,
  });
  expect(await project.passes(["build", "-p", "thin"])).toContain("cannot declare `inner_text`");
  expect(project.read("target/debug/include/thin.h")).not.toMatch(/unoffered|inner_text/i);
  expect(await project.passes(["test", "--test", "use"])).toContain("test use ... ok");

  project.write({ "thin/src/lib.rs": "use core_part as _;" });
  expect(await project.passes(["build", "-p", "thin"])).toContain("thin.h is empty");
});

test("a header has the exports in a re-exported type's `impl`, and those of a `pub extern crate`", async () => {
  const project = new Project({
    "rabi.toml":
      '[crates.one]\n[crates.two]\n[crates.thin]\ntype = "cdylib"\nheader = true\ndependencies = ["one", "two"]\ntest = [{ name = "use", path = "use.c" }]',
    "one/src/lib.rs":
      '#[repr(C)] pub struct S { pub n: i32 } impl S { #[no_mangle] pub extern "C" fn s_get(&self) -> i32 { self.n } }',
    "two/src/lib.rs": '#[no_mangle] pub extern "C" fn half() -> f64 { 0.5 }',
    "thin/src/lib.rs": "pub use one::S; pub extern crate two;",
    "thin/use.c": "#include <thin.h>\nint main(void) { S s = {4}; return (&s_get)(&s) * (&half)() != 2; }",
  });
  expect(await project.passes(["test", "--test", "use"])).toContain("test use ... ok");
});
