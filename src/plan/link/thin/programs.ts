// `--fast`. A program's downloaded crates and the standard library are linked once, into a shared library, so that an
// edit links only the workspace's own code. Where that might change what the program does, it is linked as usual.

import { readFileSync } from "node:fs";
import path from "node:path";
import { readChecksummed, tryWriteChecksummed } from "../../../base/checksummed-json.js";
import { unique } from "../../../base/collections.js";
import { digestOf, shortDigest } from "../../../base/digest.js";
import { entriesOf } from "../../../base/files/observations.js";
import { statOf } from "../../../base/files/stamp.js";
import { remove, writeIfChanged } from "../../../base/write-file.js";
import { hasType, runsLto, unitLabel } from "../../../compile/crate.js";
import { splitDwarfOf } from "../../../compile/profile-flags.js";
import type { Action } from "../../../engine/action.js";
import { dialectOf } from "../../../link/dialect.js";
import type { AssembledLink } from "../../../link/link-inputs.js";
import { parseLinkLine } from "../../../link/link-line.js";
import { dependencyLibraryAction, failedLink, givenAcross, takenAcross } from "../../../link/thin/action.js";
import { type ThinFlags, thinFlags } from "../../../link/thin/flags.js";
import { isDefaultAllocator, revealAllocator } from "../../../link/thin/shim.js";
import { ALLOCATOR_HOOK, type Input, stayingIn } from "../../../link/thin/split.js";
import type { Package } from "../../../manifest/model.js";
import { rustflagsOf } from "../../../resolve/rustc-arguments.js";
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

type Attempt = { warnings: string } | { failure: string };

interface Thin {
  link: AssembledLink;
  linker: Linker;
  /** The dependencies that stay in the program, in words. */
  staying: string[];
}

/**
 * Runs a link and gives the linker's warnings. The program is thin if that is asked for and can be had, and `--explain`
 * says what stays in it.
 */
export async function linkThinOrWhole(
  plan: Plan,
  gathered: Gathered,
  program: ProgramLink,
  actionOf: (program: ProgramLink) => Action<string>,
): Promise<string> {
  const { unit } = gathered;
  if (!plan.graph.fast || !hasType(unit, "bin") || unit.forHost) return plan.run(unit, actionOf(program));
  const explain = (what: string): void =>
    plan.context.host.emit({ type: "explanation", text: `${unitLabel("", unit).subject} holds ${what}` });
  const thin = obstacleTo(plan, gathered, program) ?? (await withoutDependencies(plan, gathered, program));
  if (typeof thin === "string") {
    explain(`all its dependencies, since ${thin}`);
    return plan.run(unit, actionOf(program));
  }
  const outcome = await attempt(plan, unit, actionOf({ ...program, link: thin.link, linker: thin.linker }));
  if ("warnings" in outcome) {
    if (thin.staying.length > 0) explain(`these dependencies: ${thin.staying.join("; ")}`);
    return outcome.warnings;
  }
  explain(`all its dependencies, since it does not link without them: ${outcome.failure}`);
  const whole = actionOf(program);
  return plan.run(unit, { ...whole, id: `${whole.id}, whole` });
}

/** A failure is noted beside the program, or the next build would try again and overwrite the whole link. */
async function attempt(plan: Plan, unit: Unit, action: Action<string>): Promise<Attempt> {
  const note = plan.context.layout.work(unit, "thin-failure");
  const formatOfNote = async (): Promise<string> => {
    const inputs = await Promise.all(action.inputs.map(async (file) => (await plan.digests.input(file)).digest));
    return `rabi thin failure ${shortDigest([action.commands, action.files, inputs])}`;
  };
  const outcome =
    (statOf(note) && readChecksummed<Attempt>(note, await formatOfNote())) ??
    (await plan.run<Attempt>(unit, {
      ...action,
      parseResult: async (result, started, paths) => {
        if (result.succeeded) {
          const parsed = await action.parseResult(result, started, paths);
          return { ...parsed, value: { warnings: parsed.value } };
        }
        return failedLink(result, action.outputs);
      },
    }));
  if ("failure" in outcome) tryWriteChecksummed(note, await formatOfNote(), outcome);
  return outcome;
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
  if (platform.glibc || platform.cSysroot) return "it is built for another C library than this machine's";
  if (rustflagsOf(unit).some((flag) => /^-[OZ]|opt-level|instrument-coverage|profile-generate/.test(flag)))
    return "its flags optimise or instrument it, or are unstable";
  if (runtime !== "std") return "it does not use the standard library";
  const hasDylib = ({ targets }: Package): boolean => targets.some(({ crateTypes }) => crateTypes.includes("dylib"));
  if (context.workspace.members.some(hasDylib))
    return "a `dylib` of the workspace would share their statics if it were loaded";
  if (splitDwarfOf(unit) !== "off") return "its debug info is split";
  if (link.missing.length > 0) return `rabi has not found \`${link.missing[0]?.request.name}\``;
  return context.layout.target.includes("$")
    ? "the loader would expand the `$` in the target folder's path"
    : undefined;
}

async function withoutDependencies(plan: Plan, gathered: Gathered, program: ProgramLink): Promise<Thin | string> {
  const { link, moreArgs } = program;
  const linker = await lldFor(plan, gathered.unit, program);
  if (!linker) return "it is not linked by lld";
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
    platform: unit.platform,
    linker,
    flags: flags.shared,
    archives,
    builtins,
    runtime: runtimeWords,
    symbols: [...symbols],
    hooks,
  });
  const linked = await plan.run(unit, action);
  if ("failure" in linked) return `they make no shared library: ${linked.failure}`;
  const library = await placed(plan, unit, linked.file);

  const replaced = new Map<string, string[]>(archives.map((archive) => [archive, []]));
  for (const shim of others.filter(isAllocatorShim)) replaced.set(shim.file, [revealedCopy(plan, unit, shim.file)]);
  const substituted = (words: string[]): string[] => words.flatMap((word) => replaced.get(word) ?? word);
  const taken = needsOf([...others, ...reasons.map(([crate]) => crate)]).filter((symbol) => symbols.has(symbol));
  const args = [
    // It is loaded first, so that `RTLD_NEXT` finds from there what it would from the program.
    library,
    ...substituted(link.args),
    // Assembly that reaches a static by its distance would otherwise get a second copy of it.
    ...dialectOf("elf").option("-z", "nocopyreloc"),
    ...[...taken.flatMap(takenAcross), ...hooks.flatMap(givenAcross)],
  ];
  const shown = reasons.slice(0, MOST_REASONS).map(([{ name }, why]) => `${name}, since ${why}`);
  if (reasons.length > MOST_REASONS) shown.push(`${reasons.length - MOST_REASONS} more`);
  return { link: { ...link, args, inputs: [...substituted(link.inputs), library] }, linker, staying: shown };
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
