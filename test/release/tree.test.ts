import fc from "fast-check";
import { expect, test } from "vitest";
import { cargoManifest } from "../manifest/support.js";
import { workspaceFiles, workspaceShape } from "../resolve/generated-workspace.js";
import { commitRepository, startRegistry } from "../resolve/registry.js";
import { Project, RABI } from "../support/project.js";

const WORKSPACES = Number(process.env.RABI_TEST_WORKSPACES ?? 6);

const treeOf = (project, args) => project.output(RABI, ["tree", ...args]);

async function expectCargosTree(project, args) {
  const [ours, theirs] = await Promise.all([treeOf(project, args), project.output("cargo", ["tree", ...args])]);
  expect(ours, args.join(" ")).toBe(theirs);
  return ours;
}

const anyOf = (...lines) => fc.constantFrom(...lines.map((line) => line.split(" ").filter(Boolean)));
const question = fc
  .tuple(
    anyOf("-e all", "-e features", "-e normal,dev", "-e no-dev", "-e no-proc-macro", "-d", "-d -e no-build"),
    anyOf("--workspace", "--workspace -i c2", "--workspace -i c1 -i c2", "-p c0", "-p c1 -p c2"),
    anyOf("", "--all-features", "--no-default-features", "--features a"),
    anyOf("", "", "--target x86_64-pc-windows-gnu", "--target all"),
    anyOf("", "-f {p}|{f}|{lib}", "--depth 2", "--prefix depth", "--charset ascii --depth workspace"),
  )
  .map((parts) => parts.flat());

test("generated workspaces are drawn as cargo draws them", { timeout: WORKSPACES * 30_000 }, async () => {
  const questions = fc.array(question, { minLength: 3, maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(workspaceShape, questions, async (shape, asked) => {
      const project = new Project(workspaceFiles(shape));
      for (const args of asked) await expectCargosTree(project, args);
    }),
    { seed: 7, numRuns: WORKSPACES, endOnFailure: true },
  );
});

test("downloaded packages: two versions, a repository, and one for another platform", async () => {
  const { publish, env } = await startRegistry();
  for (const version of ["0.9.0", "0.10.0"]) publish("leaf", version, { more: 'license = "MIT"' });
  publish("window", "1.0.0");
  const window = { name: "window", req: "1", target: "cfg(windows)" };
  publish("stem", "1.0.0", { dependencies: [{ name: "leaf", req: "0.9" }, window] });
  const project = new Project({ "../far/Cargo.toml": cargoManifest("far"), "../far/src/lib.rs": "" }, { env });
  const far = `far = { git = "${commitRepository(project.path("../far"))}" }`;
  project.write({
    "Cargo.toml": cargoManifest("app", `[dependencies]\nstem = "1"\n${far}\n[build-dependencies]\nleaf = "0.10"`),
    "src/lib.rs": "",
  });
  await project.passes(["fetch"]);

  expect(await expectCargosTree(project, ["-d"])).toMatch(/^leaf v0\.9\.0\n.*stem.*^leaf v0\.10\.0/ms);
  await expectCargosTree(project, ["-i", "leaf@0.9"]);
  await expectCargosTree(project, ["--prune", "stem", "--no-dedupe", "--format", "{{{p}}} {l}"]);
  expect(await expectCargosTree(project, ["--target", "all", "-i", "window"])).toContain("stem");
  expect(await project.passes(["tree", "-i", "window"])).toContain("--target all");
  expect(await project.fails(["tree", "-i", "laef"])).toContain("did you mean `leaf`?");
  expect(await project.fails(["tree", "-i", "leaf@3"])).toContain("leaf@0.10.0");
});

test("a rabi.toml has link edges and native libraries too, and its plain tree keeps its form", async () => {
  const project = new Project({
    "rabi.toml": [
      '[crates.app]\npath = "app"\nlink = ["codec"]\nbuild-dependencies = { helper = {} }',
      '[crates.codec]\npath = "codec"\nsources = ["*.c"]\nlink-args = ["-lm"]',
      '[crates.helper]\npath = "helper"',
    ].join("\n"),
    "app/src/main.rs": "fn main() {}",
    "app/build.rs": "fn main() {}",
    "codec/codec.c": "int codec(void) { return 1; }",
    "helper/src/lib.rs": "",
  });
  const lines = async (...args) => (await treeOf(project, ["-p", "app", ...args])).replace(/ \(.*?\)/g, "").split("\n");

  expect(await lines()).toEqual(["app", "├── codec [link]", "│   └── m [native]", "└── helper [build]"]);
  expect(await lines("-e", "normal")).toEqual(["app v0.0.0", "[link]", "└── codec v0.0.0"]);
  expect(await lines("-i", "helper")).toEqual(["helper v0.0.0", "[build-dependencies]", "└── app v0.0.0"]);
  expect(await lines("-i", "m")).toEqual(["m [native]", "└── codec", "    └── app [link]"]);
  expect(project.has("Cargo.lock")).toBe(false);
});

test.each([
  [["-e", "nromal"], "cannot be `nromal`"],
  [["-e", "normal,no-dev"], "both kinds to show and kinds to leave out"],
  [["-d", "-e", "features"], "cannot show features"],
  [["-f", "{version}"], "cannot hold `{version}`"],
  [["-i"], "needs a value"],
])("`tree %j` is refused", async (args, words) => {
  expect(await new Project().fails(["tree", ...args], { status: 2 })).toContain(words);
});
