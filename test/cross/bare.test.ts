import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { crossProject } from "./support.js";

test("firmware in Rust and C runs under qemu, and an edit of its linker script only relinks", async () => {
  const project = crossProject("thumbv7m-none-eabi", "cross-firmware");
  expect(await project.run(["--build-std"])).toBe("board revision 7");
  project.write({ "board.ld": project.read("board.ld").replace("LONG(7)", "LONG(8)") });
  const result = await project.rabi(["run", "--build-std"]);
  expect(result.stdout, result.all).toBe("board revision 8");
  expect(result.stderr).toContain("Linking firmware");
  expect(result.stderr).not.toContain("Compiling");
  expect(await project.run(["--build-std", "--release"])).toBe("board revision 8");
});

test("a WebAssembly module with C and extern Rust is called from Node", async () => {
  const project = crossProject("wasm32-unknown-unknown", "cross-wasm");
  await project.passes(["build", ...project.flags]);
  expect(await project.output(process.execPath, ["call.mjs"])).toBe("2400 81");
  const module = new WebAssembly.Module(readFileSync(project.path(project.built("shapes.wasm"))));
  expect(WebAssembly.Module.imports(module)).toEqual([]);
});
