import { expect, test } from "vitest";
import { crossProject, hostedOutput, LONG_AS_I64 } from "./support.js";

const TRIPLE = "aarch64-unknown-linux-gnu";

test("a program with a shared library, a static one, C and extern Rust runs and is tested under qemu", async () => {
  const project = crossProject(TRIPLE, "cross-hosted");
  expect(await project.run(project.flags)).toBe(hostedOutput("linux", 64));
  expect(await project.output("readelf", ["--file-header", project.built("app")])).toContain("AArch64");
  expect(await project.passes(["test", "-p", "app", ...project.flags])).toContain("a_panic_crosses_the_binding ... ok");
  expect(await project.passes(["build", ...project.flags])).not.toMatch(/Compiling|Linking|Restored/);
});

test.each([
  ["extern-rust", [], "Hello, Rust and C! (English)"],
  ["extern-rust-runtime", ["--release"], "runtime: starting\napp: running"],
  ["link-edges", [], "7 is odd\n10 is even"],
  ["tour", [], "build script:   the primes below 20"],
])("the example %s runs, on the standard library from the cache", async (name, flags, printed) => {
  const project = crossProject(TRIPLE, name);
  const result = await project.rabi(["run", ...flags, ...project.flags]);
  expect(result.stdout, result.all).toContain(printed);
  expect(result.stderr).not.toMatch(/Compiling (core|std) /);
});

test("scripts and macros are built for this machine, and all else for the target", async () => {
  const project = crossProject(TRIPLE, {
    "rabi.toml": `[crates.app]\ndependencies = ["arch"]\n[crates.arch]\ntype = "proc-macro"
[crates.app.target.'cfg(target_arch = "aarch64")']\nsources = ["arm.cpp"]\n[profile.release]\nlto = true`,
    "app/build.rs": `fn main() {
      println!("cargo::rustc-env=SEEN={} {}", std::env::consts::ARCH, std::env::var("CARGO_CFG_TARGET_ARCH").unwrap());
    }`,
    "app/arm.cpp": '#include <string>\nextern "C" int digits() { return std::to_string(1234).size(); }',
    "app/src/main.rs": `extern "C" { fn digits() -> i32; }
      fn main() { println!("{} {} {} {}", env!("SEEN"), arch::arch!(), std::env::consts::ARCH, unsafe { digits() }); }`,
    "arch/src/lib.rs": `use proc_macro::TokenStream;
      #[proc_macro] pub fn arch(_: TokenStream) -> TokenStream { format!("{:?}", std::env::consts::ARCH).parse().unwrap() }`,
  });
  expect(await project.run(["--release", ...project.flags])).toBe("x86_64 aarch64 x86_64 aarch64 4");
});

test("`i64` is right for `long` here", async () => {
  const project = crossProject(TRIPLE, LONG_AS_I64);
  expect(await project.run(project.flags)).toBe("-5");
});

test("without its standard library a target is an error that offers both ways, and doctor agrees", async () => {
  const project = crossProject(TRIPLE, LONG_AS_I64);
  const said = await project.fails(["build", "--target", TRIPLE]);
  expect(said).toContain(`rustup target add ${TRIPLE}`);
  expect(said).toContain("--build-std");
  expect(await project.passes(["doctor", "--target", TRIPLE])).toMatch(/^ok +runner +\S*qemu-aarch64/m);
  const missing = await project.fails(["doctor", "--target", "s390x-unknown-linux-gnu"]);
  expect(missing).toMatch(/^MISSING +C library .*libc6-dev-s390x-cross/m);
});
