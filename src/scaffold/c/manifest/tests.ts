// The old build's tests as entries of `test`.

import path from "node:path";
import { isInside } from "../../../base/paths.js";
import { type OldTest, resolved } from "../model.js";
import { withoutLibtoolFolder } from "../old-build/file-names.js";
import type { Program } from "../products.js";
import type { Project } from "./project.js";
import type { Table } from "./text.js";

interface NamedProgram {
  program: Program;
  name: string;
  /** Whether it is installed, and so no test itself. */
  isBin: boolean;
}

export interface CarriedTests {
  /** The keys for each program that is a test by itself. */
  runs: Map<Program, Table>;
  /** The tests that are commands, each with the programs that it names. */
  commands: { keys: Table; programs: Program[] }[];
}

/** The loader's paths lead into the old build, and rabi sets its own. */
const LOADER_PATH = /^(DY)?LD_LIBRARY_PATH$/;

export function carryTests(project: Project, programs: readonly NamedProgram[]): CarriedTests {
  const { survey, build, paths } = project;
  const byFile = new Map(programs.map((one) => [one.program.file && withoutLibtoolFolder(one.program.file), one]));
  const tests = (build.facts.tests ?? []).map((old) => {
    const programOf = (word: string): NamedProgram | undefined => byFile.get(resolved(survey, old.cwd, word));
    const test = withoutWrapper(project, old, programOf);
    const values = [...test.command, ...Object.values(test.env)].map((word) => partsOf(word)[1]);
    return { test, programOf, named: values.flatMap((value) => programOf(value) ?? []) };
  });
  const uses = tests.flatMap(({ named }) => named);

  const carried: CarriedTests = { runs: new Map(), commands: [] };
  for (const { test, programOf, named } of tests) {
    const [first = "", ...args] = test.command;
    const own = programOf(first);
    // A program that many tests run is built once, as an example.
    const isOwn = own?.isBin === false && named.length === 1 && uses.filter((one) => one === own).length === 1;
    const obstacle = test.obstacle ?? obstacleIn(project, test, programOf);
    if (obstacle !== undefined) {
      survey.note(`these tests are left out, since they rely on ${obstacle}`, test.name);
      continue;
    }
    const cwd = workingFolder(project, test);
    const plain = (word: string): string => carriedWord(project, test, word, cwd);
    const withPlaceholders = (word: string): string => {
      const [option, value] = partsOf(word);
      const name = programOf(value)?.name;
      return name === undefined ? plain(word).replace(/[{}]/g, "$&$&") : `${option}{bin:${name}}`;
    };
    const variables = Object.entries(test.env).filter(([name]) => !LOADER_PATH.test(name));
    const keys = {
      cwd: cwd === survey.root ? undefined : paths.of(cwd),
      env: Object.fromEntries(variables.map(([name, value]) => [name, withPlaceholders(value)])),
      timeout: test.timeout,
      "should-fail": test.shouldFail || undefined,
    };
    if (isOwn) carried.runs.set(own.program, { name: test.name, args: args.map(plain), ...keys });
    else {
      const run = [asProgram(first, withPlaceholders(first)), ...args.map(withPlaceholders)];
      carried.commands.push({ keys: { name: test.name, run, ...keys }, programs: named.map(({ program }) => program) });
    }
  }
  return carried;
}

/** A script that the old build has generated to start a test, say under an emulator, is left behind with that build. */
function withoutWrapper(
  { survey, copies }: Project,
  test: OldTest,
  programOf: (word: string) => NamedProgram | undefined,
): OldTest {
  const wrapper = test.command.slice(0, -1);
  const isGenerated = (word: string): boolean => {
    const file = resolved(survey, test.cwd, word);
    return copies.isGenerated(file) && survey.host.files.isFile(file);
  };
  if (wrapper.some(programOf) || !wrapper.some(isGenerated) || programOf(test.command.at(-1) ?? "")?.isBin !== false)
    return test;
  survey.note(
    `these tests run without \`${wrapper.map((word) => path.basename(word)).join(" ")}\` before them`,
    test.name,
  );
  return { ...test, command: test.command.slice(-1) };
}

function obstacleIn(
  { survey, build }: Project,
  test: OldTest,
  programOf: (word: string) => NamedProgram | undefined,
): string | undefined {
  const [first = ""] = test.command;
  const variables = Object.entries(test.env).flatMap(([name, value]) => (LOADER_PATH.test(name) ? [] : [value]));
  const values = [...test.command, ...variables].map((word) => partsOf(word)[1]).filter((value) => !programOf(value));
  // A script that is not told where the programs are looks for them where the old build has put them.
  const isScript =
    values.length === test.command.length + variables.length &&
    (test.command.length === 1 || values.some((value) => /\.(sh|py|pl|cmake)$/.test(value)));
  const isBuilt = (value: string): boolean => /\.(so[.\d]*|a)$/.test(value) || value === first || isScript;
  const isTied = (value: string): boolean =>
    build.folders.some((folder) => value.includes(folder) && (isBuilt(value) || value.lastIndexOf(folder) > 0));
  if (values.some(isTied) || values.some((value) => value.includes("${"))) return "the old build's folder";
  const isBare = isScript && test.command.length === 1 && isInside(resolved(survey, test.cwd, first), survey.root);
  return isBare ? "what the old build tells its scripts" : undefined;
}

/** Splits a word such as `--data=/a/b` into the option and the path. Any other word is all value. */
function partsOf(word: string): [option: string, value: string] {
  const [, option = "", value = word] = word.match(/^([\w:-]+=)(\/.*)$/s) ?? [];
  return [option, value];
}

/** Rewrites the path in a word, if it has one, for the test's new working folder. */
function carriedWord({ survey, copies, paths }: Project, test: OldTest, word: string, cwd: string): string {
  const { files } = survey.host;
  const [option, value] = partsOf(word);
  const file = resolved(survey, test.cwd, value);
  if (!path.isAbsolute(value) && !files.isFile(file) && !value.startsWith("../")) return word;
  if (!copies.isGenerated(file)) return isInside(file, survey.root) ? option + paths.of(file, cwd) : word;
  if (files.isFile(file)) {
    const original = copies.originalOf(file, path.basename(file));
    if (original === undefined) copies.keep(file);
    return option + paths.of(original ?? file, cwd);
  }
  survey.note("these tests are given a place in `target` for one in the old build's folder", test.name);
  return (
    option + paths.of(path.join(paths.workspaceRoot, "target", files.isFolder(file) ? "" : path.basename(file)), cwd)
  );
}

/**
 * Gives the source folder that matches the test's folder in the build, since builds copy their tests' data from there.
 */
function workingFolder({ survey, build }: Project, { cwd }: OldTest): string {
  const top = build.folders.find((folder) => isInside(cwd, folder));
  const folder = top === undefined ? cwd : path.join(survey.root, path.relative(top, cwd));
  return isInside(folder, survey.root) && survey.host.files.isFolder(folder) ? folder : survey.root;
}

/** Names a tool of the system without its folder, and a script of the project with `./` if it has none. */
function asProgram(old: string, carried: string): string {
  if (/^\/(usr\/(local\/)?)?bin\/[^/]+$/.test(carried)) return path.basename(carried);
  return carried !== old && !/[/{]/.test(carried) ? `./${carried}` : carried;
}
