import { expect, test } from "vitest";
import { Project, RABI } from "../support/project.js";

const LINES = {
  "rabi ins": "install",
  "rabi +nightly bu": "build",
  "rabi install --libd": "--libdir",
  "rabi b --abi w": "warn",
  "rabi emit llv": "llvm-ir",
};

async function withScript(shell) {
  const project = new Project();
  project.write({ script: await project.output(RABI, ["completion", shell]) });
  return project;
}

test("fish completes commands, flags and their values", async () => {
  const project = await withScript("fish");
  for (const [line, word] of Object.entries(LINES)) {
    const offered = await project.output("fish", ["--no-config", "-c", "source script; complete -C $argv[1]", line]);
    expect(offered.split("\n").map((one) => one.split("\t")[0])).toEqual([word]);
  }
});

test("zsh completes them at a terminal", async () => {
  const project = await withScript("zsh");
  // `rabi` is a function here, which writes down the last word of the completed line.
  project.write({
    setup:
      "autoload -U compinit; compinit -u -D; source ./script; rabi() { print -r -- $argv[-1] >>words; echo done$? }",
  });
  const typing = `zmodload zsh/zpty; zpty shell zsh -f; zpty -w shell 'source ./setup'
    for line; do zpty -w shell "$line"$'\\t'; zpty -r shell seen '*done0*'; done; zpty -d shell`;
  await project.output("zsh", ["-f", "-c", typing, "zsh", ...Object.keys(LINES)], { timeout: 60_000 });
  expect(project.read("words").replaceAll("=", "").trim().split("\n")).toEqual(Object.values(LINES));
});
