// Runs a crate's steps, each once those that it names have ended.

import path from "node:path";
import { memoize, reachable, unique } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { filesBelow } from "../../base/files/walk.js";
import { didYouMean } from "../../base/suggest.js";
import { quotedList } from "../../base/text.js";
import { remove } from "../../base/write-file.js";
import { compilerVariables, toolchainSettings } from "../../compile/c/toolchain-settings.js";
import type { BuildContext } from "../../compile/context.js";
import { cratesBelow, isLocal } from "../../compile/crate.js";
import { outputPaths, stepAction } from "../../compile/steps/action.js";
import { type OrderedStep, type Output, orderSteps, outputNamed, placeholdersOf } from "../../compile/steps/order.js";
import type { Placeholder, Step, StepWord } from "../../manifest/crate/step-model.js";
import type { Located, Package, Target } from "../../manifest/model.js";
import type { Unit } from "../../resolve/unit.js";
import { targetNameOf } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import { runningFilesOf } from "../core/upper-rules.js";

/** A crate's steps that run before its compile, or those that run after its link, with what they can name. */
export interface StepGroup {
  unit: Unit;
  steps: OrderedStep[];
  /** The folder that `{out}` means in them. */
  folder: string;
  /** Resolves to the folder of an output that is not theirs, once it is there. */
  waitFor(output: Output): Promise<string>;
  /** Resolves to the file that a `{product}` means, once it is linked. */
  product?(placeholder: Located<Placeholder>): Promise<string>;
}

export function stepsBeforeCompile(unit: Unit): OrderedStep[] {
  return orderSteps(unit.settings).steps.filter(({ products }) => products.length === 0);
}

/** Resolves to a digest of each step's outputs. */
export function runSteps(plan: Plan, group: StepGroup): Promise<string[]> {
  const byStep = new Map<Output["maker"], OrderedStep>(group.steps.map((one) => [one.step, one]));
  const folderOf = async (output: Output): Promise<string> => {
    const maker = byStep.get(output.maker);
    return maker ? run(maker).then(() => group.folder) : group.waitFor(output);
  };
  const run = memoize((one: OrderedStep): Promise<string> => plan.engine.track(runStep(plan, group, one, folderOf)));
  return Promise.all(group.steps.map(run));
}

/** The files of an output that has been made. */
export function filesOf({ context }: Plan, folder: string, output: string): string[] {
  const place = path.resolve(folder, output);
  return output.endsWith("/") ? filesBelow(context.host.files, place, { onePackage: false }) : [place];
}

async function runStep(
  plan: Plan,
  { unit, folder, product }: StepGroup,
  { step, needs, follows, products }: OrderedStep,
  folderOf: (output: Output) => Promise<string>,
): Promise<string> {
  const texts = new Map<Placeholder, string>();
  const folders = new Map<Output | undefined, string>();
  const built = await Promise.all([
    // Only those of these files that it is seen to read become its inputs.
    ...follows.map((output) => folderOf(output).then((): string[] => [])),
    ...needs.map(async (output) => {
      const home = await folderOf(output);
      folders.set(output, home);
      return filesOf(plan, home, output.value);
    }),
    ...placeholdersOf(step, "bin").map(async (named) => {
      const tool = toolUnit(plan, unit, named);
      if (products.length === 0) refuseOwnTool(plan, unit, step, tool, named);
      const files = await runningFilesOf(plan, tool);
      texts.set(named.value, files[0]);
      return files;
    }),
    ...placeholdersOf(step, "product").map(async (named) => {
      const file = (await product?.(named)) as string;
      texts.set(named.value, file);
      return [file];
    }),
  ]);
  const { outputs } = orderSteps(unit.settings);
  const spell = ({ value: pieces }: StepWord): string =>
    pieces
      .map((piece, at) => {
        if (typeof piece === "string") return piece;
        if (piece.kind === "out") return folders.get(outputNamed(pieces[at + 1], outputs)) ?? folder;
        return piece.kind === "target" ? targetNameOf(unit.platform.triple) : texts.get(piece);
      })
      .join("");
  for (const word of step.builtInputs) {
    const kind = plan.context.host.files.kind(spell(word));
    if (kind === "file") built.push([spell(word)]);
    if (kind !== "absent") continue;
    throw new RabiError(`nothing makes this input of the step \`${step.name}\``, {
      position: word.position,
      hint: "list it in the `outputs` of the step that writes it",
    });
  }

  const request = { unit, step, folder, built: unique(built.flat()), spell };
  const action = stepAction(plan.context, { ...request, compilerVariables: await compilerVariablesOf(plan, unit) });
  try {
    const task = { title: action.label.subject, actionId: action.id, neededBy: unit };
    const { value: text, digest } = await plan.start(task, action).done;
    if (text) plan.context.host.emit({ type: "tool-output", text, failed: false });
    return digest;
  } catch (error) {
    for (const place of outputPaths({ step, folder })) remove(place);
    throw error;
  }
}

/** A step may well need no C compiler, so it is no error here if there is none. */
async function compilerVariablesOf({ context }: Plan, unit: Unit): Promise<Record<string, string>> {
  try {
    return compilerVariables(await toolchainSettings(context, unit));
  } catch (error) {
    if (error instanceof RabiError) return {};
    throw error;
  }
}

function toolUnit({ context, graph }: Plan, asker: Unit, named: Located<Placeholder>): Unit {
  const { owner, target } = programNamed(context, asker, named);
  return graph.toolUnit(owner, target);
}

/** The program that `{bin:NAME}` means: the crate's own of that name, else the workspace's. */
export function programNamed(
  context: BuildContext,
  asker: Unit,
  { value: { name = "" }, position }: Located<Placeholder>,
): { owner: Package; target: Target } {
  const programs = [...context.workspace.packages.values()].flatMap((owner) =>
    isLocal(owner) ? owner.targets.filter(({ kind }) => kind === "bin").map((target) => ({ owner, target })) : [],
  );
  const named = programs.filter(({ target }) => target.name === name);
  const own = named.filter(({ owner }) => owner === asker.package);
  const [chosen, other] = own.length > 0 ? own : named;
  if (chosen && !other) return chosen;
  if (chosen) {
    const owners = quotedList(named.map(({ owner }) => owner.name));
    throw new RabiError(`${owners} each have a program \`${name}\``, { position, hint: "rename one of them" });
  }
  const names = programs.map(({ target }) => target.name);
  throw new RabiError(`the workspace has no program \`${name}\``, {
    position,
    hint: didYouMean(name, names) ?? `add a crate that makes it; for an installed program, write just "${name}"`,
  });
}

/** A step that comes before a crate's compile cannot run a program that is built from that crate. */
function refuseOwnTool(plan: Plan, unit: Unit, step: Step, tool: Unit, { position }: Located<Placeholder>): void {
  const toolsOf = (one: Unit): Unit[] =>
    stepsBeforeCompile(one).flatMap((ordered) =>
      placeholdersOf(ordered.step, "bin").map((named) => toolUnit(plan, one, named)),
    );
  const needed = reachable([tool], (one) => [
    ...cratesBelow(one),
    ...toolsOf(one),
    ...(one.script && "program" in one.script.source ? [one.script.source.program] : []),
  ]);
  if (!needed.some((one) => one.package === unit.package && toolsOf(one).includes(tool))) return;
  throw new RabiError(
    `the step \`${step.name}\` runs \`${tool.target.name}\`, which needs \`${unit.package.name}\` and so that step: a cycle`,
    { position, hint: `move the program to a crate that does not depend on \`${unit.package.name}\`` },
  );
}
