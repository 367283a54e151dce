import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { COMMANDS } from "../../src/cli/commands/index.js";
import { GLOBAL_FLAGS } from "../../src/cli/flags.js";
import { Project, RABI, REPOSITORY } from "../support/project.js";

const spellings = (flags) =>
  Object.entries(flags).map(([name, { alias = [] }]) =>
    [name, alias].flat().map((one) => (one.length > 1 ? `--${one}` : `-${one}`)),
  );

test("docs/commands.md has just the commands and flags that there are", () => {
  const sections = readFileSync(`${REPOSITORY}/docs/commands.md`, "utf8").split(/^#+ /m);
  const flagsIn = (text = "") => text.match(/(?<=`)--?[\w-]+/g) ?? [];
  const rowsOf = (section) => [...section.matchAll(/^\| (`-.*?)\|/gm)].map(([, cell]) => flagsIn(cell));
  const headed = (title) => sections.find((section) => section.startsWith(title));
  expect(rowsOf(headed("Flags of every command"))).toEqual([...spellings(GLOBAL_FLAGS), ["--help", "-h"]]);

  const shared = rowsOf(headed("Build flags"));
  // A command that shares its section with another may have a section of its own for more flags.
  const isAddition = (section) => /^`rabi \w+` alone/.test(section);
  const additions = (name) => rowsOf(headed(`\`rabi ${name}\` alone`) ?? "");
  const documented = sections
    .filter((section) => section.startsWith("`rabi ") && !isAddition(section))
    .flatMap((section) => {
      const [, extent, listed] = /^Build flags: (all|only)([^.]*)\./m.exec(section) ?? [];
      const taken = shared.filter(([long]) => extent && flagsIn(listed).includes(long) === (extent === "only"));
      const names = section.split("\n")[0].match(/(?<=`rabi )[\w-]+/g);
      return names.map((name) => [
        name,
        [...taken, ...rowsOf(section), ...additions(name)].map((row) => row.join(" ")).sort(),
      ]);
    });
  const real = COMMANDS.map(({ name, flags }) => [
    name,
    spellings(flags)
      .map((row) => row.join(" "))
      .sort(),
  ]);
  expect(Object.fromEntries(documented)).toEqual(Object.fromEntries(real));
});

test("bash completes commands, flags and their values", async () => {
  const lines = {
    "rabi ins": "install",
    "rabi +nightly -v bu": "build",
    "rabi install --pre": "--prefix",
    "rabi b --abi w": "warn",
    "rabi b --abi = ": "error warn off",
    "rabi emit l": "llvm-ir",
    "rabi install --prefix ": "",
    "rabi run -- --rel": "",
  };
  const script = `source <("$1" completion bash); shift; complete -p rabi
    for line; do
      read -ra COMP_WORDS <<<"$line"; [[ $line == *' ' ]] && COMP_WORDS+=('')
      COMP_CWORD=$((\${#COMP_WORDS[@]} - 1)); _rabi; echo "[\${COMPREPLY[*]}]"
    done`;
  const project = new Project();
  const [registered, ...offered] = (
    await project.output("bash", ["-c", script, "bash", RABI, ...Object.keys(lines)])
  ).split("\n");
  expect(registered).toBe("complete -o default -F _rabi rabi");
  expect(offered).toEqual(Object.values(lines).map((words) => `[${words}]`));
  expect(await project.fails(["completion", "csh"], { status: 2 })).toContain("`bash`, `zsh` or `fish`");
});

test("`cargo rabi` is rabi, and shares its build", async () => {
  const project = new Project({
    "Cargo.toml": '[package]\nname = "app"\nedition = "2021"',
    "src/main.rs": 'fn main() { print!("{:?}", std::env::args().nth(1)) }',
  });
  const bin = path.join(project.scratch, "bin");
  const installed = JSON.parse(readFileSync(`${REPOSITORY}/package.json`, "utf8")).bin["cargo-rabi"];
  mkdirSync(bin);
  symlinkSync(path.join(REPOSITORY, installed), path.join(bin, "cargo-rabi"));
  const env = { PATH: `${bin}${path.delimiter}${process.env.PATH}` };
  expect(await project.output("cargo", ["rabi", "run", "rabi"], { env })).toBe('Some("rabi")');
  expect(await project.passes(["build", "--no-cache"])).not.toContain("Compiling");
});
