import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { buffer } from "node:stream/consumers";
import fastGlob from "fast-glob";
import { expect, test } from "vitest";
import { blocksOf, followGuide } from "../support/guide.js";
import { Project, REPOSITORY } from "../support/project.js";
import { listening } from "../support/server.js";
import { mixedProject, withRabiInPath } from "./support.js";

const page = (name) => readFileSync(path.join(REPOSITORY, name), "utf8");

const reader = () => withRabiInPath(new Project());

/** Starts an HTTP cache that keeps its files in memory, and gives its address. */
function cacheServer() {
  const files = new Map();
  return listening(async (request, response) => {
    if (request.method === "PUT") files.set(request.url, await buffer(request));
    response.writeHead(files.has(request.url) ? 200 : 404);
    response.end(request.method === "GET" ? files.get(request.url) : undefined);
  });
}

test("the tutorial's commands print what it says", async () => {
  const project = reader();
  await followGuide(project, "docs/guides/tutorial.md");
  expect(project.has("local/include/tally.h")).toBe(true);
});

test("the guide for cargo's users ends with a C edit that compiles no Rust", async () => {
  const project = reader();
  await followGuide(project, "docs/guides/from-cargo.md");
  project.write({ "hello/c/fast.c": "int level(void) { return 9; }\n" });
  expect(await project.passes(["run"], { cwd: "hello" })).not.toContain("Compiling hello");
});

test("the guide to a faster loop ends with a body's edit that compiles one crate", async () => {
  const project = reader();
  await followGuide(project, "docs/guides/faster-edits.md");
  await project.passes(["build"], { cwd: "shop" });
  const library = "shop/crates/shop_core/src/lib.rs";
  project.write({ [library]: project.read(library).replace("Welcome", "Goodbye") });
  const output = await project.passes(["build"], { cwd: "shop" });
  expect(output.match(/Compiling \w+/g)).toEqual(["Compiling shop_core"]);
});

test("the commands of the guide to CI print what it says", async () => {
  const project = reader();
  project.env.CACHE_URL = `${await cacheServer()}/team`;
  await followGuide(project, "docs/guides/ci.md");
  expect(await project.output(project.path("third/target/debug/app"))).toBe("Hello, world!");
});

test("the recipe for CI passes on a clean project, and fails on a failing test", async () => {
  const [, , , recipe] = blocksOf("docs/guides/ci.md").find(([, language]) => language === "sh");
  const project = withRabiInPath(mixedProject());
  const script = recipe.replace("$HOME/.cache/rabi", project.env.RABI_CACHE_DIR);
  await project.output("sh", ["-ec", script]);
  project.write({ "app/a.c": "int seven(void) { return 8; }\n" });
  expect((await project.start("sh", ["-ec", script])).exitCode).toBe(101);
});

test("the docs link only to files and headings that the package has", () => {
  const packed = [...JSON.parse(page("package.json")).files, "README.md", "package.json"];
  const anchorsOf = (name) =>
    [...page(name).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = ["README.md", ...fastGlob.sync("docs/**/*.md", { cwd: REPOSITORY })].flatMap((name) =>
    [
      ...page(name)
        .replace(/```[\s\S]*?```/g, "")
        .matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g),
    ].flatMap(([link, target, anchor]) => {
      const file = target ? path.posix.join(name, "..", target) : name;
      const isThere = packed.includes(file.split("/")[0]) && existsSync(path.join(REPOSITORY, file));
      return isThere && (!anchor || anchorsOf(file).includes(anchor)) ? [] : `${name}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});
