// The surroundings of a link, and the linkers that users choose.

import { expect, test } from "vitest";
import { Project } from "../support/project.js";
import { sharedLibrary, script as shellScript } from "../support/tools.js";
import { cargoManifest, expectPrinted, expectUnderBoth, PRINTS_N, script } from "./support.js";

const linkerSetting = (file) => `[target."cfg(unix)"]\nlinker = "${file}"\n`;
const flagSetting = (...flags) => `[target."cfg(unix)"]\nrustflags = ${JSON.stringify(flags)}\n`;

const CHOICES = [
  ["GNU ld", () => flagSetting("-Clink-arg=-fuse-ld=bfd"), /^(?!.*(LLD|mold|gold))/s],
  ["gold", () => flagSetting("-C", "link-args=-fuse-ld=gold -Wl,-O1"), /gold/],
  ["mold", () => `${linkerSetting("clang")}rustflags = ["-Clink-arg=--ld-path=mold"]`, /mold/],
  [
    "zig",
    (project) => {
      const cache = project.path("../zig-cache");
      return linkerSetting(shellScript(project, "zigcc", `ZIG_GLOBAL_CACHE_DIR='${cache}' exec zig cc "$@"`));
    },
    /LLD 18/,
  ],
];

function linkerMarks(project, file) {
  return project.output("readelf", ["-p.comment", "-p.note.gnu.gold-version", file]);
}

test.each(CHOICES)("%s links a Cargo package, and a mixed one with a shared library", async (_, setting, mark) => {
  const project = new Project({
    "Cargo.toml": cargoManifest("app"),
    "src/main.rs": 'fn main() { println!("{}", std::panic::catch_unwind(|| panic!()).is_err()); }',
    "mixed/rabi.toml": `[crates.app]\nlink = ["part"]\n[crates.part]\ntype = "cdylib"\nsources = ["*.c"]\nexport = ["n"]`,
    "mixed/app/src/main.rs": PRINTS_N,
    "mixed/part/n.c": "int seven(void); int n(void) { return seven(); }",
    "mixed/part/src/lib.rs": '#[no_mangle] pub extern "C" fn seven() -> i32 { 7 }',
  });
  project.write({ ".cargo/config.toml": setting(project) });
  expect(await project.run()).toBe("true");
  expect(await linkerMarks(project, "target/debug/app")).toMatch(mark);
  expect(await project.run([], { cwd: "mixed" })).toBe("7");
  expect(await linkerMarks(project, "mixed/target/debug/app")).toMatch(mark);
  const exported = await project.output("nm", ["-Dgj", "--defined-only", "mixed/target/debug/libpart.so"]);
  expect(exported.split("\n").filter((name) => !name.startsWith("_"))).toEqual(["n", "seven"]);
});

test("a wrapper gets rustc's options and no others, and the compile's environment", async () => {
  const project = new Project({
    "Cargo.toml": cargoManifest("app"),
    "build.rs": script("rustc-env=BOARD=north", "rustc-link-arg=-Wl,-z,now", "rustc-link-lib=z"),
    "src/main.rs": "fn main() {}",
    ".cargo/config.toml": `${linkerSetting("./wrap")}[env]\nCHIP = "m4"`,
  });
  const note = 'echo "$BOARD $CHIP $CARGO_PKG_NAME $(basename "$(command -v rust-lld)")"; printf "%s\\n" "$@"';
  shellScript(project, "wrap", `set -u\n[ "$CARGO_CRATE_NAME" != app ] || { ${note}; } >../seen\nexec cc "$@"`);
  const seen = [];
  await expectUnderBoth(project, "north m4 app rust-lld", async (tool) => {
    await tool(["build"]);
    const [variables, ...words] = project.read("../seen").split("\n");
    seen.push(words.filter((word) => word.startsWith("-")).sort());
    return variables;
  });
  expect(seen[1]).toEqual(seen[0]);
});

test("an edit of a linker script relinks where neither the trace nor the linker names it", async () => {
  const project = new Project(
    {
      "Cargo.toml": cargoManifest("app"),
      "build.rs": script("rerun-if-changed=build.rs", "rustc-link-search={here}/ld", "rustc-link-arg={here}/top.x"),
      "top.x": "INCLUDE choice.x",
      "ld/choice.x": "EXTERN(one two); n = one;",
      ".cargo/config.toml": flagSetting("-Clink-arg=-fuse-ld=bfd"),
      "src/main.rs": `${PRINTS_N} #[no_mangle] extern "C" fn one() -> i32 { 1 } #[no_mangle] extern "C" fn two() -> i32 { 2 }
        #[used] static KEPT: [extern "C" fn() -> i32; 2] = [one, two];`,
    },
    { env: { RABI_TRACE: "0" } },
  );
  await expectPrinted(project, "1");
  project.write({ "ld/choice.x": "EXTERN(one two); n = two;" });
  expect(await project.run()).toBe("2");
});

function withModule(libs, more = "", folder = "pc") {
  const project = new Project({
    "rabi.toml": '[crates.app]\n[native.kit]\npkg-config = "kit"',
    "src/main.rs": `#[link(name = "kit")] ${PRINTS_N}`,
  });
  const prefix = project.path(folder);
  project.write({ [`${folder}/kit.pc`]: `Name: kit\nDescription: d\nVersion: 1\n${more}Libs: ${libs(prefix)}\n` });
  project.env.PKG_CONFIG_PATH = prefix;
  return project;
}

test.each([
  ["in words", (at) => `-L${at} -Wl,--whole-archive -ldrv -Wl,--no-whole-archive -Wl,-Bstatic -lkit -Wl,-Bdynamic`],
  ["in one list", (at) => `-L${at} -Wl,--push-state,--whole-archive,-ldrv,--pop-state -l:libkit.a`],
  ["by paths", (at) => `-Wl,--whole-archive ${at}/libdrv.a -Wl,--no-whole-archive ${at}/libkit.a`],
])("a pkg-config line keeps its modifiers %s", async (_, libs) => {
  const project = withModule(libs);
  await project.archive("pc/libkit.a", "int drivers; int n(void) { return drivers; }");
  await project.archive(
    "pc/libdrv.a",
    "extern int drivers; __attribute__((constructor)) void add(void) { drivers++; }",
  );
  await sharedLibrary(project, "pc/libkit.so", "int drivers; int n(void) { return 50; }");
  expect(await project.run()).toBe("1");
});

test("a pkg-config line keeps a folder with a space and letters beyond ASCII", async () => {
  const project = withModule((at) => `-L"${at}" -lkit`, "", "à la carte");
  await project.archive("à la carte/libkit.a", "int n(void) { return 3; }");
  expect(await project.run()).toBe("3");
});

test("a requirement that pkg-config finds unmet is an error, though the linker has such a library", async () => {
  const project = withModule(() => "-lkit", "Requires: base >= 2\n");
  project.write({ "pc/base.pc": "Name: base\nDescription: d\nVersion: 1\n" });
  await project.archive("lib/libkit.a", "int n(void) { return 3; }");
  expect(await project.fails(["build"], { env: { LIBRARY_PATH: project.path("lib") } })).toMatch(/base.*>= 2/);
});

test("`-l` among the link arguments takes a workspace crate's shared library", async () => {
  const project = new Project({
    "rabi.toml": `[crates.app]\ntype = "bin"\nsources = ["*.c"]\nlink-args = ["-lpart"]
      [crates.part]\ntype = ["staticlib", "cdylib"]\nsources = ["*.c"]`,
    "app/main.c": '#include <stdio.h>\nint n(void); int main(void) { printf("%d", n()); }',
    "part/n.c": "int n(void) { return 7; }",
  });
  expect(await project.run()).toBe("7");
  expect(await project.output("readelf", ["-d", "target/debug/app"])).toContain("libpart.so");
});
