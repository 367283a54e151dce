import { appendFileSync, readFileSync } from "node:fs";
import { verifiedJson, withChecksum } from "../base/checksummed-json.js";
import { writeAtomically } from "../base/write-file.js";
import type { PathRoots } from "./path-roots.js";
import type { ActionRecord } from "./record.js";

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

  constructor(file: string, roots: PathRoots) {
    this.#file = file;
    this.#roots = roots;
    for (const line of readOrEmpty(file).split("\n")) {
      const tab = line.indexOf("\t");
      if (tab < 0) continue;
      this.#lines.set(line.slice(0, tab), line.slice(tab + 1));
      this.#written++;
    }
  }

  get(id: string): ActionRecord | undefined {
    const line = this.#lines.get(JSON.stringify(id));
    const json = line && verifiedJson(`${FORMAT} ${id}`, line);
    const record = json ? this.#roots.parse<ActionRecord>(json) : undefined;
    if (record) this.#durations.set(id, record.durationMs);
    return record;
  }

  duration(id: string): number | undefined {
    return this.#durations.get(id) ?? this.get(id)?.durationMs;
  }

  /** Gives back the record as it was stored, with marks for the checkout's folders. */
  put(id: string, record: ActionRecord): ActionRecord {
    const normalised = this.#roots.normaliseAll(record);
    this.#append(id, withChecksum(`${FORMAT} ${id}`, normalised));
    return normalised;
  }

  forget(id: string): void {
    if (this.#lines.get(JSON.stringify(id))) this.#append(id, "");
  }

  /** Drops overwritten lines once they are the greater part. */
  compact(): void {
    if (this.#written <= 2 * this.#lines.size + 20) return;
    writeAtomically(this.#file, [...this.#lines].map(([id, line]) => line && `\n${id}\t${line}`).join(""));
  }

  #append(id: string, line: string): void {
    this.#lines.set(JSON.stringify(id), line);
    this.#written++;
    // The line break comes first, which ends whatever a killed build left half written.
    appendFileSync(this.#file, `\n${JSON.stringify(id)}\t${line}`);
  }
}

function readOrEmpty(file: string): string {
  try {
    return readFileSync(file, "utf8");
  } catch {
    return "";
  }
}
