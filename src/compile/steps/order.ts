// Which steps wait for which, as their arguments show.

import path from "node:path";
import { memoizeWeakly, reachable, unique } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { BINDINGS_FILE } from "../../manifest/crate/bindings.js";
import type { ConfigHeader, Placeholder, Step, StepWord } from "../../manifest/crate/step-model.js";
import type { CrateSettings, Located } from "../../manifest/model.js";

/** A file or folder that a step or a config header makes. A folder's name ends in `/`. */
export interface Output extends Located<string> {
  maker: Step | ConfigHeader;
}

export interface OrderedStep {
  step: Step;
  /** The outputs of other steps and of config headers that it names. */
  needs: Output[];
  /** The outputs that it does not name, but could come upon in `{out}`. */
  follows: Output[];
  /** Each `{product}` that it waits for, directly or through other steps. A step that has one runs after the link. */
  products: Located<Placeholder>[];
}

export interface StepOrder {
  /** Each comes after those whose outputs it names. */
  steps: OrderedStep[];
  outputs: Output[];
}

export function isStep(maker: Output["maker"]): maker is Step {
  return "run" in maker;
}

function wordsOf(step: Step): StepWord[] {
  return [...step.run, ...Object.values(step.env), ...step.builtInputs];
}

export function placeholdersOf(step: Step, kind: Placeholder["kind"]): Located<Placeholder>[] {
  return wordsOf(step).flatMap(({ value, position }) =>
    value.flatMap((piece) => (typeof piece !== "string" && piece.kind === kind ? [{ value: piece, position }] : [])),
  );
}

/** The output that `text` names when it follows `{out}`: a file, a folder, or a place in that folder. */
export function outputNamed(text: string | Placeholder | undefined, outputs: readonly Output[]): Output | undefined {
  if (typeof text !== "string" || !text.startsWith("/")) return undefined;
  const written = path.posix.normalize(text).slice(1);
  const named = outputs.filter(({ value }) => {
    const name = value.replace(/\/$/, "");
    // What follows a name may be another part of the argument, as in `{out}/a.bin,0x100`.
    return written.startsWith(name) && /^($|[/,:;=@\s"')])/.test(written.slice(name.length));
  });
  return named.sort((a, b) => b.value.length - a.value.length)[0];
}

export const orderSteps = memoizeWeakly((settings: CrateSettings): StepOrder => {
  const steps = [...new Map(settings.steps.map((step) => [step.name, step])).values()];
  const headers = new Map(settings.configHeaders.map((header) => [header.name, header]));
  const outputs: Output[] = [
    ...[...headers.values()].map((maker) => ({ value: maker.name, position: maker.position, maker })),
    ...steps.flatMap((maker) => maker.outputs.map((output) => ({ ...output, maker }))),
  ];
  refuseOverlap(outputs);

  const ordered = new Map<Step, OrderedStep>();
  const visit = (step: Step, trail: Step[]): OrderedStep => {
    if (trail.includes(step)) throw cycleError(trail.slice(trail.indexOf(step)));
    const known = ordered.get(step);
    if (known) return known;
    const named = wordsOf(step).flatMap(({ value }) =>
      value.flatMap((piece, at) => (isOut(piece) ? (outputNamed(value[at + 1], outputs) ?? []) : [])),
    );
    const needs = unique(named).filter(({ maker }) => maker !== step);
    const inherited = needs.flatMap(({ maker }) => (isStep(maker) ? visit(maker, [...trail, step]).products : []));
    const result = { step, needs, follows: [], products: unique([...placeholdersOf(step, "product"), ...inherited]) };
    ordered.set(step, result);
    return result;
  };
  for (const step of steps) visit(step, []);
  addFolderWaits([...ordered.values()], steps, outputs);
  if (settings.bindings) refuseBindingsFile([...ordered.values()]);
  return { steps: [...ordered.values()], outputs };
});

/** These options, and environment variables such as `CPATH`, name a folder that a tool searches. */
const SEARCH_OPTION = /(^|[\s,])(-[IL]|-i(system|quote|dirafter)|--(include|library|proto)[\w-]*=?)\s*["']?$/;

interface NamedFolder {
  /** It starts at `{out}`, and ends in `/` unless it is empty. */
  folder: string;
  isSearched: boolean;
}

function foldersNamed({ run, env }: Step): NamedFolder[] {
  const words = [
    ...run.map((word, at) => ({ word, before: run[at - 1]?.value.at(-1), isPath: false })),
    ...Object.entries(env).map(([name, word]) => ({ word, before: "", isPath: /PATH$|^INCLUDE$/.test(name) })),
  ];
  return words.flatMap(({ word: { value }, before, isPath }) =>
    value.flatMap((piece, at) => {
      if (!isOut(piece)) return [];
      const [lead, rest] = [at > 0 ? value[at - 1] : before, value[at + 1]];
      const below = typeof rest === "string" ? (rest.match(/^\/[^\s,:;"']*/)?.[0] ?? "") : "";
      const isSearched = isPath || (typeof lead === "string" && SEARCH_OPTION.test(lead));
      return { folder: path.posix.normalize(`/${below}/`).slice(1), isSearched };
    }),
  );
}

/**
 * Orders the steps that are given a folder, since such a step may read whatever lies there, and would otherwise find a
 * file or miss it by chance. Every step waits for the config headers. A step that names a folder waits for the steps
 * that write there without naming it. A step that searches the folder waits for all that write there. If two steps both
 * search it, the later one in the manifest waits.
 */
function addFolderWaits(ordered: readonly OrderedStep[], asWritten: readonly Step[], outputs: readonly Output[]): void {
  const early = new Map<Output["maker"], OrderedStep>(
    ordered.filter(({ products }) => products.length === 0).map((one) => [one.step, one]),
  );
  const awaited = (one: OrderedStep): OrderedStep[] =>
    [...one.needs, ...one.follows].flatMap(({ maker }) => early.get(maker) ?? []);
  const addWaits = (waits: (step: Step, output: Output, maker: Step) => boolean): void => {
    for (const one of asWritten.toReversed().flatMap((step) => early.get(step) ?? [])) {
      for (const output of outputs) {
        const other = early.get(output.maker);
        if (!other || !waits(one.step, output, other.step)) continue;
        // A wait that would close a cycle is left out.
        if (!reachable([other], awaited).includes(one)) one.follows.push(output);
      }
    }
  };
  const foldersAbove = (step: Step, { value }: Output): NamedFolder[] =>
    foldersNamed(step).filter(({ folder }) => value.startsWith(folder));
  for (const one of early.values()) one.follows.push(...outputs.filter(({ maker }) => !isStep(maker)));
  addWaits((step, output) => foldersAbove(step, output).some(({ isSearched }) => isSearched));
  addWaits((step, output, maker) => foldersAbove(step, output).length > 0 && foldersAbove(maker, output).length === 0);
}

function refuseOverlap(outputs: readonly Output[]): void {
  const byName = new Map<string, Output>();
  const depth = ({ value }: Output): number => value.replace(/\/$/, "").split("/").length;
  for (const output of outputs.toSorted((a, b) => depth(a) - depth(b))) {
    const parts = output.value.replace(/\/$/, "").split("/");
    const other = parts.map((_, at) => byName.get(parts.slice(0, at + 1).join("/"))).find(Boolean);
    if (other) {
      throw new RabiError(`${titleOf(other.maker)} and ${titleOf(output.maker)} both make \`${other.value}\``, {
        labels: [{ position: output.position }, { position: other.position }],
        hint: "give one of the outputs another name",
      });
    }
    byName.set(parts.join("/"), output);
  }
}

/** The headers for the bindings may come from any step before the compile, so none of those can wait for the bindings. */
function refuseBindingsFile(steps: readonly OrderedStep[]): void {
  for (const { step } of steps.filter(({ products }) => products.length === 0)) {
    const bindings = { value: BINDINGS_FILE, position: step.position, maker: step };
    const isNamed = ({ value }: StepWord): boolean =>
      value.some((piece, at) => isOut(piece) && outputNamed(value[at + 1], [bindings]));
    const place = step.outputs.find(({ value }) => value === BINDINGS_FILE) ?? wordsOf(step).find(isNamed);
    if (!place) continue;
    throw new RabiError(
      `the step \`${step.name}\` names \`${BINDINGS_FILE}\`, which \`bindings\` writes after all steps`,
      {
        position: place.position,
        hint: "give the step's file another name; to change the bindings, pass options to bindgen in `args`",
      },
    );
  }
}

function isOut(piece: string | Placeholder): boolean {
  return typeof piece !== "string" && piece.kind === "out";
}

export function titleOf(maker: Output["maker"]): string {
  return `the ${isStep(maker) ? "step" : "config header"} \`${maker.name}\``;
}

function cycleError(cycle: readonly Step[]): RabiError {
  const names = cycle.map(({ name }) => name);
  return new RabiError(`steps form a cycle: ${[...names, names[0]].join(" -> ")}`, {
    labels: cycle.map(({ name, position }, at) => ({
      position,
      text: `\`${name}\` names an output of \`${names[(at + 1) % names.length]}\``,
    })),
    hint: "a step runs after each step whose output it names; take one of those names out",
  });
}
