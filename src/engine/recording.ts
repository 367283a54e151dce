// Makes the record of an action that has just run, from what it reported and from what it was seen to do.

import { unique } from "../base/collections.js";
import { ABSENT } from "../base/files/stamp.js";
import { isInside } from "../base/paths.js";
import type { ParsedResult } from "./action.js";
import type { Checkout } from "./checkout.js";
import { joinedNames } from "./input-inspector.js";
import type { Keyed } from "./key.js";
import { inputsUnchanged, mayClimbOut } from "./key.js";
import { collectOutputs } from "./outputs.js";
import type { ActionRecord, InputNames } from "./record.js";
import type { ToolCache } from "./tool-cache.js";
import type { Trace } from "./trace/events.js";
import { observeEnvironment } from "./trace/observed-environment.js";
import { observeFiles } from "./trace/observed-files.js";
import { ALL_VARIABLES } from "./whole-environment.js";

export interface Run<Value> {
  parsed: ParsedResult<Value>;
  trace: Trace;
  startedAt: number;
  durationMs: number;
  toolCache: ToolCache | undefined;
  /** Whether its output folders held files of an earlier run. */
  hadLeftovers: boolean;
}

export interface Recording {
  record: ActionRecord;
  /** False after an edit under the action, when nobody knows which text it read. */
  steady: boolean;
  /** Why it stays in the target folder, if that is news. */
  unshared: string | undefined;
}

export async function recordRun<Value>(job: Keyed<Value>, run: Run<Value>, here: Checkout): Promise<Recording> {
  const { roots, digests, inspector, territory } = here;
  const { action, key, parts } = job;
  const { parsed, trace, toolCache, durationMs } = run;
  const { value, discovered = {} } = parsed;
  const files = observeFiles(trace, action, parsed, here);
  const environment = observeEnvironment(trace, job.env, discovered.placeVariables ?? [], territory.workspaceRoot);
  const { outputs, mentioned } = await collectOutputs(action, files.sideOutputs, here);

  const declared = new Set(action.inputs);
  const isNew = (file: string): boolean => !declared.has(file);
  const unobserved = trace.gaps.length > 0 ? discovered.whenUnobserved?.() : undefined;
  const keyed = action.commands[0]?.env ?? {};
  const observed: InputNames = {
    ...files,
    files: [...files.files, ...(toolCache?.hiddenInputs ?? [])].filter(isNew),
    lookups: files.lookups.filter(isNew),
    variables: environment.variables,
    relocatableVariables: [
      ...environment.relocatableVariables.filter((name) => !Object.hasOwn(keyed, name)),
      ...(environment.whole === "depends" ? [ALL_VARIABLES] : []),
    ],
    sharedVariables: environment.whole === "shared" ? [ALL_VARIABLES] : [],
  };
  // A file that the tool reported is an input like any other, even if something that it started has written to it.
  const reported = new Set(discovered.files);
  const written = new Set([...files.written].filter((file) => !reported.has(file)));
  const names = joinedNames(discovered, unobserved ?? {}, observed);
  const { found, steady: unchanged } = await inspector.measure(names, { ...job, written }, run.startedAt);
  const cameOrWent = [
    ...Object.keys(found.files ?? {}).filter((file) => found.files?.[file] === ABSENT),
    ...(observed.lookups ?? []).filter((file) => (found.lookups?.[file] === ABSENT) !== files.missing.has(file)),
  ].filter((file) => !written.has(file));
  for (const file of cameOrWent) here.host.files.noteUnsteady(file);
  const steady = (await inputsUnchanged(job, digests)) && unchanged && !discovered.volatile && cameOrWent.length === 0;

  if (toolCache) {
    const isUnplanned = (file: string): boolean => !isInside(file, territory.targetFolder);
    const read = [
      ...files.files,
      ...toolCache.hiddenInputs,
      ...action.inputs.filter(isUnplanned),
      ...(unobserved?.files ?? []),
    ];
    const hidden = unique(read).filter((file) => !reported.has(file));
    // After an edit under the action, the cache may hold either text of a file.
    const stateOf = async (file: string): Promise<string[]> => {
      const { digest, since } = await digests.input(file);
      return [file, since <= run.startedAt ? digest : "unknown"];
    };
    toolCache.close(Object.fromEntries(await Promise.all(hidden.map(stateOf))));
  }

  const leavesWorkspace = files.climbsOut || environment.askedPlace || mayClimbOut(action);
  const fixedRoots = roots.fix([
    ...mentioned.flatMap((text) => roots.spellings.get(text) ?? []),
    ...(leavesWorkspace ? ["workspace"] : []),
  ]);
  const leftovers = run.hadLeftovers ? ["it started from the files of its last run"] : [];
  const [gap] = [...trace.gaps, ...files.gaps, ...environment.gaps, ...leftovers];
  const wanted = action.cacheable && !parsed.uncacheable ? (discovered.sharing ?? "anybody") : "nobody";
  const sharing = gap ? "nobody" : wanted === "anybody" && environment.askedMachine ? "this machine" : wanted;
  const record = {
    key,
    parts,
    found,
    outputs,
    fixedRoots,
    sharing,
    value,
    durationMs,
    ...(typeof discovered.volatile === "string" && { staleBecause: discovered.volatile }),
  };
  return { record, steady, unshared: wanted === "nobody" ? undefined : gap };
}
