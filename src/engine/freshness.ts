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
  const { host, roots, digests, inspector } = here;
  const show = (file: string): string => displayPath(file, here.folders.workspaceRoot);
  if (record.staleBecause) return record.staleBecause;
  if (record.key !== job.key) return keyDifference(record.parts, job.parts, show);
  if (!roots.fits(record.fixedRoots)) return "its output holds the path of a folder that has moved";
  const difference = await inspector.difference(record.found, job, "freshness");
  if (difference) return difference;
  const altered = await alteredOutput(record.outputs, digests, host.files);
  return altered && `its output ${show(altered)} was changed or removed`;
}
