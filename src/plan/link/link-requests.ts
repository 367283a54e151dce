import { memoizeWeakly } from "../../base/collections.js";
import type { LinkRequest } from "../../link/link-action.js";
import type { Unit, UnitGraph } from "../../resolve/unit.js";

/** Records how each unit was last linked, for the commands that repeat a link to learn what it took. */
export const linkRequestsOf = memoizeWeakly((_: UnitGraph) => new Map<Unit, LinkRequest>());
