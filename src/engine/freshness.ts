import path from "node:path";
import type { Action } from "./action.js";
import type { Checkout } from "./checkout.js";
import { type Keyed, keyDifference } from "./key.js";
import { alteredOutput, declaredOutputs } from "./outputs.js";
import type { ActionRecord } from "./record.js";
import type { State } from "./state.js";

/**
 * Decides whether an action's last result still holds. Content decides; dates only say when to look at an undeclared
 * folder as well, which is whenever a tool that goes by dates would have run the action again.
 */
export class Freshness {
  readonly #here: Checkout;
  readonly #state: State;
  readonly #show: (file: string) => string;
  /** By output: the latest date among all that led to it. */
  readonly #dates = new Map<string, number>();

  constructor(here: Checkout, state: State, show: (file: string) => string) {
    this.#here = here;
    this.#state = state;
    this.#show = show;
  }

  /** Why the record no longer holds, if it does not. */
  async staleness({ action, key, parts, env }: Keyed<unknown>, record: ActionRecord): Promise<string | undefined> {
    const { host, roots, digests, inspector } = this.#here;
    if (record.key !== key) return keyDifference(record.parts, parts, this.#show);
    if (!roots.fits(record.fixedRoots)) return "its output holds the path of a folder that has moved";
    const compared = await inspector.compare(record.found, env);
    if ("difference" in compared) return compared.difference;
    const altered = await alteredOutput(record.outputs, digests, host.files);
    if (altered) return `its output ${this.#show(altered)} was changed or removed`;

    const date = [...action.inputs, ...record.found.follows].reduce(
      (latest, file) => Math.max(latest, this.#dates.get(file) ?? this.#dates.get(path.dirname(file)) ?? 0),
      Math.max(record.at, Math.floor(compared.modifiedAt)),
    );
    if (record.found.undeclared && date > record.at) {
      const undeclaredChange = await inspector.undeclaredChange(record.found);
      if (undeclaredChange) return undeclaredChange;
      this.#state.put(action.id, { ...record, at: Date.now() });
    }
    this.renew(action, date);
    return undefined;
  }

  /** Dates an action's outputs. */
  renew(action: Action<unknown>, date = Date.now()): void {
    for (const output of declaredOutputs(action)) this.#dates.set(output, date);
  }
}
