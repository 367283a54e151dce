// Decides which environment variables, and what else of the machine, an action depends on.

import path from "node:path";
import { unique } from "../../base/collections.js";
import { ALL_VARIABLES, SYSTEM_FACTS } from "../../base/environment.js";
import type { InputNames } from "../record.js";
import { variablesMentioned } from "./checks.js";
import type { Role, Site, Subject } from "./policy.js";
import { isToolchain } from "./policy.js";
import type { RoleOf } from "./roles.js";
import type { Caller, Fact, Trace, TracedProgram } from "./trace.js";

export interface ObservedEnvironment {
  inputs: Record<keyof Pick<InputNames, "variables" | "relocatableVariables" | "sharedVariables">, string[]>;
  /** Whether the project's code asked for its working folder. */
  askedLocation: boolean;
  gaps: string[];
}

/** The outcome of a search of `PATH` is recorded, and programs check `PWD` against their working folder. */
const RECORDED_OTHERWISE = ["PATH", "PWD"];

export function observeEnvironment(trace: Trace, subject: Subject, site: Site, roleOf: RoleOf): ObservedEnvironment {
  const { policy, locationVariables } = subject;
  const ownCallers = (program: TracedProgram): Caller[] =>
    policy.check && !isToolchain(roleOf(program)) ? ["own", "tool"] : ["own"];
  const mentionedBy = (...roles: Role[]): Set<string> =>
    policy.check ? variablesMentioned(trace, site, (program) => roles.includes(roleOf(program))) : new Set();
  // A shell reads its environment unseen. A compiler below a check reports nothing of what a source asked it to read.
  const [inScripts, inSources] = [mentionedBy("other"), mentionedBy("tool", "wrapper")];
  const ignoredInTools = policy.variablesIgnoredInTools.filter((name) => !inSources.has(name));
  const byOwnCode = new Set([
    ...trace.programs.flatMap((program) => ownCallers(program).flatMap((caller) => [...program.variables[caller]])),
    ...[...policy.sessionVariables, ...locationVariables].filter((name) => inScripts.has(name)),
  ]);
  const askedForFolder = (program: TracedProgram): boolean =>
    ownCallers(program).some((caller) => program.facts[caller].has("working-folder"));
  const seen = [...byOwnCode];
  const unseenReaders = new Set<Role>();
  const gaps: string[] = [];
  for (const program of trace.programs) {
    const role = roleOf(program);
    const ignored = [...RECORDED_OTHERWISE, ...(isToolchain(role) ? ignoredInTools : [])];
    seen.push(...[...program.variables.tool].filter((name) => !ignored.includes(name)));
    const asked = (fact: Fact): boolean =>
      program.facts.own.has(fact) || (!isToolchain(role) && program.facts.tool.has(fact));
    // One system call gives both the kernel's version and the host name.
    if (asked("kernel")) seen.push(SYSTEM_FACTS.kernel, SYSTEM_FACTS.host);
    if (asked("user")) seen.push(SYSTEM_FACTS.user);
    if (program.environmentWalks.own > 0) seen.push(ALL_VARIABLES);
    const walks = program.environmentWalks.own + program.environmentWalks.tool;
    if (policy.check && role === "own" && walks > 0) seen.push(...policy.sessionVariables);
    if (role === "wrapper" || role === "other") unseenReaders.add(role);
    else if (!program.isHooked || program.environmentWalks.tool > 0 || (role === "own" && program.usesEnviron))
      unseenReaders.add(role === "tool" ? "wrapper" : "other");
    gaps.push(...clockGaps(program, role, subject));
  }
  if (trace.paths.some(({ path: file }) => /^\/proc\/.+\/environ$/.test(file))) seen.push(ALL_VARIABLES);
  const ran = subject.workingFolders.length > 0;
  // Without a trace, only the command's own role is known.
  if (ran && trace.programs.length === 0 && policy.command === "other") unseenReaders.add("other");
  if ([...unseenReaders].some((role) => !policy.unseenCountsOnlyInCaches.includes(role))) seen.push(ALL_VARIABLES);

  const names = unique([
    ...seen.filter((name) => !policy.ignoredVariables.includes(name)),
    ...(ran ? policy.requiredVariables : []),
  ]);
  const words = [...argumentsIn(trace, site), ...names.map((name) => subject.variable(name) ?? "")];
  // A program asks the processor with an instruction, which no tracer sees.
  if (words.some((word) => policy.processorFlags.some((flag) => word.includes(flag))))
    gaps.push("it was made for this very processor");
  const isLocation = (name: string): boolean => locationVariables.includes(name) && byOwnCode.has(name);
  return {
    inputs: {
      variables: names.filter(isLocation),
      relocatableVariables: names.filter((name) => !isLocation(name)),
      sharedVariables: unseenReaders.size > 0 && !names.includes(ALL_VARIABLES) ? [ALL_VARIABLES] : [],
    },
    askedLocation: locationVariables.length > 0 && trace.programs.some(askedForFolder),
    gaps: unique(gaps),
  };
}

function clockGaps(program: TracedProgram, role: Role, { policy, variable }: Subject): string[] {
  const { file, isHooked, facts, variables } = program;
  const name = path.basename(file);
  const counts = (reader: Role): boolean => !policy.clockIgnoredIn.includes(reader);
  if (!isHooked) return counts(role) ? [`it ran ${name}, which is static or was given a cleared environment`] : [];
  const fixed = policy.clockVariable;
  if (fixed && (variables.own.has(fixed) || variables.tool.has(fixed)) && variable(fixed)) return [];
  const readsTime = (caller: Caller, reader: Role): boolean =>
    counts(reader) &&
    // Tools read the clock to time themselves, but make a date of it only to write it somewhere.
    (facts[caller].has("date") || (facts[caller].has("clock") && !isToolchain(reader)));
  if (role === "other")
    return readsTime("own", role) || readsTime("tool", role) ? [`it ran ${name}, which read the clock`] : [];
  // The libraries that the project's code loads, such as a compiler's, count as tools.
  return readsTime("own", "own") || readsTime("tool", role === "own" ? "tool" : role) ? ["it read the clock"] : [];
}

/** Gives every program's arguments, and the text of the response files among them. */
function argumentsIn({ programs, paths }: Trace, site: Site): Set<string> {
  const words = new Set(programs.flatMap(({ args }) => args));
  for (const word of words) {
    if (!word.includes("@")) continue;
    const names = [...word.matchAll(/(?:^|[\s,])@([^\s,]+)/g)].map(([, name = ""]) => path.basename(name));
    for (const { use, found, path: file } of paths)
      if (use === "read" && found === "file" && names.includes(path.basename(file))) words.add(site.text(file));
  }
  return words;
}
