import path from "node:path";
import { expect, test } from "vitest";
import { loadConfig } from "../../src/manifest/config/config.js";
import { scratchFolder } from "../support/folder.js";
import { testHost } from "../support/host.js";
import { errorOf, expectWords, warningsOf } from "./support.js";

function configure(files, env = {}) {
  const root = scratchFolder(files);
  const host = { ...testHost(path.join(root, "a/b")), env: { CARGO_HOME: path.join(root, "home"), ...env } };
  return { root, host, read: () => loadConfig(host) };
}

test("the nearest value wins, lists add up, and paths start beside `.cargo`", () => {
  const { root, read } = configure({
    "home/config.toml": '[build]\njobs = 7\nrustflags = ["home"]\nrustc-wrapper = "cacher"\ntarget = "far"',
    "a/.cargo/config": 'include = ["more.toml", { path = "gone.toml", optional = true }]\nbuild.rustflags = ["outer"]',
    "a/.cargo/config.toml": "build.jobs = 1",
    "a/.cargo/more.toml": '[build]\nrustflags = ["included"]\ntarget-dir = "out"\nrustc = "tools/rustc"',
    "a/b/.cargo/config.toml": '[build]\nrustflags = ["inner"]\ntarget = ["near"]',
  });
  expect(read()).toMatchObject({
    jobs: 7,
    target: "near",
    targetDir: path.join(root, "a/out"),
    rustc: path.join(root, "a/tools/rustc"),
    rustcWrapper: "cacher",
    rustflags: { variable: undefined, build: ["home", "included", "outer", "inner"] },
  });
});

test("variables override files", () => {
  const files = {
    "a/.cargo/config.toml": '[build]\njobs = 7\nrustc-wrapper = "cacher"\ntarget-dir = "out"\nrustflags = "x y"',
  };
  const env = { CARGO_BUILD_JOBS: "3", RUSTC_WRAPPER: "", CARGO_BUILD_TARGET_DIR: "2024", CARGO_BUILD_RUSTFLAGS: "z" };
  const { root, read } = configure(files, { ...env, RUSTFLAGS: "unused", CARGO_ENCODED_RUSTFLAGS: "a b\x1fc" });
  expect(read()).toMatchObject({
    jobs: 3,
    rustcWrapper: undefined,
    targetDir: path.join(root, "a/b/2024"),
    rustflags: { variable: ["a b", "c"], build: ["x", "y", "z"] },
  });
});

test("[env] yields to the environment unless forced", () => {
  const table =
    '[env]\nNEW = "1"\nSET = "2"\nFORCED = { value = "3", force = true }\nDIR = { value = "d", relative = true }';
  const { root, read } = configure({ "a/.cargo/config.toml": table }, { SET: "outer", FORCED: "outer" });
  expect(read().env).toEqual({ NEW: "1", FORCED: "3", DIR: path.join(root, "a/d") });
});

function warningsFor(text, env, config) {
  const { host } = configure({ "a/.cargo/config.toml": text }, env);
  loadConfig({ ...host, config });
  return warningsOf(host);
}

test.each([
  ["unstable.x = 1", "`unstable.x` is unknown"],
  ['unstable.build-std = ["core"]', "--build-std"],
  ["unstable.panic_abort_tests = true", "does not implement `unstable.panic_abort_tests`"],
  ['build.rustflag = ["-g"]', "did you mean `rustflags`?"],
  ['build.artifact-dir = "out"', "does not implement `build.artifact-dir`"],
  ['resolver.feature-unification = "workspace"', "`resolver.feature-unification`"],
  ['resolver.lockfile = "x"', "`resolver.lockfile` is unknown"],
  ['host.linker = "cc"', "`host.linker`"],
  ['profile.dev.codegen-backend = "cranelift"', "`profile.dev.codegen-backend`"],
  ['profile.dev.package.a.rustflags = ["-g"]', "`profile.dev.package.a.rustflags`"],
  ['target.thumbv7m-none-eabi.linkr = "cc"', "did you mean `linker`?"],
  ["biuld.jobs = 1", "did you mean `build`?"],
])("a key that could change the build is named with its place: %s", (line, words) => {
  expectWords(warningsFor(`\n${line}`), [words, "config.toml:2:"]);
  expectWords(warningsFor("", {}, [line]), [words, "--config:1:"]);
});

test.each([
  ["CARGO_BUILD_RUSTFLAG", "did you mean `CARGO_BUILD_RUSTFLAGS`?"],
  ["CARGO_BUILD_SBOM", "does not implement"],
  ["CARGO_PROFILE_RELEASE_TRIM_PATHS", "unknown"],
  ["CARGO_PROFILE_MY_OWN_OPTLEVEL", "did you mean `CARGO_PROFILE_MY_OWN_OPT_LEVEL`?"],
  ["CARGO_PROFILE_DEV_PACKAGE_A_OPT_LEVEL", "--config"],
  ["CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_LINKR", "_GNU_LINKER`?"],
  ["CARGO_RESOLVER_FEATURE_UNIFICATION", "does not implement"],
  ["CARGO_UNSTABLE_BUILD_STD", "--build-std"],
  ["CARGO_HOST_RUSTFLAGS", "does not implement"],
])("so is the environment variable %s", (name, words) => {
  expectWords(warningsFor("", { [name]: "1" }), [`\`${name}\``, words]);
});

test("settings that change no product are taken in silence", () => {
  const lines = [
    ...["net.retry = 1", "gc.auto = 1", "build.pipelining = true", "build.sbom = false", 'target.a-b-c.ar = "ar"'],
    ...["unstable.json-target-spec = true", "unstable.gc = true", "unstable.trim-paths = false"],
    ...['resolver.feature-unification = "selected"', 'resolver.incompatible-rust-versions = "fallback"'],
  ];
  const names = [
    ...["TARGET_DIR", "TARGET_TMPDIR", "NET_RETRY", "PKG_NAME", "PROFILE_DIR", "BUILD_PIPELINING", "TARGET_A_B_AR"],
    ...["UNSTABLE_JSON_TARGET_SPEC", "UNSTABLE_GIT_SHALLOW_DEPS", "RESOLVER_INCOMPATIBLE_RUST_VERSIONS"],
    ...["PROFILE_DEV_BUILD_OVERRIDE_OPT_LEVEL", "TARGET_A_B_RUNNER", "MAKEFLAGS", "LLVM_COV"],
  ];
  expect(warningsFor(lines.join("\n"), Object.fromEntries(names.map((name) => [`CARGO_${name}`, "1"])))).toBe("");
});

test.each([
  [{ "a/.cargo/config.toml": 'include = ["config.toml"]' }, {}, ["cycle", "config.toml:1:12"]],
  [{ "a/.cargo/config.toml": 'env.CARGO_HOME = "x"' }, {}, ["cannot set", "config.toml:1:5"]],
  [{}, { CARGO_PROFILE_RELEASE_LTO: "thn" }, ["`CARGO_PROFILE_RELEASE_LTO`", "did you mean `thin`?"]],
  [{}, { CARGO_BUILD_JOBS: "many" }, ["`CARGO_BUILD_JOBS`", "whole number"]],
])("a mistake is explained: %j %j", async (files, env, words) => {
  const { root, read } = configure(files, env);
  expectWords(await errorOf(root, read), words);
});
