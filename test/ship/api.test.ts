import { expect, test } from "vitest";
import { Project, REPOSITORY } from "../support/project.js";

/** Runs a module that uses the built API, and gives what it returns. Nothing else may be printed. */
async function using(project, body) {
  project.write({
    "../use.mjs": `import * as rabi from ${JSON.stringify(`${REPOSITORY}/dist/index.js`)};
      const cwd = ${JSON.stringify(project.root)};
      console.log(JSON.stringify(await (async () => { ${body} })()));`,
  });
  const { exitCode, all } = await project.start(process.execPath, ["use.mjs"], { cwd: ".." });
  expect(exitCode, all).toBe(0);
  return JSON.parse(all);
}

test("each function does its command's work without a word", async () => {
  const project = new Project({
    "rabi.toml": '[crates.lib]\ntype = "cdylib"\nheader = true',
    "src/lib.rs": '#[no_mangle] pub extern "C" fn one() -> u8 { let unused = 0; env!("ONE").len() as u8 }',
  });
  const result = await using(
    project,
    `const events = [];
    const options = { cwd, release: true, env: { ...process.env, ONE: "1" } };
    const [built, again] = await Promise.all([0, 1].map(() => rabi.build({ ...options, onEvent: (event) => events.push(event) })));
    return {
      exports: Object.keys(rabi), built, events, fresh: [built, again].map(({ artifacts }) => artifacts[0].fresh).sort(),
      checked: await rabi.check(options), installed: await rabi.install({ ...options, prefix: "usr" }),
      abi: await rabi.abi({ ...options, save: "abi.json" }), layout: await rabi.layout({ ...options, type: "u16" }),
      emitted: await rabi.emit({ ...options, kind: "llvm-ir", function: "one" }),
    };`,
  );
  expect(result.exports.sort()).toEqual([
    "PlanCache",
    "RabiError",
    "abi",
    "build",
    "check",
    "emit",
    "install",
    "layout",
    "sbom",
    "size",
  ]);
  expect(result.built.artifacts[0].files).toEqual(
    ["liblib.so", "include/lib.h"].map((name) => project.path(`target/release/${name}`)),
  );
  expect(result.fresh).toEqual([false, true]);
  expect(result.events.find(({ type }) => type === "rustc-message").message.message).toContain("unused");
  expect(result.checked.profile.name).toBe("release");
  expect(result.installed.files).toContainEqual({
    path: project.path("usr/include/lib.h"),
    kind: "header",
    crate: "lib",
  });
  expect(result.abi).toMatchObject({ failed: false, changes: [], symbols: [{ name: "one" }] });
  expect(project.read("abi.json")).toContain('"one": "fn() -> u8"');
  expect(result.layout).toMatchObject({ size: 2, align: 2 });
  expect(result.emitted.text).toContain("ret i8 1");
});

test("a failure, an abort and a listener's error reject the call, and leave nothing running", async () => {
  const project = new Project({
    "rabi.toml": "[crates.slow]\n[crates.wrong]",
    "wrong/src/lib.rs": "fn f() -> u8 { missing }",
    "slow/src/lib.rs": "",
    "slow/build.rs":
      'fn main() { std::fs::write("../pid", std::process::id().to_string()).unwrap(); loop { std::thread::park() } }',
  });
  const result = await using(
    project,
    `const fs = await import("node:fs");
    const failure = (options) => rabi.build({ cwd, ...options }).then(() => "built", (error) => error instanceof rabi.RabiError ? error.diagnostics[0].message : error);
    const stop = new AbortController();
    const pid = () => Number(fs.existsSync(cwd + "/pid") && fs.readFileSync(cwd + "/pid", "utf8"));
    const timer = setInterval(() => pid() && stop.abort("stopped"), 10);
    const aborted = await failure({ packages: ["slow"], signal: stop.signal });
    clearInterval(timer);
    return [
      aborted, fs.existsSync("/proc/" + pid()), await failure({ signal: AbortSignal.abort("early") }),
      await failure({ packages: ["wrong"] }), await failure({ onEvent() { throw "mine"; } }),
      await failure({ cwd: cwd + "/none" }), await failure({ release: true, profile: "dev" }),
      await failure({ abi: "eror" }), await failure({ features: "a" }), await rabi.layout({ cwd }).catch(({ message }) => message),
      await failure({ relase: true, onEvent(event) { throw event.diagnostic.hint; } }),
    ];`,
  );
  expect(result).toEqual([
    ...["stopped", false, "early", "could not compile wrong due to 1 previous error", "mine"],
    `there is no folder ${project.path("none")}`,
    "`release` excludes the profile `dev`",
    "the option `abi` must be `error`, `warn` or `off`",
    "the option `features` must be an array of strings",
    "the option `type` must be a string",
    "did you mean `release`?",
  ]);
});
