import { appendFileSync, readFileSync } from "node:fs";
import { seal, unseal } from "../base/sealed-json.js";
import { writeAtomically } from "../base/write-file.js";
import type { ActionRecord } from "./record.js";

const FORMAT = "rabi state 1";

/**
 * The last record of each action in one target folder. It is a log that grows as actions finish, so a killed build
 * loses nothing that it completed. Later lines win, and a torn or damaged one is as good as none.
 */
export class State {
  readonly #file: string;
  readonly #lines = new Map<string, string>();
  #written = 0;

  constructor(file: string) {
    this.#file = file;
    for (const line of readOrEmpty(file).split("\n")) {
      const tab = line.indexOf("\t");
      if (tab < 0) continue;
      this.#lines.set(line.slice(0, tab), line.slice(tab + 1));
      this.#written++;
    }
  }

  get(id: string): ActionRecord | undefined {
    const line = this.#lines.get(JSON.stringify(id));
    return line === undefined ? undefined : unseal(`${FORMAT} ${id}`, line);
  }

  put(id: string, record: ActionRecord): void {
    this.#append(id, seal(`${FORMAT} ${id}`, record));
  }

  forget(id: string): void {
    if (this.#lines.get(JSON.stringify(id))) this.#append(id, "");
  }

  /** Drops overwritten lines once they are the greater part. */
  compact(): void {
    if (this.#written <= 2 * this.#lines.size + 20) return;
    writeAtomically(this.#file, [...this.#lines].map(([id, line]) => `\n${id}\t${line}`).join(""));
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
