import type { Host } from "../../base/host.js";
import type { Engine } from "../../engine/engine.js";
import type { ScriptRun, Unit } from "../../resolve/unit.js";
import type { PlanNode } from "./nodes.js";
import type { Scope } from "./scope.js";

/** One build of a plan: all that does not last until the next. */
export class Round {
  /** The units and script runs for which a tool had to run. */
  readonly rebuilt = new Set<Unit | ScriptRun>();
  /** What the tools other than rustc have read for each unit, declared or not. */
  readonly filesRead = new Map<Unit, string[][]>();
  /** The archives that stand for each relinked library, by the rlib of its baseline. */
  readonly relinked = new Map<string, [edited: string, baseline: string]>();
  /**
   * These files stay out of the caches, with all that is made from them: relinked archives, and text that may hold a
   * secret.
   */
  readonly unshared = new Set<string>();
  /** The JSON of the warnings that are given only once. */
  readonly warned = new Set<string>();
  /** Work that several rules may ask for, by its name. */
  readonly shared = new Map<string, { scope: Scope<Round>; value: unknown }>();

  constructor(
    readonly engine: Engine,
    readonly emit: Host["emit"],
    readonly priorityOf: (node: PlanNode) => number,
  ) {}
}
