import { cpSync } from "node:fs";
import { Spec, Validation } from "@cyclonedx/cyclonedx-library";
import { expect, test } from "vitest";
import { Project, RABI } from "../support/project.js";
import { dynamicEntries, printing, script, sharedLibrary } from "../support/tools.js";

const validator = new Validation.JsonStrictValidator(Spec.Version.v1dot6);

/** The bill, which must pass the schema, have no loose reference and name no folder of this machine. */
async function billOf(project, args = [], options = {}) {
  const text = await project.output(RABI, ["sbom", ...args], options);
  expect(await validator.validate(text)).toBeNull();
  expect(text).not.toContain(project.scratch);
  expect(text).not.toMatch(/[" ]\/(usr|lib|home|root|tmp)\//);
  const bill = JSON.parse(text);
  const all = [bill.metadata.component, ...bill.components];
  expect(bill.dependencies.map(({ ref }) => ref).sort()).toEqual(all.map((one) => one["bom-ref"]).sort());
  const byRef = new Map(all.map((one) => [one["bom-ref"], one]));
  const get = (name) => all.find((one) => one.name === name);
  const below = (name) =>
    bill.dependencies.find(({ ref }) => byRef.get(ref) === get(name)).dependsOn.map((ref) => byRef.get(ref).name);
  return { text, bill, all, get, below };
}

const values = (component, name) =>
  component.properties.filter((property) => property.name === `rabi:${name}`).map(({ value }) => value);

/** A component's version and its single-valued properties. */
const facts = (component) => ({
  version: component.version,
  ...Object.fromEntries(component.properties.map(({ name, value }) => [name.replace("rabi:", ""), value])),
});

const manifest = (name, version, more = "") =>
  `[package]\nname = "${name}"\nversion = "${version}"\nedition = "2021"\n${more}`;

/** A build script that makes a static library of each `c/NAME.c`. */
const compiling = (...names) => `fn main() {
    let out = std::env::var("OUT_DIR").unwrap();
    for name in ${JSON.stringify(names)} {
        let (source, object, archive) = (format!("c/{name}.c"), format!("{out}/{name}.o"), format!("{out}/lib{name}.a"));
        for (tool, args) in [("cc", &["-fPIC", "-c", &source, "-o", &object][..]), ("ar", &["rcs", &archive, &object])] {
            assert!(std::process::Command::new(tool).args(args).status().unwrap().success());
        }
        println!("cargo::rustc-link-lib=static={name}");
    }
    println!("cargo::rustc-link-search={out}");
}`;

const CARGO_PROJECT = {
  "Cargo.toml": manifest(
    "viewer",
    "2.1.0",
    `license = "MIT/Apache-2.0"
    [dependencies]
    pixel-sys = { path = "pixel-sys" }
    derive = { path = "derive" }
    idle = { path = "idle" }
    [build-dependencies]
    maker = { path = "maker" }
    [dev-dependencies]
    tester = { path = "tester" }
    [profile.release]
    lto = true
    strip = true`,
  ),
  "build.rs": "use maker as _; fn main() {}",
  "src/main.rs": `use derive as _; use pixel_sys as _;\n${printing(
    "(pixel() + plain(), zlibVersion().is_null())",
    "fn pixel() -> i32; fn plain() -> i32; fn zlibVersion() -> *const u8;",
    '#[link(name = "z")]',
  )}`,
  "pixel-sys/Cargo.toml": manifest(
    "pixel-sys",
    "0.4.0",
    'license = "Ours alone"\n[dependencies]\nflags.path = "../flags"',
  ),
  "pixel-sys/build.rs": compiling("pixel", "plain", "spare"),
  "pixel-sys/src/lib.rs": "pub const ALL: u8 = flags::all!();",
  "pixel-sys/c/pixel.h": '#define PIXEL_VERSION "7.2.1"',
  "pixel-sys/c/pixel.c": '#include "pixel.h"\nint pixel(void) { return 1; }',
  "pixel-sys/c/plain.c": "int plain(void) { return 2; }",
  "pixel-sys/c/spare.c": "int spare(void) { return 3; }",
  "flags/Cargo.toml": manifest("flags", "1.0.0"),
  "flags/src/lib.rs": "#[macro_export] macro_rules! all { () => { 3 } }",
  "derive/Cargo.toml": manifest("derive", "1.0.0", "[lib]\nproc-macro = true"),
  "derive/src/lib.rs": "",
  ...Object.fromEntries(
    ["idle", "maker", "tester"].flatMap((name) => [
      [`${name}/Cargo.toml`, manifest(name, "1.0.0")],
      [`${name}/src/lib.rs`, ""],
    ]),
  ),
};

test("a Cargo package's bill has the crates and the C that reach the program, and no others", async () => {
  const project = new Project(CARGO_PROJECT, { folder: "a project" });
  const zlib = await project.output("pkg-config", ["--modversion", "zlib"]);
  const release = (await project.output("rustc", ["--version"])).split(" ")[1];
  const tree = await project.output("cargo", ["tree", "-e", "normal,no-proc-macro", "--prefix", "none", "--offline"]);
  const declared = tree.match(/^\S+/gm).filter((name) => name !== "viewer");
  for (const profile of ["debug", "release"]) {
    const { bill, all, get, below } = await billOf(project, profile === "release" ? ["--release"] : []);
    expect(bill.metadata.component).toMatchObject({ type: "application", name: "viewer", version: "2.1.0" });
    expect(get("viewer").licenses).toEqual([{ expression: "MIT OR Apache-2.0" }]);
    expect(get("pixel-sys").licenses).toEqual([{ license: { name: "Ours alone" } }]);
    expect(get("pixel-sys").purl).toBeUndefined();
    // Under LTO nothing says which dependencies no code names.
    const crates = all.filter((one) => facts(one).kind === "crate").map(({ name }) => name);
    expect(crates).toEqual(declared.filter((name) => profile === "release" || name !== "idle").sort());
    expect(below("pixel-sys")).toEqual(["flags"]);
    expect(below("viewer")).toEqual(expect.arrayContaining(["pixel-sys", "rust-std", "pixel", "zlib"]));
    expect(get("rust-std").version).toBe(release);
    expect(get("rust-std").components.find(({ name }) => name === "hashbrown").purl).toMatch(
      /^pkg:cargo\/hashbrown@\d/,
    );

    const bundled = { origin: "bundled", linkage: "static", "asked-for-by": "pixel-sys" };
    expect(facts(get("pixel"))).toMatchObject({
      ...bundled,
      version: "7.2.1",
      "version-evidence": "PIXEL_VERSION in pixel.h",
    });
    expect(facts(get("plain"))).toMatchObject({ ...bundled, version: undefined, "version-evidence": "unknown" });
    expect(get("spare")).toBeUndefined();
    expect(facts(get("zlib"))).toMatchObject({ origin: "system", linkage: "shared", version: zlib });
    const shared = all.map(facts).filter(({ linkage }) => linkage === "shared");
    const needed = await dynamicEntries(project, `target/${profile}/viewer`, "NEEDED");
    expect(shared.map(({ file }) => file).sort()).toEqual(needed.sort());
  }

  const { text } = await billOf(project);
  const other = new Project();
  cpSync(project.root, other.root, { recursive: true, filter: (file) => file !== project.path("target") });
  expect((await billOf(other)).text).toBe(text);
});

test("two bundled libraries whose objects have one name are both listed", async () => {
  const project = new Project({
    "Cargo.toml": manifest("app", "0.1.0"),
    "build.rs": compiling("left", "right").replace("{out}/{name}.o", "{out}/part.o"),
    "c/left.c": "int left(void) { return 1; }",
    "c/right.c": "int right(void) { return 2; }",
    "src/lib.rs": 'extern "C" { pub fn left() -> i32; pub fn right() -> i32; }',
    "src/main.rs": printing("app::left() + app::right()"),
  });
  expect((await billOf(project)).below("app")).toEqual(expect.arrayContaining(["left", "right"]));
});

test("a library's version is that of the very file that was linked", async () => {
  const project = new Project({
    "rabi.toml": `[crates.app]
      type = "bin"
      sources = ["*.c"]
      link-args = ["-lz", "-lgauge", "-lbare", "-lidle"]
      [native.z]
      kind = "static"
      [native.gauge]
      pkg-config = "gauge"
      [native.bare]
      search = ["../opt/lib"]
      [native.idle]
      search = ["../opt/lib"]`,
    "main.c":
      "#include <zlib.h>\nint gauge(void), bare(void);\nint main(void) { return gauge() + bare() + !zlibVersion(); }",
  });
  for (const name of ["gauge", "bare", "idle"])
    await sharedLibrary(project, `../opt/lib/lib${name}.so`, `int ${name}(void) { return 0; }`);
  const module = (name, version, folder) => ({
    [`../modules/${name}.pc`]: `libdir=${folder}\nName: ${name}\nDescription: d\nVersion: ${version}\nLibs: -L\${libdir} -l${name}\n`,
  });
  project.write({
    ...module("gauge", "4.5", project.path("../opt/lib")),
    ...module("bare", "9.9", project.path("../elsewhere")),
  });
  project.env.PKG_CONFIG_PATH = project.path("../modules");

  const { get, bill } = await billOf(project, [], { env: { SOURCE_DATE_EPOCH: "86400" } });
  expect(bill.metadata.timestamp).toBe("1970-01-02T00:00:00Z");
  expect(facts(get("app"))).toMatchObject({ version: undefined, "c-source": "main.c" });
  expect(facts(get("gauge"))).toMatchObject({ version: "4.5", "version-evidence": "the pkg-config module gauge" });
  expect(facts(get("libbare"))).toMatchObject({ version: undefined, "version-evidence": "unknown" });
  expect([get("libidle"), get("rust-std")]).toEqual([undefined, undefined]);
  expect(facts(get("zlib"))).toMatchObject({ origin: "system", linkage: "static", file: "libz.a" });
  const [, installed] = (await project.output("dpkg-query", ["--show", "zlib1g-dev"])).split("\t");
  expect(decodeURIComponent(get("zlib").purl)).toContain(`/zlib1g-dev@${installed}?`);
  expect(`glibc ${get("libc").version}`).toBe(await project.output("getconf", ["GNU_LIBC_VERSION"]));
});

test("each product of a workspace has its own contents", async () => {
  const project = new Project({
    "rabi.toml": `[crates.app]
      type = "bin"
      sources = ["*.c"]
      dependencies = ["packer"]
      [crates.packer]
      type = "cdylib"
      version = "1.2.0"
      sources = ["*.c"]
      link-args = ["-lz"]
      [crates.parser]
      type = "staticlib"
      sources = ["*.c"]`,
    "app/main.c": "int pack(void); int main(void) { return pack(); }",
    "packer/pack.c": "#include <zlib.h>\nint pack(void) { return !zlibVersion(); }",
    "parser/scan.c": "int scan(void) { return 1; }",
    "parser/src/lib.rs": '#[no_mangle] pub extern "C" fn parse() {}',
  });
  const { bill, get, below } = await billOf(project);
  expect(below(bill.metadata.component.name).sort()).toEqual(["app", "libpacker.so", "libparser.a"]);
  expect(below("app")).toContain("libpacker.so");
  expect(below("app")).not.toContain("zlib");
  expect(below("libpacker.so")).toContain("zlib");
  expect(below("libparser.a")).toEqual(["rust-std"]);
  expect(values(get("libparser.a"), "c-source")).toEqual(["scan.c"]);
  expect(["app", "libparser.a"].map((name) => facts(get(name))["c-evidence"])).toEqual(["link map", "link inputs"]);

  const { sbom } = await import("../../dist/index.js");
  const alone = await sbom({ cwd: project.root, env: { ...process.env, ...project.env }, packages: ["app"] });
  expect(alone).toEqual((await billOf(project, ["-p", "app"])).bill);
  expect(alone.components.map(({ name }) => name)).toEqual(expect.arrayContaining(["libpacker.so", "zlib"]));
});

test("a linker that refuses to write a map still gives a bill and sizes", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\ntype = "bin"\nsources = ["*.c"]\nlink-args = ["-lz"]\n[profile.dev]\nstrip = true',
    "main.c": "#include <zlib.h>\nconst char table[5000] = {1};\nint main(int n) { return table[n] + !zlibVersion(); }",
  });
  const linker = script(project, "../linker", 'case "$*" in *-Map=*) exit 1 ;; esac; exec cc "$@"');
  const config = ["--config", `target.'cfg(all())'.linker=${JSON.stringify(linker)}`];
  const { get } = await billOf(project, config);
  expect(facts(get("app"))["c-evidence"]).toBe("link inputs");
  expect(facts(get("zlib")).linkage).toBe("shared");
  expect(facts(get("libc"))["version-evidence"]).toBe("unknown");
  expect(await project.output(RABI, ["size", ...config])).toMatch(/5000 +0 +main\.c +table/);
});

test("a crate from git has its commit, and a failed build prints no bill", async () => {
  const project = new Project({
    "../remote/Cargo.toml": manifest("remote", "0.2.0", 'repository = "https://me:secret@example.org/remote"'),
    "../remote/src/lib.rs": "pub fn go() {}",
    "src/main.rs": "fn main() { remote::go() }",
  });
  const git = (...args) =>
    project.output("git", ["-c", "user.name=n", "-c", "user.email=n@example.org", ...args], { cwd: "../remote" });
  for (const args of [["init"], ["add", "."], ["commit", "-m", "first"]]) await git(...args);
  project.env.CARGO_HOME = project.path("../cargo");
  project.write({
    "Cargo.toml": manifest("app", "0.1.0", `[dependencies]\nremote.git = "file://${project.path("../remote")}"`),
  });
  const { get } = await billOf(project);
  expect(values(get("remote"), "commit")).toEqual([await git("rev-parse", "HEAD")]);
  expect(get("remote").externalReferences).toEqual([{ type: "vcs", url: "https://example.org/remote" }]);

  project.write({ "src/main.rs": "fn main() { remote::stop() }" });
  expect(await project.rabi(["sbom"])).toMatchObject({ exitCode: 101, stdout: "" });
});

const USES_LIBC = {
  "rabi.toml": '[crates.app]\ntype = "bin"\nsources = ["*.c"]',
  "main.c": '#include <stdio.h>\nint main(void) { return puts("here"); }',
};

test("the C library is the target's, and not this machine's", async () => {
  const project = new Project(USES_LIBC);
  const musl = (await billOf(project, ["--target", "x86_64-unknown-linux-musl"])).get("libc");
  expect(facts(musl)).toMatchObject({ origin: "system", linkage: "static" });
  expect(musl.purl).toContain("/musl-dev@");
  const old = (await billOf(project, ["--target", "x86_64-unknown-linux-gnu.2.17"])).get("libc");
  expect(facts(old)).toMatchObject({ origin: "zig", linkage: "shared", version: "2.17" });
});

test("a Windows program has the DLLs that it imports, and no import library as if it were linked in", async () => {
  const project = new Project(USES_LIBC);
  project.write({ "rabi.toml": `${USES_LIBC["rabi.toml"]}\nlink-args = ["-lws2_32"]` });
  const { all } = await billOf(project, ["--target", "x86_64-pc-windows-gnu"]);
  const headers = await project.output("llvm-readobj", [
    "--coff-imports",
    "target/x86_64-pc-windows-gnu/debug/app.exe",
  ]);
  const imported = Array.from(headers.matchAll(/Name: (.*)/g), ([, name]) => name);
  expect(imported).toContain("KERNEL32.dll");
  expect(all.flatMap((one) => values(one, "file")).sort()).toEqual(imported.sort());
});
