import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import fastGlob from "fast-glob";
import { expect, test } from "vitest";
import { blocksOf, followGuide } from "../support/guide.js";
import { Project, REPOSITORY } from "../support/project.js";
import { mixedProject, withRabiInPath } from "./support.js";

const page = (name) => readFileSync(path.join(REPOSITORY, name), "utf8");

test("the tutorial's commands print what it says", async () => {
  const project = withRabiInPath(new Project());
  // Another rabi, such as one from the packed package.
  if (process.env.RABI_TUTORIAL_BIN)
    project.env.PATH = process.env.RABI_TUTORIAL_BIN + path.delimiter + process.env.PATH;
  await followGuide(project, "docs/guides/tutorial.md");
  expect(project.has("local/include/tally.h")).toBe(true);
});

test("the recipe for CI passes on a clean project, and fails on a failing test", async () => {
  const [, , , recipe] = blocksOf("docs/guides/from-cargo.md").find(([, language]) => language === "sh");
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
