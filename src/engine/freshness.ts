// A result in the target folder is right under these conditions:
// - The key is the same: the build of rabi, the commands, the tools' identities and the content of the declared inputs.
// - Every input that the action reported or was seen to use is as it was. `observe/` decides what those are.
// - Each root folder whose path is in an output lies where it did.
// - Its outputs are as they were made.
// A result from a cache must also have had no gap, and match in the environment variables that it could have read unseen.

import { displayPath } from "../base/paths.js";
import type { BuildView } from "./build-view.js";
import type { Keyed } from "./key.js";
import { keyDifference, keyOf } from "./key.js";
import { alteredOutput } from "./outputs.js";
import type { ActionRecord } from "./record.js";

/** Says which input of an action's last result has changed, if any has. Content decides, never an mtime. */
export async function changeOfInputs(keyed: Keyed<unknown>, record: ActionRecord): Promise<string | undefined> {
  const { roots, inspector, folders } = keyed.here;
  if (record.staleBecause) return record.staleBecause;
  if (record.key !== keyed.key)
    return keyDifference(record.parts, keyed.parts, (file) => displayPath(file, folders.workspaceRoot));
  if (!roots.fits(record.fixedRoots)) return "its output holds the path of a folder that has moved";
  return inspector.difference(record.found, keyed, "freshness");
}

export async function changeOfOutputs(
  { outputs }: ActionRecord,
  { host, digests, folders }: BuildView,
): Promise<string | undefined> {
  const altered = await alteredOutput(outputs, digests, host.files);
  return altered && `its output ${displayPath(altered, folders.workspaceRoot)} was changed or removed`;
}

/** Gives "fresh" for a result that holds, "edited" for one that would hold but for the `editable` files, and else undefined. */
export async function freshnessButFor(
  editable: readonly string[],
  keyed: Keyed<unknown>,
  record: ActionRecord,
  version: string,
): Promise<"fresh" | "edited" | undefined> {
  if (await holds(keyed, record)) return "fresh";
  const files = new Set(editable);
  const inputs = Object.entries(keyed.parts.inputs).map(([file, digest]) => [
    file,
    files.has(file) ? record.parts.inputs[file] : digest,
  ]);
  const key = keyOf({ ...keyed.parts, inputs: Object.fromEntries(inputs) }, version, keyed.here);
  const others = Object.entries(record.found.files ?? {}).filter(([file]) => !files.has(file));
  const rest = { ...record, found: { ...record.found, files: Object.fromEntries(others) } };
  return (await holds({ ...keyed, key }, rest)) ? "edited" : undefined;
}

async function holds(keyed: Keyed<unknown>, record: ActionRecord): Promise<boolean> {
  return !(await changeOfInputs(keyed, record)) && !(await changeOfOutputs(record, keyed.here));
}
