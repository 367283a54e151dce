import path from "node:path";
import { expect, test } from "vitest";
import { loadConfig } from "../../src/manifest/config/config.js";
import { findRust } from "../../src/toolchain/find-rust.js";
import { Probes } from "../../src/toolchain/probes.js";
import { toolchainSelection } from "../../src/toolchain/rustup.js";
import { scratchFolder, writeFiles } from "../support/folder.js";
import { testHost } from "../support/host.js";

test("rustc's answers serve another checkout, unless that could get other ones", async () => {
  const shared = scratchFolder();
  const cfgIn = async (files, { env = {}, flags = [], mayAsk = false } = {}) => {
    const host = testHost(scratchFolder(), { RUSTUP_TOOLCHAIN: undefined, ...env });
    writeFiles(host.cwd, files);
    if (!mayAsk) host.signal = AbortSignal.abort(new Error("a tool was asked"));
    const rust = await findRust(host, loadConfig(host), new Probes(host, path.join(host.cwd, "own"), shared));
    return rust.printCfg(undefined, flags);
  };
  const first = await cfgIn({}, { mayAsk: true });
  expect(await cfgIn({})).toEqual(first);

  await expect(cfgIn({ "rust-toolchain.toml": '[toolchain]\nchannel = "other"' })).rejects.toThrow("was asked");
  await expect(cfgIn({}, { env: { RUSTUP_TOOLCHAIN: "other" } })).rejects.toThrow("was asked");
  await expect(cfgIn({}, { env: { RUSTC_BOOTSTRAP: "1" } })).rejects.toThrow("was asked");
  await expect(cfgIn({}, { env: { RUSTC_OVERRIDE_VERSION_STRING: "1.80.0" } })).rejects.toThrow("was asked");
  const flags = ["-Ctarget-cpu=native"];
  await cfgIn({}, { flags, mayAsk: true });
  await expect(cfgIn({}, { flags })).rejects.toThrow("was asked");
});

test("pins of a toolchain count by the folder that they share", () => {
  const selection = (files) => {
    const root = scratchFolder();
    writeFiles(root, files);
    return toolchainSelection(testHost(path.join(root, "inner")), true);
  };
  const near = { "inner/rust-toolchain.toml": '[toolchain]\nchannel = "stable"' };
  expect(selection({ ...near, "rust-toolchain": "nightly" })).toEqual(selection(near));
  expect(selection({ ...near, "inner/rust-toolchain": "nightly" })).not.toEqual(selection(near));
});
