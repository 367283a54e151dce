// macOS as a host, with stand-ins that refuse what Apple's tools refuse and have LLVM's do the work.
import path from "node:path";
import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { plainRustPath, script, which } from "../support/tools.js";

const TRIPLE = "aarch64-apple-darwin";
const LIB_SYSTEM = `--- !tapi-tbd\ntbd-version: 4\ntargets: [ arm64-macos ]\ninstall-name: /usr/lib/libSystem.B.dylib
exports:\n  - targets: [ arm64-macos ]\n    symbols: [ dyld_stub_binder ]\n...\n`;

function onMacos(files) {
  const project = new Project(files);
  const [sdk, sysroot, bin] = ["sdk", "sysroot", "apple"].map((name) => path.join(project.scratch, name));
  const basics = plainRustPath(project, ["sed"]);
  project.write({
    "../sdk/usr/lib/libSystem.tbd": LIB_SYSTEM,
    [`../sysroot/lib/rustlib/${TRIPLE}/lib/libcore-0.rlib`]: "",
  });
  const tool = (name, body) => script(project, `../apple/${name}`, body);
  const refusing = (patterns) =>
    `for word do case $word in ${patterns}) echo "\${0##*/}: unknown option $word" >&2; exit 1;; esac; done`;
  tool(
    "rustc",
    `case "$*" in
      "--print sysroot") echo '${sysroot}';;
      -vV) '${basics}/rustc' -vV | sed 's/^host: .*/host: ${TRIPLE}/';;
      *) exec '${basics}/rustc' --target ${TRIPLE} "$@";;
    esac`,
  );
  tool("xcrun", `echo '${sdk}'`);
  tool(
    "clang",
    `${refusing("-fuse-ld=*|-Wl,--*|-Wl,-z*|-Wl,-soname*")}
    exec '${which("clang-22")}' --target=arm64-apple-darwin20 -isysroot '${sdk}' -Qunused-arguments -fuse-ld=lld "$@"`,
  );
  tool(
    "ar",
    `case $1 in *[DLN]*) echo "ar: illegal option -- $1" >&2; exit 1;; esac\n${refusing("@*|*.a*.a")}\nexec '${which("llvm-ar-22")}' --format=darwin "$@"`,
  );
  tool("libtool", `exec '${which("llvm-libtool-darwin-22")}' "$@"`);
  tool("dsymutil", `exec '${which("dsymutil-22")}' "$@"`);
  // Nothing is traced on macOS.
  Object.assign(project.env, { PATH: `${bin}:${basics}`, RABI_TRACE: "0" });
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
    /_outer in[\s\S]*_inner in/,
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
