// What tools say about themselves. An answer is right as long as it depends on nothing but the probe's fields, the
// program and the files in `watch`.

import path from "node:path";
import { readChecksummed, tryWriteChecksummed } from "../base/checksummed-json.js";
import type { ProcessResult } from "../base/command.js";
import { shortDigest } from "../base/digest.js";
import { type Memory, recall, remember } from "../base/files/memory.js";
import { type Observations, observe, stillHolds } from "../base/files/observations.js";
import type { Environment, Host } from "../base/host.js";
import { runTool } from "../process/run.js";

const FORMAT = "rabi probes 2";
const MOST_ANSWERS = 200;

export interface Probe {
  program: string;
  args: readonly string[];
  env?: Environment;
  /** Files other than the program whose change could change the answer. */
  watch?: readonly string[];
  /** Any other value whose change could change the answer. */
  given?: unknown;
  /** Whether `watch` and `given` are known to be complete, so that other checkouts may take the answer too. */
  isShared?: boolean;
  /** Whether a failure is an answer too, and is remembered. */
  keepsFailure?: boolean;
  /** Gives each byte of the output as one character, for output that is not UTF-8. */
  asBytes?: boolean;
}

type Answer = Memory<ProcessResult>;

/** Asks tools about themselves, and remembers the answers while the tools stay the same. */
export class Probes {
  readonly #host: Host;
  readonly #file: string | undefined;
  readonly #sharedFolder: string | undefined;
  readonly #answers: Map<string, Answer>;
  readonly #asked = new Map<string, { reads: Observations; answer: Promise<ProcessResult> }>();
  #changed = false;
  /** Whether a tool has failed to answer. It may answer the next build. */
  hasFailure = false;

  /** Without a file, nothing is remembered. */
  constructor(host: Host, file?: string, sharedFolder?: string) {
    this.#host = host;
    this.#file = file;
    this.#sharedFolder = sharedFolder;
    this.#answers = new Map(file ? readChecksummed<[string, Answer][]>(file, FORMAT) : []);
  }

  ask(probe: Probe): Promise<ProcessResult> {
    const key = shortDigest(probe);
    const asked = this.#asked.get(key);
    // A build script may have written a watched file since this build last asked.
    if (asked && stillHolds(asked.reads)) return asked.answer;
    const reads = [probe.program, ...(probe.watch ?? [])].map((file) => observe("stamp", file));
    const answer = this.#answer(key, probe);
    this.#asked.set(key, { reads, answer });
    return answer;
  }

  /** Of two commands that save at once, one loses its new answers, and asks for them again the next time. */
  save(): void {
    if (this.#file && this.#changed) tryWriteChecksummed(this.#file, FORMAT, [...this.#answers].slice(-MOST_ANSWERS));
    this.#changed = false;
  }

  async #answer(key: string, probe: Probe): Promise<ProcessResult> {
    const known = recall(this.#host, this.#answers.get(key));
    if (known) return known;
    const file = probe.isShared && this.#sharedFolder && path.join(this.#sharedFolder, shortDigest([FORMAT, key]));
    const shared = file ? readChecksummed<Answer>(file, FORMAT) : undefined;
    const answer = shared && recall(this.#host, shared) ? shared : await this.#run(probe);
    if (answer.value.succeeded || probe.keepsFailure) {
      this.#answers.set(key, answer);
      this.#changed = true;
      if (file && answer !== shared) tryWriteChecksummed(file, FORMAT, answer);
    } else this.hasFailure = true;
    return answer.value;
  }

  async #run({ program, args, env, watch = [], asBytes }: Probe): Promise<Answer> {
    const before = remember(this.#host, ({ files }) => [program, ...watch].map((file) => files.stat(file)));
    const command = { program, args, cwd: this.#host.cwd, env: { ...env, LC_ALL: "C" } };
    return { ...before, value: await runTool(this.#host, command, asBytes ? { encoding: "latin1" } : {}) };
  }
}
