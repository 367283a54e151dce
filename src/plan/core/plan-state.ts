import type { FilePrescan as CPrescan } from "../../abi/c/prescan.js";
import { FileMemo } from "../../base/files/memory.js";
import type { Host } from "../../base/host.js";
import type { BuildContext } from "../../compile/context.js";
import type { Engine } from "../../engine/engine.js";
import type { ActionClaims } from "../../engine/lock/action-claims.js";
import type { FoundLibrary } from "../../link/find-library.js";
import type { Package } from "../../manifest/model.js";
import type { Unit, UnitGraph } from "../../resolve/unit.js";
import type { FilePrescans } from "../../scan/crate-prescan.js";
import { priorities } from "./priorities.js";
import { Round } from "./round.js";
import { type Scope, Scopes } from "./scope.js";
import type { UpperRules } from "./upper-rules.js";
import type { RuleCall } from "./wait-graph.js";
import { WaitGraph } from "./wait-graph.js";

/** What a library's manifest and headers say that it is to export. */
export interface ChosenExports {
  names: string[];
  /** The symbols that `export` keeps in, by a `!` or by following headers that lack them. */
  refused: string[];
  /** All the symbols that could have been chosen. */
  defined: string[];
  followsHeaders: boolean;
}

/** What all rules share, from one build to the next. */
export class PlanState {
  /** The packages that the command asked for. */
  readonly primary: ReadonlySet<Package>;
  /** The text of each crate that rabi wrote itself. */
  readonly generated = new WeakMap<Unit, string>();
  /** The native libraries of each finished link. */
  readonly foundLibraries = new Map<Unit, FoundLibrary[]>();
  /** What the link of each finished shared library was told to export. */
  readonly sharedExports = new Map<Unit, ChosenExports>();
  /** The pre-scans of files outlast the prescanners, which an edit to any source drops. */
  readonly prescans: FilePrescans = new FileMemo();
  readonly cPrescans = new FileMemo<CPrescan>();
  /** Every call that still holds, by rule and key. */
  readonly calls = new Map<object, Map<unknown, RuleCall>>();
  readonly waits = new WaitGraph();
  readonly scopes: Scopes<Round>;
  /** The present round, with the scope of what the command does by itself. */
  #current: { round: Round; top: Scope<Round> } | undefined;

  constructor(
    readonly context: BuildContext,
    readonly graph: UnitGraph,
    readonly upperRules: UpperRules,
  ) {
    this.primary = new Set(graph.roots.map((root) => root.package));
    this.scopes = new Scopes(context.host.files);
  }

  get round(): Round {
    if (!this.#current) throw new Error("the plan is used outside a build");
    return this.#current.round;
  }

  /** Gives the scope of the command's own work. */
  beginRound(engine: Engine, emit: Host["emit"]): Scope<Round> {
    if (engine.hasLostRecords) this.scopes.dropAll();
    const round = new Round(engine, emit, priorities(this.context, engine, this.graph));
    this.#current = { round, top: this.scopes.open(round) };
    return this.#current.top;
  }

  endRound(): void {
    const { redone, total } = this.scopes.endRound(this.round);
    if (redone < total) this.round.emit({ type: "replanned", redone, total });
  }

  /** Begins the next round. Each output is claimed before it is looked at, or another command could still remake it. */
  invalidate(claims?: ActionClaims): void {
    const before = this.scopes.actionIds();
    if (claims && !claims.keep(before)) this.scopes.dropAll();
    if (this.#current) this.scopes.drop(this.#current.top);
    this.#current = undefined;
    this.scopes.invalidate();
    const kept = new Set(this.scopes.actionIds());
    claims?.withdraw(before.filter((id) => !kept.has(id)));
  }
}
