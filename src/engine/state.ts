import { appendFileSync } from "node:fs";
import { jsonWithChecksum, linesIn, verifiedJson } from "../base/checksummed-json.js";
import type { Stamp } from "../base/files/stamp.js";
import { stampOf, statOf } from "../base/files/stamp.js";
import { writeAtomically } from "../base/write-file.js";
import type { PathRoots } from "./path-roots.js";
import type { ActionRecord, StoredRecord } from "./record.js";

const FORMAT = "rabi state 3";

/**
 * The last record of each action in one target folder. It is a log that grows as actions finish, so a killed build
 * loses nothing that it completed. Later lines win, and a torn or damaged one is as good as none.
 */
export class State {
  readonly #file: string;
  readonly #roots: PathRoots;
  readonly #lines = new Map<string, string>();
  readonly #durations = new Map<string, number>();
  #written = 0;
  #logStamp: Stamp | undefined;

  constructor(file: string, roots: PathRoots) {
    this.#file = file;
    this.#roots = roots;
  }

  /** Reads the log, unless it is as this object left it. False if records that it had are lost. */
  load(): boolean {
    if (stampOf(statOf(this.#file)) === this.#logStamp) return true;
    const before = new Map(this.#lines);
    this.#lines.clear();
    this.#written = 0;
    for (const line of linesIn(this.#file)) {
      const tab = line.indexOf("\t");
      if (tab < 0) continue;
      this.#lines.set(line.slice(0, tab), line.slice(tab + 1));
      this.#written++;
    }
    return [...before].every(
      ([id, line]) => !line || this.#lines.get(id) === line || this.#lines.get(id) === "" || this.#isIntact(id),
    );
  }

  get(id: string): ActionRecord | undefined {
    const line = this.#lines.get(JSON.stringify(id));
    const json = line && verifiedJson(`${FORMAT} ${JSON.stringify(id)}`, line);
    const record = json ? this.#roots.parse<ActionRecord>(json) : undefined;
    if (record) this.#durations.set(id, record.durationMs);
    return record;
  }

  duration(id: string): number | undefined {
    return this.#durations.get(id) ?? this.get(id)?.durationMs;
  }

  put(id: string, { json }: StoredRecord): void {
    this.#append(id, jsonWithChecksum(`${FORMAT} ${JSON.stringify(id)}`, json));
  }

  forget(id: string): void {
    if (this.#lines.get(JSON.stringify(id))) this.#append(id, "");
  }

  /** Ends a build. Overwritten lines are dropped once they are the greater part. */
  close(): void {
    if (this.#written > 2 * this.#lines.size + 20) {
      writeAtomically(this.#file, [...this.#lines].map(([id, line]) => line && `\n${id}\t${line}`).join(""));
      this.#written = this.#lines.size;
    }
    this.#logStamp = stampOf(statOf(this.#file));
  }

  #isIntact(quotedId: string): boolean {
    return verifiedJson(`${FORMAT} ${quotedId}`, this.#lines.get(quotedId) ?? "") !== undefined;
  }

  #append(id: string, line: string): void {
    this.#lines.set(JSON.stringify(id), line);
    this.#written++;
    // The line break comes first, which ends whatever a killed build left half written.
    appendFileSync(this.#file, `\n${JSON.stringify(id)}\t${line}`);
  }
}
