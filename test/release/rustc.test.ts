import { readdirSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { CargoProject, cargoManifest } from "../cargo/support.js";
import { Project, RABI } from "../support/project.js";
import { dynamicEntries, exportsOf, runC, script } from "../support/tools.js";

const rustc = (line) => ["rustc", ...line.split(" ")];

/** A program that says which of its three crates were compiled with `--cfg loud`. */
function threeCrates() {
  const loudness = 'pub const LOUD: bool = cfg!(loud);\n#[no_mangle] pub extern "C" fn CRATE_entry() {}';
  const allowing = (text) => `#![allow(unexpected_cfgs)]\n${text}`;
  return new CargoProject({
    "Cargo.toml": cargoManifest("app", '[dependencies]\nbelow = { path = "below" }'),
    "src/lib.rs": allowing(`${loudness.replace("CRATE", "app")}\n#[test] fn loud() { assert!(LOUD); }`),
    "src/main.rs": allowing('fn main() { println!("{} {} {}", cfg!(loud), app::LOUD, below::LOUD); }'),
    "below/Cargo.toml": cargoManifest("below"),
    "below/src/lib.rs": allowing(loudness.replace("CRATE", "below")),
  });
}

test("arguments reach one crate alone, and a plain build never takes its result, nor the reverse", async () => {
  const project = threeCrates();
  const printsAfter = async (args) => {
    await project.passes(args);
    return project.output(project.path("target/debug/app"));
  };
  for (const _ of ["built", "fresh"]) {
    expect(await printsAfter(["build"])).toBe("false false false");
    expect(await printsAfter(rustc("--bin app -- --cfg loud"))).toBe("true false false");
    expect(await printsAfter(rustc("--bin app"))).toBe("false false false");
    expect(await printsAfter(rustc("--bin app -- --cfg loud"))).toBe("true false false");
  }
  await project.passes(rustc("--lib -- --cfg loud"));
  expect(await project.run()).toBe("false false false");
  expect(await project.passes(rustc("--bin app -- --cfg loud"))).not.toContain("Compiling");
});

test("a cached result of `-C target-cpu=native` does not serve a processor with other features", async () => {
  const project = threeCrates();
  const rust = `${await project.output("rustc", ["--print", "sysroot"])}/bin/rustc`;
  const adding = `case "$*" in *--print*cfg*cpu=native*) cat '${project.path("../processor")}' ;; esac`;
  project.env.RUSTC = script(project, "../rustc", `${adding}\nexec '${rust}' "$@"`);
  const buildOn = (feature, folder) => {
    project.write({ "../processor": `target_feature="${feature}"\n` });
    return project.passes(rustc(`--lib --target-dir ${folder} -- -C target-cpu=native`));
  };
  await buildOn("wide", "first");
  expect(await buildOn("wide", "second")).toContain("Restored app");
  expect(await buildOn("narrow", "third")).toContain("Compiling app");
});

test("the JSON messages and the files are cargo's", async () => {
  const project = threeCrates();
  const artifactsIn = (output) =>
    output
      .replace(/-[0-9a-f]{16}/g, "")
      .split("\n")
      .map((line) => JSON.parse(line))
      .filter(({ target }) => target?.name === "app")
      .map(({ target, profile, filenames, executable }) => ({ target, profile, filenames, executable }));
  for (const line of ["--crate-type cdylib", "--crate-type staticlib,cdylib", "--profile check", "--profile test"]) {
    const args = rustc(`--lib --message-format json ${line} -- --cfg loud`);
    const [ours, theirs] = await Promise.all([project.output(RABI, args), project.cargo(args)]);
    expect(artifactsIn(ours), line).toEqual(artifactsIn(theirs));
    expect(artifactsIn(ours)).toHaveLength(1);
  }
  expect(await exportsOf(project, "target/debug/libapp.so")).toContain("app_entry");
  const suite = readdirSync(project.path("target/debug/deps")).find((name) => /^app-\w+$/.test(name));
  expect(await project.output(project.path(`target/debug/deps/${suite}`))).toContain("1 passed");
});

test("flags for the link reach the link that rabi runs, with the C in it", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nsources = ["*.c"]',
    "own.c": "int own(void) { return 2; }",
    "src/main.rs": `extern "C" { fn own() -> i32; #[cfg(more)] fn more() -> i32; }
      fn main() { unsafe { print!("{}", own()); #[cfg(more)] print!("{}", more()); } }`,
  });
  const program = project.path("target/debug/app");
  for (const digit of [3, 4]) {
    await project.archive("prebuilt/libmore.a", `int more(void) { return ${digit}; }`);
    await project.passes(rustc("-- --cfg more -L prebuilt -l static=more -C link-arg=-Wl,-rpath,/opt/app"));
    expect(await project.output(program)).toBe(`2${digit}`);
  }
  expect(await project.output("readelf", ["--dynamic", program])).toContain("/opt/app");

  await project.passes(rustc("-- -C target-feature=+crt-static -C strip=symbols"));
  expect(await dynamicEntries(project, program, "NEEDED")).toEqual([]);
  expect(await project.output("readelf", ["--sections", program])).not.toContain(".symtab");
  expect(await project.output(program)).toBe("2");

  const linker = script(project, "linker", 'exec cc "$@" -Wl,-rpath,/opt/own-linker');
  await project.passes(["rustc", "--", "-C", `linker=${linker}`]);
  expect(await project.output("readelf", ["--dynamic", program])).toContain("/opt/own-linker");
});

test("the boundary check reads the crate under its arguments", async () => {
  const project = new Project({
    "rabi.toml": '[crates.app]\nsources = ["*.c"]',
    "own.c": "int own(void) { return 2; }",
    "src/main.rs": `#![allow(unexpected_cfgs)]
      extern "C" { #[cfg(not(wrong))] fn own() -> i32; #[cfg(wrong)] fn own() -> f64; }
      fn main() { unsafe { own() }; }`,
  });
  await project.passes(rustc("-- --cfg right"));
  expect(await project.fails(rustc("-- --cfg wrong"))).toContain("the result of `own`");
});

test("what `--emit` asks for is there after every run", async () => {
  const project = threeCrates();
  const args = rustc("--lib -- --emit asm,llvm-ir=app.ll -C codegen-units=1");
  const assembly = () => readdirSync(project.path("target/debug/deps")).filter((name) => name.endsWith(".s"));
  for (const gone of ["target", "app.ll", "target"]) {
    rmSync(project.path(gone), { recursive: true, force: true });
    await project.passes(args);
    expect(assembly()).toEqual([expect.stringMatching(/^app-/)]);
    expect(project.read(`target/debug/deps/${assembly()}`)).toContain("app_entry:");
    expect(project.read("app.ll")).toContain("@app_entry");
  }
  expect(await project.output(RABI, rustc("--lib -- --emit mir=-"))).toContain("fn app_entry");
});

test("rustc answers questions about the target and about the crate", async () => {
  const project = threeCrates();
  const env = { RUSTFLAGS: "--cfg flagged", RUSTC_BOOTSTRAP: "1" };
  const target = "--print cfg --target thumbv7m-none-eabi -- --cfg loud";
  const printed = await project.output(RABI, rustc(target), { env });
  expect(printed).toBe(await project.cargo(rustc(`-Zunstable-options ${target}`), { env }));
  expect(printed).toMatch(/^flagged\n.*^loud\n.*^target_os="none"/ms);

  expect(await project.output(RABI, rustc("--lib -- --print crate-name"))).toBe("app");
  await project.passes(rustc("--bin app --profile check -- -o expanded.rs -Zunpretty=expanded"), { env });
  expect(project.read("expanded.rs")).toContain("format_args!");
  await project.fails(rustc("--lib -- --print nonsense"));

  project.write({ "src/lib.rs": 'pub const TOKEN: Option<&str> = option_env!("RABI_REMOTE_TOKEN");' });
  const withToken = { env: { ...env, RABI_REMOTE_TOKEN: "secret" } };
  expect(await project.output(RABI, rustc("--lib -- -Zunpretty=expanded"), withToken)).toContain("None");
});

test("`--print native-static-libs` names all that a C program must link, the manifest's libraries too", async () => {
  const project = new Project({
    "rabi.toml": '[crates.zip]\nsources = ["zip.c"]\nlink-args = ["-lz"]',
    "zip.c": "#include <zlib.h>\nint bound(void) { return compressBound(0); }",
    "src/lib.rs":
      'extern "C" { fn bound() -> i32; } #[no_mangle] pub extern "C" fn size() -> i32 { unsafe { bound() } }',
    "use.c": '#include <stdio.h>\nint size(void);\nint main(void) { printf("%d", size()); }',
  });
  const said = await project.passes(rustc("--crate-type staticlib -- --print native-static-libs"));
  const flags = said.match(/^note: native-static-libs: (.*)/m)[1].split(" ");
  expect(await runC(project, ["use.c", "target/debug/libzip.a", ...flags])).toBe("13");
});

test.each([
  ["-- -O", 101, "choose `--lib` or `--bin app`"],
  ["--bin app --crate-type cdylib", 101, "is a program"],
  ["--lib --crate-type shared", 2, "no crate type `shared`"],
  ["--lib --crate-type dylib,cdylib", 2, "one at a time"],
  ["--lib -- -o out", 2, "`-o` cannot be passed on"],
  ["--lib -- --target=wasm32-unknown-unknown", 2, "put it before `--`"],
])("`rustc %s` is refused", async (line, status, words) => {
  expect(await threeCrates().fails(rustc(line), { status })).toContain(words);
});
