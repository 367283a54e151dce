import { expect, test } from "vitest";
import { crossProject } from "./support.js";

test("in a cross build the generator is this machine's, and the probes and the product are the target's", async () => {
  const project = crossProject("thumbv7m-none-eabi", {
    "rabi.toml": `[crates.maker]
      type = "bin"
      sources = ["maker.c"]
      [crates.fw]
      type = "staticlib"
      config-header."config.h" = { size-of = { SIZEOF_LONG = "long" }, has-header = { HAVE_MMAN = "sys/mman.h" }, compiles = { IS_ARM = "int arm = __ARM_ARCH;" } }
      steps.code = { run = ["{bin:maker}"], stdout = "code.c" }
      steps.format = { run = ["readelf", "-h", "{product}"], stdout = "format.txt" }`,
    "maker/maker.c": `#include <stdio.h>
      int main(void) { puts("#include <config.h>\\n#if SIZEOF_LONG != 4 || HAVE_MMAN || !IS_ARM\\n#error\\n#endif\\nint n;"); }`,
  });
  await project.passes(["build", "-p", "fw", ...project.flags]);
  expect(project.read(project.built("format.txt"))).toMatch(/Machine: +ARM/);
});
