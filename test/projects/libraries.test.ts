// Three real libraries, each described by a `rabi.toml` alone.
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { dynamicEntries } from "../support/tools.js";
import { layOutLibrary } from "./published.mjs";
import { runInstalled, tree } from "./support.js";

function library(name) {
  const project = new Project();
  layOutLibrary(name, project.root);
  return project;
}

const INSTALL = ["install", "--debug", "--prefix", "out"];

test("lua has its own name and soname, and hands a define to its users", async () => {
  const project = library("lua");
  const { stdout, all: output } = await project.rabi(["test", "--", "--nocapture"]);
  expect(stdout, output).toContain("1 4 9 16 1.5\ntest scripts ... ok");
  expect(output + (await project.passes(INSTALL))).not.toContain("warning");
  expect(tree(project.path("out"))).toEqual([
    ...["lauxlib.h", "lua.h", "luaconf.h", "lualib.h"].map((name) => `include/${name}`),
    ...[
      "lib/liblua.a",
      "lib/liblua.so -> liblua.so.5.4",
      "lib/liblua.so.5.4 -> liblua.so.5.4.8",
      "lib/liblua.so.5.4.8",
    ],
    "lib/pkgconfig/lua.pc",
  ]);
  expect(await dynamicEntries(project, "out/lib/liblua.so", "SONAME")).toEqual(["liblua.so.5.4"]);
  expect(await runInstalled(project, "lua", "tests/scripts.c")).toBe("1 4 9 16 1.5");
});

test("BLAKE3 compiles each SIMD file with its own flags, or none under a feature", async () => {
  const project = library("blake3");
  const empty = "af1349b9f5f9a1a6a0404dea36dcc9499bcb25c9adc112b7cc9a93cae41f3262";
  const { stdout, all: output } = await project.rabi(["test", "--", "--nocapture"]);
  expect(stdout, output).toContain(`${empty}\ntest digests ... ok`);
  expect(output + (await project.passes(INSTALL))).not.toContain("warning");
  expect(tree(project.path("out/include"))).toEqual(["blake3.h"]);
  expect(await runInstalled(project, "blake3", "tests/digests.c")).toBe(empty);

  const hash = (...flags) => project.run(["--example", "hash", ...flags], { input: "x".repeat(200_000) });
  const simd = () => project.output("nm", ["target/debug/examples/hash"]).then((all) => /_(avx512|neon)$/m.test(all));
  const digest = await hash();
  expect(await simd()).toBe(true);
  expect(await hash("--features", "portable")).toBe(digest);
  expect(await simd()).toBe(false);
});

test("snappy gets its two config headers, passes its own tests, and installs only the public one", async () => {
  const project = library("snappy");
  const output = await project.passes(["test", "--release", "--", "--nocapture"]);
  expect(output).toContain("All tests passed");
  expect(await project.passes(["install", "--prefix", "out"])).not.toContain("warning: ");
  expect(tree(project.path("out/include"))).toEqual([
    "snappy-c.h",
    "snappy-sinksource.h",
    "snappy-stubs-public.h",
    "snappy.h",
  ]);
  project.write({
    "user/main.cc": `#include <snappy.h>
      #include <iostream>
      int main() {
        std::string packed, text;
        snappy::Compress(std::string(900, 'a').data(), 900, &packed);
        snappy::Uncompress(packed.data(), packed.size(), &text);
        std::cout << std::hex << SNAPPY_VERSION << std::dec << ' ' << (packed.size() < 100) << ' ' << text.size();
      }`,
  });
  expect(await runInstalled(project, "snappy", "user/main.cc", { compiler: "c++" })).toBe("10103 1 900");
});
