import type { CrateDescription } from "../base/events.js";
import { describeCrate } from "../compile/crate.js";
import type { Workspace } from "../manifest/model.js";

/** Gives one crate of each member, to which a message about any of its files can be put down. */
export function describeMembers({ members }: Workspace): CrateDescription[] {
  return members.flatMap((owner) =>
    owner.targets.slice(0, 1).map((target) => describeCrate({ package: owner, target })),
  );
}
