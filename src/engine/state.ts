import { appendFileSync } from "node:fs";
import path from "node:path";
import { jsonWithChecksum, linesIn, verifiedJson } from "../base/checksummed-json.js";
import { LogReader } from "../base/files/log-reader.js";
import type { Stamp } from "../base/files/stamp.js";
import { stampOf, statOf } from "../base/files/stamp.js";
import { writeAtomically } from "../base/write-file.js";
import type { PathRoots } from "./path-roots.js";
import type { ActionRecord, StoredRecord } from "./record.js";

const FORMAT = "rabi state 4";
const LOG_FILE = "actions";

/** Takes the records of some actions out of a folder's log. No other command may be adding to it meanwhile. */
export function removeRecords(stateFolder: string, isRemoved: (quotedId: string) => boolean): void {
  const file = path.join(stateFolder, LOG_FILE);
  const kept = linesIn(file).filter((line) => line.includes("\t") && !isRemoved(line.slice(0, line.indexOf("\t"))));
  writeAtomically(file, kept.map((line) => `${line}\n`).join(""));
}

/**
 * The last record of each action of one profile. It is a log that grows as actions finish, so a killed build loses
 * nothing that it completed, and two commands can add to it at once. Later lines win, and a damaged one is as good as
 * none. A lost line costs only time, since no record is used before its inputs and outputs have been compared.
 */
export class State {
  readonly #file: string;
  readonly #roots: PathRoots;
  readonly #lines = new Map<string, string>();
  readonly #durations = new Map<string, number>();
  #reader: LogReader;
  #written = 0;
  #logStamp: Stamp | undefined;

  constructor(stateFolder: string, roots: PathRoots) {
    this.#file = path.join(stateFolder, LOG_FILE);
    this.#roots = roots;
    this.#reader = new LogReader(this.#file);
  }

  /** Reads the log, unless it is as this object left it. Gives false if records that it had are lost. */
  load(): boolean {
    if (stampOf(statOf(this.#file)) === this.#logStamp) return true;
    const before = new Map(this.#lines);
    this.#lines.clear();
    this.#written = 0;
    this.#reader = new LogReader(this.#file);
    this.catchUp();
    return [...before].every(
      ([id, line]) => !line || this.#lines.get(id) === line || this.#lines.get(id) === "" || this.#isIntact(id),
    );
  }

  /** Reads what has been added to the log, perhaps by another command. */
  catchUp(): void {
    for (const line of this.#reader.newLines()) {
      const tab = line.indexOf("\t");
      if (tab < 0) continue;
      this.#lines.set(line.slice(0, tab), line.slice(tab + 1));
      this.#written++;
    }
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
    this.#logStamp = stampOf(statOf(this.#file));
    this.catchUp();
    if (this.#written > 2 * this.#lines.size + 20)
      writeAtomically(this.#file, [...this.#lines].map(([id, line]) => line && `${id}\t${line}\n`).join(""));
  }

  #isIntact(quotedId: string): boolean {
    return verifiedJson(`${FORMAT} ${quotedId}`, this.#lines.get(quotedId) ?? "") !== undefined;
  }

  #append(id: string, line: string): void {
    this.#lines.set(JSON.stringify(id), line);
    // The first line break ends whatever a killed build left half written.
    appendFileSync(this.#file, `\n${JSON.stringify(id)}\t${line}\n`);
  }
}
