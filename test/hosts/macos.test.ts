// macOS as a host: Apple's own ld64, ar, libtool and strip, and the real standard library. Nothing can be run.
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Project } from "../support/project.js";
import { plainRustPath, printing, script, which } from "../support/tools.js";
import { foreignTool } from "./foreign-tools.js";
import { installXcode, MAC } from "./xcode.js";

const folder = realpathSync(mkdtempSync(path.join(tmpdir(), "rabi-xcode-")));
let xcode: { bin: string; sdk: string };
beforeAll(() => {
  xcode = installXcode(folder);
});
afterAll(() => rmSync(folder, { recursive: true }));

function onMacos(source) {
  const project = typeof source === "string" ? Project.fromFixture(source) : new Project(source);
  // Nothing is traced on macOS.
  Object.assign(project.env, { PATH: `${xcode.bin}:${plainRustPath(project, ["sed"])}`, RABI_TRACE: "0" });
  return project;
}

async function machoArchive(project, name, source) {
  await project.output("clang", ["-x", "c", "-c", "-", "-o", "part.o"], { input: source });
  await project.output("libtool", ["-static", "-o", name, "part.o"]);
}

const inspect = (project, tool, ...args) => project.output(which(tool), args);

test("libraries are archived by Apple's ar, and merged by its libtool", async () => {
  const project = onMacos({
    "rabi.toml": `[crates.plain]\ntype = "staticlib"\nsources = ["*.c"]
      [crates.merged]\ntype = "staticlib"\nsources = ["*.c"]\nexport = ["outer"]\ndependencies = ["inner"]\n[crates.inner]\nsources = ["*.c"]`,
    "plain/a.c": "int plain(void) { return 1; }",
    "inner/b.c": "int inner(void) { return 2; }",
    "merged/c.c": "int inner(void); int outer(void) { return inner(); }",
  });
  expect(await project.passes()).not.toContain("warning");
  expect(await inspect(project, "llvm-nm-22", "--print-armap", "target/debug/libplain.a")).toContain("_plain in");
  expect(await inspect(project, "llvm-nm-22", "--print-armap", "target/debug/libmerged.a")).toMatch(
    /_inner in.*\n_outer in/,
  );
});

test("the deployment target, an archive that only the linker names, and one that newly shadows it each build again", async () => {
  const project = onMacos({
    "rabi.toml": `[crates.app]\ntype = "cdylib"\nsources = ["a.c"]\nlink-args = ["-Wl,-force_load,libx.a", "-Lnear", "-Lfar", "-Wl,-ly"]
      [profile.dev]\nsplit-debuginfo = "packed"`,
    "a.c": `#define TEXT(x) #x\n#define SHOWN(x) TEXT(x)\nconst char *x(void), *y(void);
      const char *a(int n) { return n == 1 ? x() : n ? y() : "since " SHOWN(__ENVIRONMENT_MAC_OS_X_VERSION_MIN_REQUIRED__); }`,
    "near/.keep": "",
    "far/.keep": "",
  });
  const returning = (name, text) => `const char *${name}(void) { return "${text}"; }`;
  const built = async (version) => {
    await project.passes(["build"], { env: { MACOSX_DEPLOYMENT_TARGET: version } });
    return project.read("target/debug/libapp.dylib");
  };
  await machoArchive(project, "libx.a", returning("x", "first x"));
  await machoArchive(project, "far/liby.a", returning("y", "far y"));
  expect((await built("12.0")).includes("since 120000")).toBe(true);
  expect((await built("13.0")).includes("since 130000")).toBe(true);
  await machoArchive(project, "libx.a", returning("x", "second x"));
  expect((await built("13.0")).includes("second x")).toBe(true);
  await machoArchive(project, "near/liby.a", returning("y", "near y"));
  expect((await built("13.0")).includes("near y")).toBe(true);
  expect(await inspect(project, "llvm-dwarfdump-22", "target/debug/libapp.dylib.dSYM")).toContain("a.c");
});

/** What the loader and a debugger see of a linked file. */
async function describe(project, file) {
  const commands = await inspect(project, "llvm-otool-22", "-l", file);
  const named = (kind) =>
    [...commands.matchAll(new RegExp(`cmd LC_${kind}\\n.*\\n +\\w+ (.*) \\(offset`, "g"))].map((match) => match[1]);
  const symbols = (await inspect(project, "llvm-nm-22", "-a", file)).split("\n");
  return {
    installName: named("ID_DYLIB")[0],
    loads: named("LOAD_DYLIB").sort(),
    weaklyLoads: named("LOAD_WEAK_DYLIB"),
    runPaths: named("RPATH"),
    exports: symbols.flatMap((line) => line.match(/ [TSD] (_[A-Za-z]\w*)$/)?.[1] ?? []).sort(),
    objects: symbols.filter((line) => line.includes(" OSO ")),
  };
}

test('a program with a dylib, a static library, C and `extern "Rust"` is built, linked for tests and installed', async () => {
  const project = onMacos("cross-hosted");
  await project.passes(["test", "--no-run", "-p", "app"]);
  await project.passes(["install", "--prefix", "out", "--profile", "dev"]);
  expect(await describe(project, "out/bin/app")).toMatchObject({
    loads: ["/usr/lib/libSystem.B.dylib", "@rpath/libmy_lib.dylib"],
    runPaths: ["@loader_path/../lib"],
  });
  expect(await describe(project, "out/lib/libmy_lib.dylib")).toMatchObject({
    installName: "@rpath/libmy_lib.dylib",
    exports: ["_MY_LIMIT", "_my_c_answer", "_my_c_triple", "_my_double"],
  });
  expect(project.read("out/lib/cmake/my_lib/my_libConfig.cmake")).toContain('SONAME "@rpath/libmy_lib.dylib"');
  project.write({
    "use.c": "int my_double(int), my_c_triple(int); int main(void) { return my_double(my_c_triple(7)); }",
  });
  await project.output("cc", ["use.c", "out/lib/libmy_lib.a", "-o", "use"]);
  expect((await describe(project, "use")).exports).toEqual(expect.arrayContaining(["_my_c_triple", "_my_double"]));
});

const PLAIN_PACKAGE = {
  "Cargo.toml": `[package]\nname = "app"\nedition = "2021"\n[lib]\nname = "part"\ncrate-type = ["cdylib"]
    [profile.dev]\nsplit-debuginfo = "packed"`,
  "src/lib.rs": '#[no_mangle] pub extern "C" fn part() { println!("part"); }',
  "src/main.rs": `#[link(name = "Security", kind = "framework")] extern "C" { fn SecRandomCopyBytes(); }
    ${printing("(zlibVersion(), SecRandomCopyBytes())", "fn zlibVersion() -> usize;", '#[link(name = "z")]')}`,
};

test("a plain package gets cargo's libraries, symbols and dSYM, when stripped and with a weak framework", async () => {
  const project = onMacos(PLAIN_PACKAGE);
  const env = { RUSTFLAGS: "-Cstrip=symbols -Clink-arg=-weak_framework -Clink-arg=Security" };
  const linker = { RUSTC: foreignTool("rustc"), CARGO_TARGET_AARCH64_APPLE_DARWIN_LINKER: "cc", SDKROOT: xcode.sdk };
  await project.output(foreignTool("cargo"), ["build", "--target", MAC, "--target-dir", "control"], {
    env: { ...env, ...linker },
  });
  await project.passes(["build", "--abi", "off"], { env });
  for (const name of ["app", "libpart.dylib"]) {
    const [ours, cargos] = await Promise.all(
      ["target", `control/${MAC}`].map((top) => describe(project, `${top}/debug/${name}`)),
    );
    expect({ ...ours, installName: "" }).toEqual({ ...cargos, installName: "" });
    expect(await inspect(project, "llvm-dwarfdump-22", "--debug-line", `target/debug/${name}.dSYM`)).toMatch(
      /"(main|lib)\.rs"/,
    );
  }
  expect((await describe(project, "target/debug/app")).weaklyLoads).toHaveLength(1);
});

test("a plain package's dylib is loaded without a run path where it is built, and can move once installed", async () => {
  const project = onMacos({
    ...PLAIN_PACKAGE,
    "Cargo.toml": PLAIN_PACKAGE["Cargo.toml"].replace("packed", "unpacked"),
  });
  await project.passes(["build", "--lib"]);
  const built = await describe(project, "target/debug/libpart.dylib");
  expect(built.installName).toBe(project.path("target/debug/libpart.dylib"));
  // With a date, a debugger would refuse the objects after the cache has put them back.
  expect(built.objects.length).toBeGreaterThan(0);
  expect(built.objects.filter((line) => !line.startsWith("0000000000000000"))).toEqual([]);
  await project.passes(["install", "--lib", "--prefix", "out", "--profile", "dev"]);
  expect(await describe(project, "out/lib/libpart.dylib")).toMatchObject({
    installName: "@rpath/libpart.dylib",
    runPaths: [],
  });
});

test("CMake is told an install name that the user chose", async () => {
  const project = onMacos({
    "rabi.toml":
      '[crates.one]\ntype = "cdylib"\nsources = ["*.c"]\nlink-args = ["-install_name", "/opt/one/libone.dylib", "-lz"]',
    "one.c": "int zlibVersion(void); int one(void) { return zlibVersion(); }",
  });
  await project.passes(["install", "--prefix", "out"]);
  expect(project.read("out/lib/cmake/one/oneConfig.cmake")).toContain('SONAME "/opt/one/libone.dylib"');
  expect((await describe(project, "out/lib/libone.dylib")).runPaths).toEqual([]);
});

test("a whole static library is linked by rabi, also after a restore, and by rustc", async () => {
  const project = onMacos({
    "rabi.toml": '[crates.part]\ntype = ["cdylib", "lib"]\n[native.one]\nsearch = ["."]',
    "src/lib.rs": `#[link(name = "one", kind = "static", modifiers = "+whole-archive")] extern "C" { fn one() -> i32; }
      #[no_mangle] pub extern "C" fn part() -> i32 { unsafe { one() } }`,
  });
  for (const [text, env] of [
    ["first", {}],
    ["second", {}],
    ["third", { RABI_RUSTC_LINKS: "1" }],
  ]) {
    await machoArchive(project, "libone.a", `const char *one(void) { return "the ${text} one"; }`);
    rmSync(project.path("target"), { recursive: true, force: true });
    await project.passes(["build", "--abi", "off"], { env });
    expect(project.read("target/debug/libpart.dylib").includes(`the ${text} one`)).toBe(true);
    expect((await describe(project, "target/debug/libpart.dylib")).installName).toBe("@rpath/libpart.dylib");
  }
});

test("C for a phone is compiled and linked with that SDK, though `SDKROOT` names the Mac's", async () => {
  const project = onMacos({
    "rabi.toml": '[crates.app]\ntype = "cdylib"\nsources = ["*.c"]',
    "a.c": "#include <phone.h>\nint a(void) { return on_a_phone(); }",
    "../sysroot/lib/rustlib/aarch64-apple-ios/lib/libcore-0.rlib": "",
    [`../sysroot/lib/rustlib/${MAC}/lib/libcore-0.rlib`]: "",
  });
  const sysroot = `[ "$*" = "--print sysroot" ] && echo '${project.path("../sysroot")}' && exit`;
  const env = {
    RUSTC: script(project, "../rustc", `${sysroot}\nexec '${xcode.bin}/rustc' "$@"`),
    SDKROOT: "/Xcode.app/Platforms/MacOSX.platform/Developer/SDKs/MacOSX.sdk",
  };
  await project.passes(["build", "--target", "aarch64-apple-ios"], { env });
  expect(await inspect(project, "llvm-nm-22", "-m", "target/aarch64-apple-ios/debug/libapp.dylib")).toContain(
    "_on_a_phone (from libSystem)",
  );
});

test("a missing tool is answered with Homebrew's package", async () => {
  const project = onMacos({});
  const { all } = await project.rabi(["doctor"]);
  expect(all).toContain("brew install nasm");
  expect(all).not.toContain("apt-get");
});
