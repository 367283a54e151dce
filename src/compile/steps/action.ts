import path from "node:path";
import { findProgram, showCommand } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import { wholeEnvironment } from "../../base/environment.js";
import { statOf } from "../../base/files/stamp.js";
import type { Environment } from "../../base/host.js";
import type { Action } from "../../engine/action.js";
import type { Step, StepWord } from "../../manifest/crate/step-model.js";
import type { Unit } from "../../resolve/unit.js";
import { programIdentity } from "../../toolchain/c-compiler.js";
import { targetNameOf } from "../../toolchain/platform-rules.js";
import type { BuildContext } from "../context.js";
import { packageTitle } from "../crate.js";
import { matchingFiles } from "../matching-files.js";
import { packageVariables, profileVariables, toolchainVariables } from "../package-env.js";
import { LOADER_VARIABLES, packageCodePolicy } from "../policy.js";

export interface StepRequest {
  unit: Unit;
  step: Step;
  /** Where its outputs go. */
  folder: string;
  /** What other actions have made for it. */
  built: string[];
  /** `CC`, `CFLAGS` and the like. There are none on a machine without a C compiler. */
  compilerVariables: Record<string, string>;
  /** Gives the text of a word, with its placeholders filled in. */
  spell(word: StepWord): string;
}

const WARNING = /\bwarning\b[^\n]*:/i;

export function outputPaths({ step, folder }: Pick<StepRequest, "step" | "folder">): string[] {
  return step.outputs.map(({ value }) => path.resolve(folder, value));
}

/** Resolves to the step's warnings, which later builds repeat. Whatever else it printed is shown only as it runs. */
export function stepAction(context: BuildContext, request: StepRequest): Action<string> {
  const { unit, step, folder, built, spell } = request;
  const owner = unit.package;
  const { program, identity } = programOf(context, request);
  const args = step.run.slice(1).map(spell);
  const env = {
    ...packageVariables(context, owner),
    ...{ OUT_DIR: folder, TARGET: targetNameOf(unit.platform.triple), HOST: context.rust.hostTriple },
    ...profileVariables(unit.profile),
    ...request.compilerVariables,
    ...Object.fromEntries(Object.entries(step.env).map(([name, word]) => [name, spell(word)])),
  };
  const stdoutFile = step.stdout && path.join(folder, step.stdout);
  const places = outputPaths(request);
  const isFolder = (_: string, at: number): boolean => step.outputs[at]?.value.endsWith("/") ?? false;
  const whose = `the step \`${step.name}\` of \`${owner.name}\``;
  return {
    id: `step ${path.relative(context.layout.target, folder)} ${step.name}`,
    label: { verb: "Running", subject: `${packageTitle(owner)} (step "${step.name}")` },
    commands: [{ program, args, cwd: owner.folder, env }],
    unkeyedEnv: { ...withheldVariables(context, step), ...toolchainVariables(context), PWD: owner.folder },
    inputs: [...inputsOf(context, request), ...built],
    keyInputs: {
      "the step's program": identity,
      "the step's outputs": JSON.stringify([step.stdout, step.outputs.map(({ value }) => value)]),
      "the step's settings": JSON.stringify([step.passEnv, step.cache]),
    },
    outputs: places.filter((place, at) => !isFolder(place, at)),
    outputFolders: places.filter(isFolder),
    stdoutFile,
    policy: {
      ...packageCodePolicy(context, owner, unit.platform, env),
      command: "other",
      requiredVariables: [...LOADER_VARIABLES, ...(step.passEnv ?? [])],
      unseenCountsOnlyInCaches: [],
      ...(step.cache && { clockIgnoredIn: ["tool", "wrapper", "own", "other"] }),
    },
    cacheable: step.cache !== false,
    parseResult: ({ succeeded, ending, stdout, stderr }) => {
      const printed = stdout + stderr;
      const notes = [`it ran ${showCommand([program, ...args])}`];
      const missing = step.outputs.find(({ value }) => value !== step.stdout && !statOf(path.join(folder, value)));
      if (succeeded && !missing) {
        const warnings = [stdout, stderr].filter((text) => WARNING.test(text));
        const progress = [stdout, stderr].filter((text) => !warnings.includes(text)).join("");
        if (progress) context.host.emit({ type: "tool-output", text: progress, failed: false, passing: true });
        return { value: warnings.join("") };
      }
      if (printed) context.host.emit({ type: "tool-output", text: printed, failed: true });
      if (!succeeded || !missing)
        throw new RabiError(`${whose} failed with ${ending}`, { position: step.position, notes });
      throw new RabiError(`${whose} did not write \`${missing.value}\``, {
        position: missing.position,
        notes,
        hint: `a step runs in the crate's folder: tell the program to write \`{out}/${missing.value}\``,
      });
    },
  };
}

/** With `pass-env`, a step gets none of the user's environment variables but those that it names. */
function withheldVariables({ host }: BuildContext, { passEnv }: Step): Environment {
  if (!passEnv) return {};
  const fold = (name: string): string => (process.platform === "win32" ? name.toUpperCase() : name);
  const passed = new Set(passEnv.map(fold));
  const withheld = Object.keys(wholeEnvironment(host.env)).filter((name) => !passed.has(fold(name)));
  return Object.fromEntries(withheld.map((name) => [name, undefined]));
}

/** A name is looked up in `PATH`, and a path starts at the crate's folder. */
function programOf({ host }: BuildContext, { unit, step, spell }: StepRequest): { program: string; identity: string } {
  const [word] = step.run;
  const written = spell(word);
  // What this build has made is an input, and counts by its content.
  if (typeof word.value[0] !== "string" && path.isAbsolute(written)) return { program: written, identity: "" };
  const isPath = path.basename(written) !== written;
  const local = path.resolve(unit.package.folder, written);
  const env = step.env.PATH ? { PATH: spell(step.env.PATH) } : host.env;
  const program = findProgram({ ...host, env, cwd: unit.package.folder }, isPath ? local : written);
  if (program) return { program, identity: programIdentity(host, program) };

  const hint = host.files.isFile(local)
    ? isPath
      ? "make the file executable, or name its interpreter first"
      : `for the file in the crate's folder, write \`./${written}\``
    : /\s/.test(written)
      ? "no shell reads `run`: give the program and each argument as an item of its own"
      : "install it, or correct its name; a program of the workspace is `{bin:NAME}`";
  throw new RabiError(`cannot find the program \`${written}\`, which the step \`${step.name}\` runs`, {
    position: word.position,
    hint,
  });
}

function inputsOf(context: BuildContext, { unit, step }: StepRequest): string[] {
  const excluded = step.inputs.map(({ value }) => value).filter((pattern) => pattern.startsWith("!"));
  return step.inputs.flatMap(({ value, position }) => {
    if (excluded.includes(value)) return [];
    const isFolder = context.host.files.isFolder(path.resolve(unit.package.folder, value));
    const pattern = isFolder ? path.posix.join(value, "**") : value;
    const files = matchingFiles(context, unit.package, [pattern]);
    if (files.length > 0)
      return excluded.length > 0 ? matchingFiles(context, unit.package, [pattern, ...excluded]) : files;
    throw new RabiError(`\`${value}\`, an input of the step \`${step.name}\`, matches no file`, {
      position,
      hint: `paths start at ${unit.package.folder}; another step's output is \`{out}/${value}\``,
    });
  });
}
