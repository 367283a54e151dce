// Compares an entry of the no-op cache with the file system.

import { ASPECTS, LOOKS } from "../base/files/observations.js";
import type { NoOpEntry } from "./entry.js";

/** Whether all that the command looked at is as it was. */
export function stillHolds({ seen }: NoOpEntry): boolean {
  return ASPECTS.every((aspect) => {
    const pairs = seen[aspect];
    // What changed last was seen last, and is likely to change again.
    for (let at = pairs.length - 2; at >= 0; at -= 2)
      if (LOOKS[aspect](pairs[at] as string) !== pairs[at + 1]) return false;
    return true;
  });
}
