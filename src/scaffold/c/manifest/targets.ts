// Decides what each program of the old build becomes: a program, a test, an example or a bench.

import { OUTPUT_FOLDERS } from "../../../manifest/targets.js";
import { freeName } from "../../crate-name.js";
import { type Compile, isAlike, type Product } from "../model.js";
import type { Program } from "../products.js";
import { isPlainlyTest, type Role, roleOfProgram } from "../roles.js";
import { definesMain, filesRead } from "../source-text.js";
import type { Project } from "./project.js";
import { type CarriedTests, carryTests } from "./tests.js";
import type { Table } from "./text.js";

export interface Target {
  role: Role;
  name: string;
  program: Program;
  main: Compile;
  /** How the old build runs it as a test. */
  run?: Table | undefined;
}

/** A program that has no name gets `projectName`. The targets with the role `bin` come first. */
export function targetsOf(
  project: Project,
  programs: readonly Program[],
  projectName: string,
): { targets: Target[]; commands: CarriedTests["commands"] } {
  const { survey, build } = project;
  const mainOf = ({ compiles }: Product): Compile =>
    compiles.find((compile) => definesMain(survey, compile)) ??
    compiles.find((compile) =>
      filesRead(survey, compile).files.some((source) => definesMain(survey, { ...compile, source })),
    ) ??
    (compiles[0] as Compile);
  const mains = programs.map(mainOf);
  const taken = new Set(OUTPUT_FOLDERS);
  const targets = programs.map((program, at): Target => {
    const main = mains[at] as Compile;
    const guessed = roleOfProgram(
      survey,
      main.source,
      mains.map(({ source }) => source),
    );
    const role = project.isInstalled(program) ? "bin" : guessed;
    return { role, name: freeName(program.name ?? projectName, taken), program, main };
  });
  const isBin = ({ role, program }: Target): boolean => role === "bin" && project.isInstalled(program) !== false;
  const { runs, commands } = carryTests(
    project,
    targets.map((target) => ({ ...target, isBin: isBin(target) })),
  );
  const helpers = commands.flatMap((command) => command.programs);
  const hasBins = targets.some(isBin);
  for (const target of targets) {
    const { program, role, main } = target;
    target.run = runs.get(program);
    // If scripts alone drive the old tests, the names of the programs are all there is to go by.
    const isTest = !build.facts.tests || (runs.size + helpers.length === 0 && isPlainlyTest(main.source));
    // What the old build neither runs as a test nor installs is still built, as an example.
    const isSpare = role === "test" ? !isTest : role === "bin" && hasBins;
    if (target.run) target.role = "test";
    else if (!isBin(target) && (isSpare || helpers.includes(program))) target.role = "example";
  }
  // Builds link a test against each form of a library, or copy a program to another folder.
  const isRepeat = (target: Target, at: number): boolean =>
    !target.run &&
    !helpers.includes(target.program) &&
    project.isInstalled(target.program) !== true &&
    targets.slice(0, at).some((other) => isCopy(target, other));
  if (targets.some(({ role, run }) => role === "test" && !run))
    survey.note("the tests are told by their paths, and are run with no `args`");
  return {
    targets: targets
      .filter((target, at) => !isRepeat(target, at))
      .sort((a, b) => Number(a.role !== "bin") - Number(b.role !== "bin")),
    commands,
  };
}

function isCopy({ program, role }: Target, other: Target): boolean {
  const { compiles, name } = other.program;
  return (
    (role !== "bin" || program.name === name) &&
    program.compiles.length === compiles.length &&
    program.compiles.every((compile) => compiles.some((one) => isAlike(compile, one)))
  );
}
