import path from "node:path";
import { readChecksummed, tryWriteChecksummed, writeChecksummed } from "../base/checksummed-json.js";
import { shortDigest } from "../base/digest.js";
import { stampOf } from "../base/files/stamp.js";
import type { Environment, Host } from "../base/host.js";
import type { ProcessResult } from "../base/process.js";
import { runCommand } from "../base/run-command.js";

const FORMAT = "rabi probes 1";
const MOST_ANSWERS = 200;

export interface Probe {
  program: string;
  args: readonly string[];
  env?: Environment;
  /** Files beside the program whose change could change the answer. */
  watch?: readonly string[];
  /** Anything else that could. */
  given?: unknown;
  /** Whether that is known to be all, so that other checkouts may take the answer too. */
  isShared?: boolean;
  /** Whether a failure is an answer too, and is remembered. */
  keepsFailure?: boolean;
  /** Gives each byte of the output as one character, for output that is not UTF-8. */
  asBytes?: boolean;
}

/** Asks tools about themselves, and remembers the answers while the tools stay the same. */
export class Probes {
  readonly #host: Host;
  readonly #file: string | undefined;
  readonly #sharedFolder: string | undefined;
  readonly #answers: Map<string, ProcessResult>;
  readonly #asked = new Map<string, Promise<ProcessResult>>();
  #changed = false;
  /** Whether a tool has failed to answer. It may answer the next build. */
  hasFailure = false;

  /** Without a file, nothing is remembered. */
  constructor(host: Host, file?: string, sharedFolder?: string) {
    this.#host = host;
    this.#file = file;
    this.#sharedFolder = sharedFolder;
    this.#answers = new Map(file ? readChecksummed<[string, ProcessResult][]>(file, FORMAT) : []);
  }

  ask(probe: Probe): Promise<ProcessResult> {
    const stamps = [probe.program, ...(probe.watch ?? [])].map((file) => stampOf(this.#host.files.stat(file)));
    const key = shortDigest([probe, stamps]);
    const answer = this.#asked.get(key) ?? this.#answer(key, probe);
    this.#asked.set(key, answer);
    return answer;
  }

  save(): void {
    if (this.#file && this.#changed) writeChecksummed(this.#file, FORMAT, [...this.#answers].slice(-MOST_ANSWERS));
    this.#changed = false;
  }

  async #answer(key: string, { program, args, env, isShared, keepsFailure, asBytes }: Probe): Promise<ProcessResult> {
    const known = this.#answers.get(key);
    if (known) return known;
    const file = isShared && this.#sharedFolder && path.join(this.#sharedFolder, shortDigest([FORMAT, key]));
    const shared = file ? readChecksummed<ProcessResult>(file, FORMAT) : undefined;
    const command = { program, args, cwd: this.#host.cwd, env: { ...env, LC_ALL: "C" } };
    const result = shared ?? (await runCommand(this.#host, command, asBytes ? { encoding: "latin1" } : {}));
    if (result.succeeded || keepsFailure) {
      this.#answers.set(key, result);
      this.#changed = true;
      if (file && !shared) tryWriteChecksummed(file, FORMAT, result);
    } else this.hasFailure = true;
    return result;
  }
}
