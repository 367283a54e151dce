import fastGlob from "fast-glob";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { directing, dynamicEntries, sharedLibrary } from "../support/tools.js";
import { cargoManifest, compilingScript, FOR_HOST, PRINTS_N, THROWING_CXX } from "./support.js";

const PARALLEL =
  "int n(void) { int threads = 0;\n#pragma omp parallel reduction(+:threads) num_threads(3)\nthreads++;\nreturn threads; }";
const CRT_STATIC = { env: { RUSTFLAGS: "-Ctarget-feature=+crt-static" } };

/** A Rust program above a library in C. */
function aboveLibrary(source, settings = "") {
  return new Project({
    "rabi.toml": `[crates.app]\ndependencies = ["sys"]\n[crates.sys]\nsources = ["*.c"]\n${settings}`,
    "sys/a.c": source,
    "app/src/main.rs": PRINTS_N,
  });
}

const COMPILERS = [
  ["gcc", "libgomp.so.1"],
  ["clang", "libomp.so.5"],
];

test.each(COMPILERS)("a library's -fopenmp and CFLAGS' --coverage get the runtimes of %s", async (CC, runtime) => {
  const project = aboveLibrary(PARALLEL, 'cflags = ["-fopenmp"]');
  expect(await project.run([], { env: { CC, CFLAGS: "--coverage" } })).toBe("3");
  expect(await dynamicEntries(project, "target/debug/app", "NEEDED")).toContain(runtime);
  expect(await fastGlob("target/**/*.gcda", { cwd: project.root })).toHaveLength(1);
});

test("a static program gets the static OpenMP runtime", async () => {
  const project = aboveLibrary(PARALLEL, 'cflags = ["-fopenmp"]');
  expect(await project.run([], { env: { CC: "gcc", RUSTFLAGS: "-Ctarget-feature=+crt-static" } })).toBe("3");
  expect(await dynamicEntries(project, "target/debug/app", "NEEDED")).toEqual([]);
});

test.each(COMPILERS)("a script's -fopenmp goes to the %s that it compiled with", async (compiler, runtime) => {
  const project = new Project({
    "Cargo.toml": cargoManifest("app"),
    "build.rs": compilingScript("a.c", { compiler, flags: "-fopenmp", directives: ["rustc-link-arg=-fopenmp"] }),
    "a.c": PARALLEL,
    "src/main.rs": PRINTS_N,
  });
  expect(await project.run()).toBe("3");
  expect(await dynamicEntries(project, "target/debug/app", "NEEDED")).toContain(runtime);
});

test("--coverage in CFLAGS works where clang compiles the sources and gcc a script's C", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("app", '[package.metadata.rabi]\nsources = ["a.c"]'),
    "build.rs": compilingScript("b.c", { compiler: "gcc" }),
    "a.c": "int other(void); int n(void) { return other(); }",
    "b.c": "int other(void) { return 8; }",
    "src/main.rs": PRINTS_N,
  });
  expect(await project.run([], { env: { CFLAGS: "--coverage" } })).toBe("8");
  expect(await fastGlob("target/**/*.gcda", { cwd: project.root })).toHaveLength(2);
});

test.each(["gcc", "clang"])("a sanitizer in CFLAGS works with %s", async (CC) => {
  const project = aboveLibrary("#include <stdlib.h>\nint n(void) { int *volatile p = malloc(4); free(p); return *p; }");
  expect(await project.fails(["run"], { env: { CC, CFLAGS: "-fsanitize=address" }, status: 1 })).toContain(
    "heap-use-after-free",
  );
});

test.each(["gcc", "clang"])(
  "-flto in CFLAGS works with %s, in a program, a staticlib and a downloaded crate",
  async (CC) => {
    const project = new Project({
      "rabi.toml": `[crates.app]\nsources = ["*.c"]\ndependencies = { part = {}, dep = "0.1" }\n[crates.part]\ntype = "staticlib"\nsources = ["*.c"]\nexport = ["part"]`,
      ".cargo/config.toml": '[source.crates-io]\nreplace-with = "here"\n[source.here]\ndirectory = "vendor"',
      "vendor/dep/Cargo.toml": cargoManifest("dep"),
      "vendor/dep/.cargo-checksum.json": '{"files":{}}',
      "vendor/dep/build.rs": compilingScript("dep.c"),
      "vendor/dep/dep.c": "int dep(void) { return 100; }",
      "vendor/dep/src/lib.rs": "",
      "part/a.c": "int inner(void) { return 20; } int part(void) { return inner(); }",
      "app/a.c":
        "int part(void), dep(void); int inner(void) { return 3; } int n(void) { return dep() + part() + inner(); }",
      "app/src/main.rs": PRINTS_N,
    });
    expect(await project.run([], { env: { CC, CFLAGS: "-O2 -flto=auto" } })).toBe("123");
  },
);

test("C++ works in a static program", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nsources = ["*.cpp"]',
    "a.cpp": THROWING_CXX,
    "src/main.rs": PRINTS_N,
  });
  expect(await project.run(FOR_HOST, CRT_STATIC)).toBe("5");
  const [program] = await fastGlob("target/*/debug/app", { cwd: project.root });
  expect(await dynamicEntries(project, program, "NEEDED")).toEqual([]);
});

test("-static-libstdc++ and -static-libgcc also act on a script's C++", async () => {
  const directives = ["rustc-link-lib=stdc++", "rustc-link-arg=-static-libstdc++", "rustc-link-arg=-static-libgcc"];
  const project = new Project({
    "Cargo.toml": cargoManifest("app"),
    "build.rs": compilingScript("a.cpp", { directives }),
    "a.cpp": THROWING_CXX,
    "src/main.rs": PRINTS_N,
  });
  expect(await project.run()).toBe("5");
  expect((await dynamicEntries(project, "target/debug/app", "NEEDED")).join()).not.toMatch(/stdc\+\+|gcc_s/);
});

test("a static program that would need a shared library is refused, until there is a static one", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\n[native.own]\nsearch = ["lib"]',
    "src/main.rs": `#[link(name = "own")] ${PRINTS_N}`,
  });
  await sharedLibrary(project, "lib/libown.so", "int n(void) { return 3; }");
  expect(await project.fails(["build", ...FOR_HOST], CRT_STATIC)).toMatch(
    /src\/main\.rs:1[\s\S]*only lib\/libown\.so is there/,
  );
  project.write({ "build.rs": directing(`cargo:rustc-link-search=${project.path("lib")}`) });
  expect(await project.fails(["build", ...FOR_HOST], CRT_STATIC)).toContain(
    "would need the shared library `libown.so`",
  );
  await project.archive("lib/libown.a", "int n(void) { return 4; }");
  expect(await project.run(FOR_HOST, CRT_STATIC)).toBe("4");
});

test.each([
  ["the C++ runtime is needed", ["-x", "c++"], THROWING_CXX, "-lstdc++", "5"],
  ["the OpenMP runtime is needed", ["-x", "c", "-fopenmp"], PARALLEL, "-fopenmp", "3"],
  ["holds gcc's LTO objects", ["-x", "c", "-flto"], "int n(void) { return 6; }", "-flto", "6"],
])("an error says `%s`, and its advice works", async (message, flags, input, advice, printed) => {
  const manifest = (args) => `[crates.app]\nlink-args = [${args}]\n[native.old]\nsearch = ["."]`;
  const project = new Project({
    "rabi.toml": manifest(""),
    "src/main.rs": `#[link(name = "old", kind = "static")] ${PRINTS_N}`,
  });
  await project.output("gcc", ["-fPIC", "-c", ...flags, "-", "-o", "old.o"], { input });
  await project.output("ar", ["rcs", "libold.a", "old.o"]);
  const said = await project.fails();
  expect(said).toContain(message);
  expect(said).toContain(`add \`${advice}\` to \`link-args\``);
  project.write({ "rabi.toml": manifest(`"${advice}"`) });
  expect(await project.run()).toBe(printed);
});
