// A result in the target folder is right under these conditions:
// - The key is the same: the build of rabi, the commands, the tools' identities and the content of the declared inputs.
// - Every input that the action reported or was seen to use is as it was. `observe/` decides what those are.
// - Each root folder whose path is in an output lies where it did.
// - Its outputs are as they were made.
// A result from a cache must also have had no gap, and match in the environment variables that it could have read unseen.

import { displayPath } from "../base/paths.js";
import type { BuildView } from "./build-view.js";
import type { Keyed } from "./key.js";
import { keyDifference } from "./key.js";
import { alteredOutput } from "./outputs.js";
import type { ActionRecord } from "./record.js";

/** Why an action's last result no longer holds, if it does not. Content decides, never an mtime. */
export async function staleness(
  job: Keyed<unknown>,
  record: ActionRecord,
  here: BuildView,
): Promise<string | undefined> {
  return (await changeOfInputs(job, record, here)) ?? changeOfOutputs(record, here);
}

export async function changeOfInputs(
  job: Keyed<unknown>,
  record: ActionRecord,
  here: BuildView,
): Promise<string | undefined> {
  const { roots, inspector, folders } = here;
  if (record.staleBecause) return record.staleBecause;
  if (record.key !== job.key)
    return keyDifference(record.parts, job.parts, (file) => displayPath(file, folders.workspaceRoot));
  if (!roots.fits(record.fixedRoots)) return "its output holds the path of a folder that has moved";
  return inspector.difference(record.found, job, "freshness");
}

export async function changeOfOutputs(
  { outputs }: ActionRecord,
  { host, digests, folders }: BuildView,
): Promise<string | undefined> {
  const altered = await alteredOutput(outputs, digests, host.files);
  return altered && `its output ${displayPath(altered, folders.workspaceRoot)} was changed or removed`;
}
