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

test("keys that rabi does not act on are named, but not those that cargo reads for it", () => {
  const { host, read } = configure({
    "a/.cargo/config.toml": '[unstable]\nx = 1\n[build]\nwarnings = "b"\n[net]\nretry = 1',
  });
  read();
  expectWords(warningsOf(host), ["`unstable`", "`build.warnings`"]);
  expect(warningsOf(host)).not.toContain("key `net");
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
