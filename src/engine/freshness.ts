import { displayPath } from "../base/paths.js";
import type { Checkout } from "./checkout.js";
import type { Keyed } from "./key.js";
import { keyDifference } from "./key.js";
import { alteredOutput } from "./outputs.js";
import type { ActionRecord } from "./record.js";

/** Why an action's last result no longer holds, if it does not. Content decides, never dates. */
export async function staleness(
  job: Keyed<unknown>,
  record: ActionRecord,
  here: Checkout,
): Promise<string | undefined> {
  const { host, roots, digests, inspector } = here;
  const show = (file: string): string => displayPath(file, here.territory.workspaceRoot);
  if (record.staleBecause) return record.staleBecause;
  if (record.key !== job.key) return keyDifference(record.parts, job.parts, show);
  if (!roots.fits(record.fixedRoots)) return "its output holds the path of a folder that has moved";
  const difference = await inspector.difference(record.found, job, "freshness");
  if (difference) return difference;
  const altered = await alteredOutput(record.outputs, digests, host.files);
  return altered && `its output ${show(altered)} was changed or removed`;
}
