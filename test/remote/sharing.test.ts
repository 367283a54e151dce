import { expect, test } from "vitest";
import { explainedRun, returning, TWO_CRATES } from "../cache/support.js";
import { filesIn } from "../support/damage.js";
import { Project } from "../support/project.js";
import { printing } from "../support/tools.js";
import { freePort } from "./ports.mjs";
import { machine, moveToolchainHome, nginx, strictServer, UPLOAD } from "./support.js";

const WITH_DOWNLOADS = {
  "Cargo.toml": `[package]\nname = "app"\nversion = "0.1.0"\nedition = "2021"
    [package.metadata.rabi]\nsources = ["*.c"]
    [dependencies]\nitoa = "1"\nlibc = "0.2"\npaste = "1"\nserde = "1"`,
  "c.c": "#include <stdlib.h>\nint c(void) { return abs(-10); }",
  "src/main.rs": printing(
    "paste::paste!(itoa::Buffer::[<n ew>]().format(c() + libc::abs(-1)).to_owned())",
    "fn c() -> i32;",
  ),
};

test.each([
  ["nginx", nginx],
  ["a validating server", strictServer],
])(
  "through %s, a machine with another checkout and home runs no action, for registry crates either",
  async (_, start) => {
    const { url, refused = [] } = await start();
    const first = machine(WITH_DOWNLOADS, url, UPLOAD);
    expect(await first.passes()).not.toContain("remote cache");
    const second = machine({ ...WITH_DOWNLOADS, "Cargo.lock": first.read("Cargo.lock") }, url);
    moveToolchainHome(second);
    expect(await explainedRun(second)).toMatchObject({ printed: '"11"', ran: [] });
    expect(refused).toEqual([]);

    await second.passes(["clean"]);
    expect((await explainedRun(second, { env: { RABI_REMOTE_CACHE: "" } })).ran).toEqual([]);
  },
);

test("a registry crate's C, built through the `cc` crate, is shared", async () => {
  const { url } = await nginx();
  const files = {
    "Cargo.toml": '[package]\nname = "app"\nversion = "0.1.0"\nedition = "2021"\n[dependencies]\nlz4-sys = "1"',
    "src/main.rs": printing("lz4_sys::LZ4_compressBound(0)"),
  };
  const first = machine(files, url, UPLOAD);
  await first.passes();
  // Its objects name the folder of their sources, so the homes must be alike.
  const second = machine({ ...files, "Cargo.lock": first.read("Cargo.lock") }, url);
  second.env.CARGO_HOME = first.env.CARGO_HOME;
  expect(await explainedRun(second)).toMatchObject({ printed: "16", ran: [] });
});

test("nothing is uploaded unless asked, and then also what was built before", async () => {
  const { url, data } = await nginx();
  const first = machine(TWO_CRATES, `${url}/team`);
  await first.passes();
  await first.passes(["build", "--no-cache", "--remote-upload"]);
  expect(filesIn(data)).toEqual([]);
  await first.passes(["build", "--remote-upload"]);
  expect(filesIn(data).filter((file) => !/\/team\/(ac|cas)\/[0-9a-f]{64}$/.test(file))).toEqual([]);

  const configured = machine(TWO_CRATES, undefined);
  configured.write({ "../home/.config/rabi/config.toml": `[remote-cache]\nurl = "${url}/team/"` });
  expect((await explainedRun(configured)).ran).toEqual([]);
  const flagged = machine(TWO_CRATES, `${url}/other`);
  expect((await explainedRun(flagged, { args: ["--remote-cache", `${url}/team`] })).ran).toEqual([]);
});

test("each state of a crate's modules finds its own result", async () => {
  const { url } = await nginx();
  const files = (n) => ({ ...TWO_CRATES, "base/src/lib.rs": "mod m; pub use m::n;", "base/src/m.rs": returning(n) });
  for (const n of [1, 2]) await machine(files(n), url, UPLOAD).passes();
  for (const n of [1, 2])
    expect(await explainedRun(machine(files(n), url))).toMatchObject({ printed: `1${n}`, ran: [] });
  expect(await machine(files(3), url).run()).toBe("13");
});

test("a result that depends on one machine's paths, headers, processor or compiler is not handed to another", async () => {
  const { url } = await nginx();
  const files = {
    ...TWO_CRATES,
    "app/c.c": "#include <outside.h>\nint c(void) { return N; }",
    "base/src/lib.rs": returning('env!("CARGO_MANIFEST_DIR").bytes().map(i32::from).sum()'),
  };
  for (const n of [1, 2]) {
    const one = machine({ ...files, "../system/outside.h": `#define N ${n}` }, url, {
      ...UPLOAD,
      CFLAGS: "-isystem../system",
    });
    expect(await one.run()).toBe(String(Buffer.from(one.path("base")).reduce((sum, byte) => sum + byte, n)));
  }

  const native = { RUSTFLAGS: "-C target-cpu=native", CFLAGS: "-march=native" };
  const all = expect.arrayContaining(["Compiling app", "Compiling app/c.c", "Compiling base"]);
  await machine(TWO_CRATES, url, { ...UPLOAD, ...native }).passes();
  expect((await explainedRun(machine(TWO_CRATES, url, native))).ran).toEqual(all);
  await machine(TWO_CRATES, url, UPLOAD).passes();
  expect((await explainedRun(machine(TWO_CRATES, url, { RUSTUP_TOOLCHAIN: "nightly", CC: "gcc" }))).ran).toEqual(all);
});

test("`RUSTC_WRAPPER=sccache` builds right programs, and sccache has hits", async () => {
  const project = new Project(TWO_CRATES);
  const SCCACHE_SERVER_PORT = String(await freePort());
  const settings = { RUSTC_WRAPPER: "sccache", CARGO_INCREMENTAL: "0", SCCACHE_DIR: project.path("../sccache") };
  Object.assign(project.env, settings, { SCCACHE_SERVER_PORT });
  try {
    expect(await project.run(["--no-cache"])).toBe("11");
    await project.passes(["clean"]);
    expect(await project.run(["--no-cache"])).toBe("11");
    expect(await project.output("sccache", ["--show-stats"])).toMatch(/^Cache hits +[1-9]/m);
    project.write({ "base/src/lib.rs": returning(2) });
    expect(await project.run()).toBe("12");
  } finally {
    await project.start("sccache", ["--stop-server"]);
  }
});
