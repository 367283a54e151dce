import { expect, test } from "vitest";
import { cargoLibrary, errorOf, expectWords, warningsOf } from "../manifest/support.js";
import { scratchFolder, writeFiles } from "../support/folder.js";
import { resolveIn } from "./support.js";

/** A rabi.toml whose crates all have an empty library, except `app` and `tool`, which are programs. */
function project(manifest, more = {}) {
  const names = [...manifest.matchAll(/\[crates\.([\w-]+)\]/g)].map((match) => match[1]);
  const sources = names.map((name) => [`${name}/src/${/^(app|tool)$/.test(name) ? "main" : "lib"}.rs`, ""]);
  return scratchFolder({ "rabi.toml": manifest, ...Object.fromEntries(sources), ...more });
}
const failure = (root, selection) => errorOf(root, () => resolveIn(root, selection));
const edges = (unit) => unit.dependencies.map((edge) => `${edge.unit.target.name}:${edge.externName}`);

test("only Rust libraries can be named in code, but all are dependencies", async () => {
  const root = project(`[crates.app]
    dependencies = { other-name = { package = "rust" }, c = {}, shared = {} }
    [crates.rust]
    [crates.c]
    root = false
    sources = ["*.c"]
    [crates.shared]
    type = "cdylib"`);
  expect(edges((await resolveIn(root)).named("app")[0])).toEqual([
    "rust:other_name",
    "c:undefined",
    "shared:undefined",
  ]);
});

test("`link` edges may go round, take part in features, and stay out of ids", async () => {
  const manifest = (link) => `[crates.app]
    link = ${link}
    [crates.x]
    link = ["y", "app"]
    features = { default = ["on"], on = [] }
    [crates.y]
    link = ["x"]`;
  const root = project(manifest('["x"]'));
  const { roots, named } = await resolveIn(root, { packages: ["app"] });
  const [x, y] = [named("x")[0], named("y")[0]];
  expect([roots[0].linkEdges, x.linkEdges, y.linkEdges].map((units) => units.map((unit) => unit.id))).toEqual([
    [x.id],
    [y.id],
    [x.id],
  ]);
  expect(x.features).toEqual(["default", "on"]);
  writeFiles(root, { "rabi.toml": manifest("[]") });
  expect((await resolveIn(root, { packages: ["app"] })).roots[0].id).toBe(roots[0].id);
});

test("platform tables add to a crate's settings and to native libraries", async () => {
  const root = project(`[crates.app]
    cflags = ["-a"]
    defines = { A = 1, B = 1 }
    target.'cfg(windows)' = { cflags = ["-w"], defines = { B = 2 }, whole-archive = true, dependencies = ["win"], cfg = { w = true } }
    [crates.win]
    [native.z]
    target.x86_64-pc-windows-gnu.name = "zlib1"`);
  const seen = async (triple) => {
    const { named, platforms } = await resolveIn(root, { triple, packages: ["app"] });
    const [{ settings, dependencies, cfgs }] = named("app");
    return [
      settings.cflags,
      settings.defines,
      settings.wholeArchive,
      dependencies.length,
      cfgs,
      platforms.target.native.get("z").name,
    ];
  };
  expect(await seen("aarch64-unknown-linux-gnu")).toEqual([["-a"], { A: "1", B: "1" }, false, 0, [], undefined]);
  expect(await seen("x86_64-pc-windows-gnu")).toEqual([["-a", "-w"], { A: "1", B: "2" }, true, 1, ["w"], "zlib1"]);
});

const CHOICES = (app, tool) => `[crates.algo]
  cfg = { tracing = true, method = { values = ["fast", "small", 'a"b'], default = "fast" } }
  [crates.app]
  dependencies.algo.cfg = { ${app} }
  [crates.tool]
  dependencies.algo.cfg = { ${tool} }`;

test("a cfg choice is the command line's, else the dependents', else the default", async () => {
  const cfgs = async (manifest, selection) =>
    (await resolveIn(project(manifest), selection)).named("algo").map((unit) => unit.cfgs.join(" "));
  const clash = CHOICES('method = "small"', 'method = "fast"');
  expect(await cfgs(CHOICES("", ""))).toEqual(['method="fast" tracing']);
  expect(await cfgs(CHOICES('method = "small"', "tracing = false"))).toEqual(['method="small"']);
  expect(await cfgs(clash, { packages: ["app"] })).toEqual(['method="small" tracing']);
  expect(await cfgs(clash, { cfg: ['algo:method=a"b', "algo:tracing=false"] })).toEqual(['method="a\\"b"']);
  expectWords(await failure(project(clash)), [
    "rabi.toml:4",
    "rabi.toml:6",
    "`app` picks `small`",
    "`tool` picks `fast`",
  ]);
});

test.each([
  [CHOICES('method = "smal"', ""), {}, ["rabi.toml:4", "rabi.toml:2", "`fast`, `small`", "did you mean `small`?"]],
  [CHOICES('methd = "small"', ""), {}, ["rabi.toml:4", "did you mean `method`?"]],
  [CHOICES('tracing = "true"', ""), {}, ["without quotes"]],
  [CHOICES("", ""), { cfg: ["method=small"] }, ["CRATE:KEY=VALUE"]],
  [CHOICES("", ""), { cfg: ["alog:method=small"] }, ["did you mean `algo`?"]],
  [CHOICES("", ""), { command: "run" }, ["`app` and `tool`", "--bin"]],
  [CHOICES("", ""), { command: "run", packages: ["algo"] }, ["no program to run"]],
  [CHOICES("", ""), { bin: ["toll"] }, ["did you mean `tool`?"]],
  [CHOICES("", ""), { packages: ["ap"] }, ["did you mean `app`?"]],
  [CHOICES("", ""), { packages: ["app"], lib: true }, ["no library"]],
  [CHOICES("", ""), { exclude: ["app"] }, ["needs `--workspace`"]],
  [CHOICES("", ""), { profile: "relase" }, ["did you mean `release`?"]],
  ["[crates.a]\nfeatures.fast = []", { features: ["fats"] }, ["did you mean `fast`?"]],
  [
    '[crates.a]\nfeatures.fast = []\n[crates.b]\ndependencies.a.features = ["fats"]',
    {},
    ["rabi.toml:4", "did you mean `fast`?"],
  ],
  [
    '[crates.a]\n[profile.x]\ninherits = "y"\n[profile.y]\ninherits = "x"',
    { profile: "x" },
    ["x -> y -> x", "rabi.toml:5"],
  ],
  ["[crates.a-b]\n[crates.a_b]", {}, ["would both write"]],
  [
    '[crates.app]\nfeatures.x = []\nbin = [{ name = "app", required-features = ["x"] }]',
    { command: "run" },
    ["--features x"],
  ],
])("a wrong request is explained: %j %j", async (manifest, selection, words) => {
  expectWords(await failure(project(manifest), selection), words);
});

test("an id follows all that changes a build, and not the checkout's place", async () => {
  const manifest = `${CHOICES("", "")}\n[crates.algo.features]\nx = []`;
  const root = project(manifest);
  const idOf = async (selection, at = root) => (await resolveIn(at, selection)).named("app")[0].id;
  const variants = [
    {},
    { profile: "release" },
    { command: "check" },
    { command: "test" },
    { features: ["algo/x"] },
    { cfg: ["algo:method=small"] },
    { triple: "host-tuple" },
    { env: { RUSTFLAGS: "--cfg x" } },
    { env: { CARGO_PROFILE_DEV_OVERFLOW_CHECKS: "false" } },
    { env: { CARGO_PROFILE_DEV_LTO: "thin" } },
  ];
  expect(new Set(await Promise.all(variants.map((variant) => idOf(variant)))).size).toBe(variants.length);
  expect(await idOf({}, project(manifest))).toBe(await idOf({ command: "run", bin: ["app"] }));
});

const HOSTED = `[crates.app]
  dependencies = ["both", "mac"]
  [crates.mac]
  type = "proc-macro"
  dependencies = ["both", "only"]
  [crates.both]
  [crates.only]
  [profile.release]
  lto = true`;

test("the host shares the target's units where they can be equal, and has no debug info elsewhere", async () => {
  const root = project(HOSTED);
  const seen = async (selection) => {
    const { named } = await resolveIn(root, { packages: ["app"], ...selection });
    const units = ["app", "both", "only"].flatMap(named);
    return units.map((unit) =>
      [unit.target.name, unit.mode, unit.forHost, unit.profile.debug, unit.profile.strip, unit.lto].join(" "),
    );
  };
  expect(await seen()).toEqual([
    "app build false 2 none object",
    "both build false 2 none object",
    "only build true 0 none object",
  ]);
  expect(await seen({ command: "check" })).toEqual([
    "app check false 2 none object",
    "both check false 2 none object",
    "both build true 0 none object",
    "only build true 0 none object",
  ]);
  expect(await seen({ profile: "release" })).toEqual([
    "app build false 0 debuginfo fat",
    "both build false 0 debuginfo bitcode",
    "both build true 0 debuginfo object",
    "only build true 0 debuginfo object",
  ]);
});

test("cross-language LTO makes bitcode of all that is built for the target, and of nothing else", async () => {
  const root = project(HOSTED);
  const bitcode = async (command) => {
    const { units } = await resolveIn(root, {
      command,
      packages: ["app"],
      env: { CARGO_PROFILE_DEV_CROSS_LANGUAGE_LTO: "true" },
    });
    return units
      .filter((unit) => unit.profile.crossLanguageLto)
      .map((unit) => `${unit.target.name} ${unit.lto} ${unit.forHost}`);
  };
  expect(await bitcode("build")).toEqual(["app bitcode false", "both bitcode false"]);
  expect(await bitcode("check")).toEqual([]);
});

test("libraries keep their machine code under LTO when something links them without it", async () => {
  const root = project(`${HOSTED}\n[crates.mixed]\ntype = ["lib", "cdylib"]\ndependencies = ["both"]`);
  const { roots } = await resolveIn(root, { packages: ["mixed"], profile: "release" });
  expect([roots[0].lto, roots[0].dependencies[0].unit.lto]).toEqual(["both", "both"]);
});

test("a library that only the source names shares the build's units, or says why it cannot", async () => {
  const root = project(`[crates.app]
    dependencies = ["base"]
    [crates.base]
    features.more = []
    [crates.late]
    type = "staticlib"
    dependencies = ["base"]
    [crates.greedy]
    dependencies.base.features = ["more"]`);
  const { roots, libraryUnit, workspace, named } = await resolveIn(root, { packages: ["app"] });
  const unitOf = (name, options) =>
    libraryUnit(
      workspace.members.find((pkg) => pkg.name === name),
      roots[0],
      options,
    );
  expect(unitOf("late")).toBe(unitOf("late"));
  expect(unitOf("late").dependencies[0].unit).toBe(named("base")[0]);
  expect(unitOf("late", { asRlib: true }).target.crateTypes).toEqual(["lib"]);
  expect(unitOf("late", { asRlib: true }).id).not.toBe(unitOf("late").id);
  expect(await errorOf(root, () => unitOf("greedy"))).toContain('link = ["greedy"]');
});

test("flags come from one source, and a named target keeps them from the host", async () => {
  const triple = "aarch64-unknown-linux-gnu";
  const root = project("[crates.app]", {
    ".cargo/config.toml": `build.rustflags = ["--cfg", "general"]
      [target.${triple}]
      rustflags = ["--cfg", "exact"]
      runner = "tools/run -x"
      [target.'cfg(exact)']
      rustflags = "--cfg chained"
      linker = "by-cfg"`,
  });
  const platformsOf = async (options) => (await resolveIn(root, options)).platforms;
  const native = await platformsOf();
  expect(native.host).toBe(native.target);
  expect(native.host.cfg).toContain("general");
  const { host, target } = await platformsOf({ triple });
  expect([host.rustflags, target.rustflags]).toEqual([[], ["--cfg", "exact", "--cfg", "chained"]]);
  expect(target).toMatchObject({ linker: "by-cfg", runner: [`${root}/tools/run`, "-x"], explicit: true });
  const env = { RUSTFLAGS: "", CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER: "by-variable" };
  expect((await platformsOf({ triple, env })).target).toMatchObject({ rustflags: [], linker: "by-variable" });
});

test("the configuration can stand in for a build script, and two packages cannot share `links`", async () => {
  const triple = "aarch64-unknown-linux-gnu";
  const root = scratchFolder({
    ...cargoLibrary(".", "top", '[dependencies]\nsys = { path = "sys" }\ntwin = { path = "twin", optional = true }'),
    ...cargoLibrary("sys", "sys", 'links = "z"'),
    ...cargoLibrary("twin", "twin", 'links = "z"'),
    ...{ "build.rs": "", "sys/build.rs": "", "twin/build.rs": "" },
    ".cargo/config.toml": `[target.${triple}.z]\nrustc-link-lib = ["z"]\nrustc-env = { A = "b" }\nroot = "/opt"`,
  });
  const [upstream] = (await resolveIn(root, { triple })).roots[0].script.upstream;
  expect(upstream.source).toEqual({ directives: ["rustc-link-lib=z", "rustc-env=A=b", "metadata=root=/opt"] });
  expectWords(await failure(root, { allFeatures: true }), ["sys/Cargo.toml", "twin/Cargo.toml", 'links = "z"']);
});

test("an override that matches nothing and a Rust that is too old are warned of", async () => {
  const root = project('[crates.algo]\nrust-version = "1.999"\n[profile.dev.package.alog]\nopt-level = 3');
  expectWords(warningsOf((await resolveIn(root)).host), ["did you mean `algo`?", "asks for Rust 1.999"]);
});

test("a chain of crates can be longer than the call stack", async () => {
  const crate = (index) => `[crates.c${index}]\nsources = ["c.c"]\ndependencies = [${index ? `"c${index - 1}"` : ""}]`;
  const root = scratchFolder({
    "rabi.toml": Array.from({ length: 6000 }, (_, index) => crate(5999 - index)).join("\n"),
  });
  expect((await resolveIn(root, { packages: ["c5999"] })).units).toHaveLength(6000);
});
