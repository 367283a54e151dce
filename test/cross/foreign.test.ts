import { expect, test } from "vitest";
import { INCLUDE } from "../port/bindings-project.js";
import { tallyFiles } from "../port/foreign-projects.js";
import { crossProject } from "./support.js";

test.each(["cmake", "meson", "configure"])("a %s library and its bindings are made for ARM", async (system) => {
  const files = tallyFiles(system);
  const project = crossProject("aarch64-unknown-linux-gnu", {
    ...files,
    "rabi.toml": `${files["rabi.toml"]}\n[crates.app.bindings]\nheaders = ["tally.h", "machine.h"]`,
    // The C library's own headers for x86-64 give this struct 144 bytes.
    "machine.h":
      "#include <sys/stat.h>\ntypedef struct stat status;\nstatic inline int letter(void) { return (char)200; }",
    "src/main.rs": `#[link(name = "tally")] extern "C" {}\n${INCLUDE}
      fn main() { unsafe { println!("{} {} {}", tally(), size_of::<status>(), letter()) } }`,
  });
  expect(await project.run(project.flags)).toBe("11 128 200");
});
