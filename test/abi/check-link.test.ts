import { expect, test } from "vitest";
import { checkLink } from "../../src/abi/check-link.js";
import { Bench, verdict } from "./support.js";

test("an import from a WebAssembly module is not libc's function of that name", async () => {
  const bench = new Bench();
  const rust = bench.rust(
    '#[link(wasm_import_module = "host")] extern "C" { fn log(n: i32); } extern "C" { fn exp(n: i32); }',
  );
  const libc = await bench.c("double log(double), exp(double);");
  const only =
    (...sources) =>
    async () => ({ sources, failures: [] });
  const checks = await checkLink({
    ...{
      target: { ...bench.target, arch: "wasm32" },
      isProgram: true,
      declaring: [rust],
      prototyping: [],
    },
    ...{ defining: only(), libraries: only(), headers: only(), libc: only(libc) },
  });
  expect(checks.map(verdict)).toEqual([expect.stringMatching(/^unchecked/), "kind"]);
});
