import { describe, expect, test } from "vitest";
import { Project } from "../support/project.js";
import { runC } from "../support/tools.js";
import { chosenSetups, OLDEST_RUST } from "./setups.mjs";
import { projectWith, statusesOf } from "./support.js";

describe.each(chosenSetups())("with $name", (setup) => {
  async function created(kind) {
    const project = projectWith(setup);
    await project.passes(["init", `--${kind}`, "--name", "demo", "--vcs", "none"]);
    return project;
  }

  async function passesQuietly(project, args) {
    const said = await project.passes(args);
    expect(said).not.toContain("warning");
    return said;
  }

  test("doctor finds these tools, and builds and runs a program with them", async () => {
    const project = projectWith(setup);
    const report = await passesQuietly(project, ["doctor"]);
    const row = (name) => report.match(new RegExp(`^ok +${name}  +(.*)$`, "m"))?.[1];
    expect(row("rustc")).toMatch(setup.rust ?? /^rustc /);
    expect(row("C compiler")).toMatch(setup.compiler ?? /clang/);
    expect(row("trial")).toBe("built and ran a program in Rust and C");
    expect(await project.output("node", ["--version"])).toContain(setup.node ?? process.version);
  });

  test.each([
    ["bin", {}],
    ["mixed", { greeting: "ok" }],
    ["no-std", { puts: "ok", abort: "ok" }],
    ["workspace", {}],
  ])("a new %s program runs, is tested, checked and installed", async (kind, symbols) => {
    const project = await created(kind);
    expect(await passesQuietly(project, ["run"])).toMatch(/^Hello, world!$/m);
    expect(await passesQuietly(project, ["test"])).toContain("test result: ok");
    expect(await statusesOf(project)).toMatchObject(symbols);
    await passesQuietly(project, ["install", "--prefix", "prefix"]);
    expect(await project.output("prefix/bin/demo")).toBe("Hello, world!");
  });

  test("a new library is tested", async () => {
    expect(await passesQuietly(await created("lib"), ["test"])).toContain("1 passed");
  });

  test.each(["staticlib", "cdylib"])("a new %s is tested, checked, installed and serves C", async (kind) => {
    const project = await created(kind);
    expect(await passesQuietly(project, ["test"])).toContain("1 passed");
    expect(await statusesOf(project)).toEqual({ demo_add: "ok" });
    await passesQuietly(project, ["install", "--prefix", "prefix"]);

    const env = { PKG_CONFIG_PATH: project.path("prefix/lib/pkgconfig") };
    const flags = (await project.output("pkg-config", ["--cflags", "--libs", "demo"], { env })).trim().split(/\s+/);
    project.write({
      "user.c": '#include <stdio.h>\n#include <demo/demo.h>\nint main(void) { printf("%u", demo_add(40, 2)); }',
    });
    expect(await runC(project, ["user.c", ...flags, `-Wl,-rpath,${project.path("prefix/lib")}`])).toBe("42");
  });

  test("a wrong declaration is refused", async () => {
    const project = await created("mixed");
    const wrong = project.read("src/main.rs").replace("greeting() ->", "greeting(_: u8) ->");
    project.write({ "src/main.rs": wrong.replace("greeting())", "greeting(1))") });
    expect(await project.fails(["run"])).toMatch(/error\[abi-[\s\S]*src\/main\.rs:5[\s\S]*c\/greeting\.[ch]:/);
  });
});

test("an edition that the compiler lacks is given as asked, with a warning", async () => {
  const project = projectWith({ releases: [OLDEST_RUST] });
  expect(await project.passes(["init", "--mixed", "--edition", "2024"])).toMatch(
    /warning: .*cannot build edition 2024/,
  );
  expect(project.read("rabi.toml")).toContain('edition = "2024"');
  expect(project.read("src/main.rs")).toContain('unsafe extern "C"');
});

test("the tour, which the demo builds, runs with the oldest Rust", async () => {
  const { env } = projectWith({ releases: [OLDEST_RUST] });
  const { stdout, stderr } = await Project.fromFixture("tour", { env }).rabi(["run"]);
  expect(stdout, stderr).toMatch(/primes.*19[\s\S]*side 12\.0[\s\S]*0x041c019f[\s\S]*75% is/);
  expect(stderr).not.toContain("warning");
});
