// `--fast`. A program's downloaded crates and the standard library are linked once, into a shared library, so that an
// edit links only the workspace's own code. Where that might change what the program does, it is linked as usual.

import { readFileSync } from "node:fs";
import path from "node:path";
import { unique } from "../../../base/collections.js";
import { digestOf } from "../../../base/digest.js";
import { entriesOf } from "../../../base/files/observations.js";
import { remove, writeIfChanged } from "../../../base/write-file.js";
import { hasType, runsLto, unitLabel } from "../../../compile/crate.js";
import { splitDwarfOf } from "../../../compile/profile-flags.js";
import { dialectOf } from "../../../link/dialect.js";
import type { AssembledLink } from "../../../link/link-inputs.js";
import { parseLinkLine } from "../../../link/link-line.js";
import { dependencyLibraryAction, givenAcross, takenAcross } from "../../../link/thin/action.js";
import { type ThinFlags, thinFlags } from "../../../link/thin/flags.js";
import { isDefaultAllocator, revealAllocator } from "../../../link/thin/shim.js";
import { ALLOCATOR_HOOK, type Input, stayingIn } from "../../../link/thin/split.js";
import type { Unit } from "../../../resolve/unit.js";
import type { Linker } from "../../../toolchain/linker.js";
import { asDelivered, placeFinalFile } from "../../core/final-files.js";
import type { Plan } from "../../core/plan.js";
import type { Gathered } from "../link-inputs.js";
import { type InputFile, type Survey, surveyLink } from "./survey.js";

const MOST_REASONS = 4;

export interface ProgramLink {
  link: AssembledLink;
  linker: Linker;
  /** What the link gets in addition to its line. */
  moreArgs: readonly string[];
}

interface Thin {
  link: AssembledLink;
  /** The dependencies that stay in the program, in words. */
  staying: string[];
}

/** The link to run. `--explain` says what stays in the program, and why. */
export async function thinned(plan: Plan, gathered: Gathered, program: ProgramLink): Promise<ProgramLink> {
  const { unit } = gathered;
  if (!plan.graph.fast || !hasType(unit, "bin") || unit.forHost) return program;
  const explain = (what: string): void =>
    plan.context.host.emit({ type: "explanation", text: `${unitLabel("", unit).subject} holds ${what}` });
  const linker = await lldFor(plan, unit, program);
  const result =
    obstacleTo(plan, gathered, program) ??
    (linker ? await withoutDependencies(plan, gathered, { ...program, linker }) : "it is not linked by lld");
  if (typeof result === "string") {
    explain(`all its dependencies, since ${result}`);
    return program;
  }
  if (result.staying.length > 0) explain(`these dependencies: ${result.staying.join("; ")}`);
  return { ...program, link: result.link, linker: linker ?? program.linker };
}

/** Other linkers cannot export a hidden symbol under a second name. lld takes the place of one that nobody has chosen. */
async function lldFor({ context }: Plan, unit: Unit, { link, linker }: ProgramLink): Promise<Linker | undefined> {
  const choice = link.args.findLast((arg) => /^(-fuse-ld|--ld-path)=/.test(arg));
  if (choice) return /[=/.]lld(-\d+)?$/.test(choice) ? linker : undefined;
  if (linker.isLld || linker.isNamed) return linker.isLld ? linker : undefined;
  const usual = await context.tools(unit.platform).linker();
  return usual.isLld ? usual : undefined;
}

function obstacleTo({ context }: Plan, { unit, runtime }: Gathered, { link }: ProgramLink): string | undefined {
  const { profile, platform } = unit;
  if (profile.optLevel !== "0" || runsLto(unit)) return "it is optimised";
  if (platform.triple !== context.rust.hostTriple || !/^(x86_64|aarch64)-.*-linux-gnu$/.test(platform.triple))
    return "only a program for this machine, under glibc on x86-64 or ARM64, can be split";
  if (platform.rustflags.some((flag) => /^-[OZ]|opt-level|instrument-coverage|profile-generate/.test(flag)))
    return "its flags optimise or instrument it, or are unstable";
  if (runtime !== "std") return "it does not use the standard library";
  if (splitDwarfOf(unit) !== "off") return "its debug info is split";
  if (link.missing.length > 0) return `rabi has not found \`${link.missing[0]?.request.name}\``;
  return context.layout.target.includes("$")
    ? "the loader would expand the `$` in the target folder's path"
    : undefined;
}

async function withoutDependencies(
  plan: Plan,
  gathered: Gathered,
  { link, linker, moreArgs }: ProgramLink,
): Promise<Thin | string> {
  const line = parseLinkLine([...link.args, ...moreArgs], plan.context.workspace.root);
  const flags = thinFlags(line);
  if (typeof flags === "string") return flags;
  const survey = await surveyLink(plan, gathered, line, link.inputs);
  if (typeof survey === "string") return survey;
  const split = (candidates: Survey["candidates"]): Promise<Thin | string> =>
    splitLink(plan, gathered.unit, { link, linker, flags }, { ...survey, candidates });
  const result = await split(survey.candidates);
  // A crate that is only declared may need a part of the standard library that this program lacks, such as `proc_macro`.
  const loaded = survey.candidates.filter(({ isOnLine }) => isOnLine);
  return typeof result === "string" && loaded.length < survey.candidates.length ? split(loaded) : result;
}

async function splitLink(
  plan: Plan,
  unit: Unit,
  { link, linker, flags }: { link: AssembledLink; linker: Linker; flags: ThinFlags },
  survey: Survey,
): Promise<Thin | string> {
  const { candidates, others, builtins, runtimeWords } = survey;
  const staying = stayingIn({ ...survey, hasRunPath: flags.hasRunPath });
  const reasons = [...staying].filter(([{ isOnLine }]) => isOnLine);
  const [, fatal] = reasons.find(([{ isStandard }]) => isStandard) ?? [];
  if (fatal) return `the standard library has to stay: ${fatal}`;

  const needsOf = (inputs: readonly Input[]): string[] =>
    unique(inputs.flatMap(({ summary }) => [...summary.needs.keys()]));
  const moved = candidates.filter((candidate) => !staying.has(candidate));
  const archives = moved.map(({ file }) => file);
  const symbols = new Set(moved.flatMap(({ summary }) => [...summary.defines.keys()]));
  const hooks = needsOf(moved).filter((symbol) => ALLOCATOR_HOOK.test(symbol) && !symbols.has(symbol));
  const action = dependencyLibraryAction(plan.context, {
    ...{ platform: unit.platform, linker, flags: flags.shared, archives, builtins, runtime: runtimeWords },
    ...{ symbols: [...symbols], hooks },
  });
  const { file, failure } = await plan.run(unit, action);
  if (failure) return `they make no shared library: ${failure}`;
  const library = await placed(plan, unit, file);

  const replaced = new Map<string, string[]>(archives.map((archive) => [archive, []]));
  for (const shim of others.filter(isAllocatorShim)) replaced.set(shim.file, [revealedCopy(plan, unit, shim.file)]);
  const substituted = (words: string[]): string[] => words.flatMap((word) => replaced.get(word) ?? word);
  const taken = needsOf([...others, ...reasons.map(([crate]) => crate)]).filter((symbol) => symbols.has(symbol));
  const args = [
    ...[...substituted(link.args), ...dialectOf("elf").option("-Bdynamic"), library],
    ...[...taken.flatMap(takenAcross), ...hooks.flatMap(givenAcross)],
  ];
  const shown = reasons.slice(0, MOST_REASONS).map(([{ name }, why]) => `${name}, since ${why}`);
  if (reasons.length > MOST_REASONS) shown.push(`${reasons.length - MOST_REASONS} more`);
  return { link: { ...link, args, inputs: [...substituted(link.inputs), library] }, staying: shown };
}

function isAllocatorShim({ file, summary }: InputFile): boolean {
  return (
    file.endsWith(".o") && [...summary.needs].some(([symbol, { isHidden }]) => isHidden && isDefaultAllocator(symbol))
  );
}

function revealedCopy({ context, digests }: Plan, unit: Unit, object: string): string {
  const [copy, bytes] = [context.layout.work(unit, `shim-${path.basename(object)}`), readFileSync(object)];
  revealAllocator(bytes);
  writeIfChanged(copy, bytes);
  digests.noteOwn(copy, digestOf(bytes));
  return copy;
}

/**
 * The program loads a copy that has real paths in its debug info. It is named after its content, so that no program
 * ever loads another than the one that it was linked with.
 */
function placed(plan: Plan, unit: Unit, from: string): Promise<string> {
  return plan.shared(`place ${from}`, async (own) => {
    const folder = path.join(path.dirname(from), "loaded");
    const name = `libdependencies-${(await own.digests.output(from)).slice(0, 16)}.so`;
    for (const entry of entriesOf(folder)) if (entry.name !== name) remove(path.join(folder, entry.name));
    await placeFinalFile(own, asDelivered(own, unit, { from, path: path.join(folder, name) }));
    return path.join(folder, name);
  });
}
