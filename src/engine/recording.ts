// Makes the record of an action that has just run, from what it reported and from what it was seen to do.

import { unique } from "../base/collections.js";
import { CHANGED_MIDWAY, type Observation, observe as observePath } from "../base/files/observations.js";
import { ABSENT } from "../base/files/stamp.js";
import { isInside } from "../base/paths.js";
import type { ParsedResult } from "./action.js";
import { policyOf } from "./build-view.js";
import { type Digests, isUnread } from "./digests.js";
import { joinedNames } from "./input-inspector.js";
import type { Keyed } from "./key.js";
import { inputsUnchanged, mayClimbOut } from "./key.js";
import type { Trace } from "./observe/trace.js";
import { observe } from "./observing.js";
import { collectOutputs, hasUnreadOutput, type Shortcuts } from "./outputs.js";
import type { ActionRecord, InputNames } from "./record.js";
import type { ToolCache } from "./tool-cache.js";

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
  /** This is false if an input was edited while the action ran, so that nobody knows which text it read. */
  inputsUnchanged: boolean;
  /** Why the result stays in the target folder, though the action would have shared it. */
  unshared: string | undefined;
}

/** A result with an input or output that was not read is not shared. */
export async function recordRun<Value>(job: Keyed<Value>, run: Run<Value>, shortcuts: Shortcuts): Promise<Recording> {
  const { action, here, key, parts } = job;
  const { roots, inspector, folders } = here;
  const { parsed, trace, toolCache, durationMs } = run;
  const { value, discovered = {} } = parsed;
  const { files, environment, roleOf, gaps } = observe(trace, action, parsed, here);
  const { outputs, mentioned } = await collectOutputs(action, files.sideOutputs, here, shortcuts);
  const namesUnread = hasUnreadOutput(outputs) || Object.values(parts.inputs).some(isUnread);

  const declared = new Set(action.inputs);
  const isNew = (file: string): boolean => !declared.has(file);
  const isIncomplete = trace.gaps.length > 0 || trace.programs.some((one) => !one.isHooked && roleOf(one) !== "other");
  const unobserved = isIncomplete ? discovered.whenUnobserved?.() : undefined;
  const keyedEnv = action.commands[0]?.env ?? {};
  const observed: InputNames = {
    ...files.inputs,
    ...environment.inputs,
    files: [...files.inputs.files, ...(toolCache?.hiddenInputs ?? [])].filter(isNew),
    lookups: files.inputs.lookups.filter(isNew),
    relocatableVariables: environment.inputs.relocatableVariables.filter((name) => !Object.hasOwn(keyedEnv, name)),
  };
  // A file that the tool reported is an input like any other, even if something that it started has written to it.
  const reported = new Set(discovered.files);
  const written = new Set([...files.written].filter((file) => !reported.has(file)));
  const names = joinedNames(discovered, unobserved ?? {}, observed);
  const { found, unchanged } = await inspector.measure(names, { ...job, written }, run.startedAt);
  const cameOrWent = [
    ...Object.keys(found.files ?? {}).filter((file) => found.files?.[file] === ABSENT),
    ...(observed.lookups ?? []).filter((file) => (found.lookups?.[file] === ABSENT) !== files.missing.has(file)),
  ].filter((file) => !written.has(file));
  for (const file of cameOrWent) here.host.files.noteChangedMidway(file);
  const isUnchanged = (await inputsUnchanged(job)) && unchanged && !discovered.volatile && cameOrWent.length === 0;

  if (toolCache) {
    const isUnplanned = (file: string): boolean => !isInside(file, folders.targetFolder);
    const read = [
      ...files.inputs.files,
      ...toolCache.hiddenInputs,
      ...action.inputs.filter(isUnplanned),
      ...(unobserved?.files ?? []),
    ];
    const hidden = unique(read).filter((file) => !reported.has(file));
    toolCache.close(await Promise.all(hidden.map((file) => stampAsRead(file, here.digests, run.startedAt))));
  }

  const leavesWorkspace = files.climbsOut || environment.askedLocation || mayClimbOut(action);
  const fixedRoots = roots.fix([
    ...mentioned.flatMap((text) => roots.spellings.get(text) ?? []),
    ...(leavesWorkspace ? ["workspace"] : []),
  ]);
  const leftovers = run.hadLeftovers ? ["it started from the files of its last run"] : [];
  const [gap] = [...gaps, ...files.gaps, ...environment.gaps, ...leftovers];
  const wanted = action.cacheable && !parsed.uncacheable && !namesUnread ? (discovered.sharing ?? "anybody") : "nobody";
  const sharing = gap ? "nobody" : wanted;
  const gapOfCheck = policyOf(action, here).check && gap;
  const staleBecause = typeof discovered.volatile === "string" ? discovered.volatile : gapOfCheck;
  const record = {
    key,
    parts,
    found,
    outputs,
    fixedRoots,
    sharing,
    value,
    durationMs,
    ...(staleBecause && { staleBecause }),
  };
  return { record, inputsUnchanged: isUnchanged, unshared: wanted === "nobody" ? undefined : gap };
}

/** After an edit under the action, a tool's cache may hold either text of a file, so the stamp then matches none. */
async function stampAsRead(file: string, digests: Digests, startedAt: number): Promise<Observation> {
  const seen = observePath("stamp", file);
  return (await digests.input(file)).since <= startedAt ? seen : { ...seen, state: CHANGED_MIDWAY };
}
