import path from "node:path";
import { readChecksummed, tryWriteChecksummed } from "../base/checksummed-json.js";
import type { Suite } from "./suite.js";

export const DURATIONS_FORMAT = "rabi suite durations 1";

type Table = Record<string, number>;

/** How long each suite took when it last ran, in any way. Losing this costs only the order of one run. */
export class Durations {
  readonly #tables = new Map<string, Table>();
  readonly #changed = new Set<string>();

  get(suite: Suite): number | undefined {
    return this.#tableIn(fileOf(suite))[suite.name];
  }

  set(suite: Suite, milliseconds: number): void {
    this.#tableIn(fileOf(suite))[suite.name] = milliseconds;
    this.#changed.add(fileOf(suite));
  }

  save(): void {
    for (const file of this.#changed) tryWriteChecksummed(file, DURATIONS_FORMAT, this.#tableIn(file));
  }

  #tableIn(file: string): Table {
    const table = this.#tables.get(file) ?? readChecksummed<Table>(file, DURATIONS_FORMAT) ?? {};
    this.#tables.set(file, table);
    return table;
  }
}

function fileOf({ build }: Suite): string {
  return path.join(build.engineOptions.stateFolder, "suite-durations");
}
