// Starts tools through `tracer/jobs.c`, which has the format of requests and frames.

import type { ChildProcessByStdio, StdioOptions } from "node:child_process";
import { spawn } from "node:child_process";
import { constants } from "node:os";
import type { Readable, Writable } from "node:stream";
import { getSystemErrorName } from "node:util";
import type { Command } from "../../base/process.js";
import type { ProcessListener, Spawner } from "../../base/run-command.js";

type Child = ChildProcessByStdio<Writable, Readable, null>;

const KINDS = ["started", "stdout", "stderr", "ended", "failed"] as const;
const HEADER_BYTES = 12;
const SIGNALS = Object.entries(constants.signals);

/** A process that starts tools: the launcher, or a fork server. The tracer runs only on little-endian processors. */
export class Launcher {
  readonly #child: Child;
  readonly #listeners = new Map<number, ProcessListener>();
  #lastId = 0;
  #unread: Buffer = Buffer.alloc(0);
  #trouble: string | undefined;

  /** The process itself gets `descriptors` from 3 on. */
  constructor({ program, args, env }: Omit<Command, "cwd">, descriptors: readonly number[] = []) {
    const stdio: StdioOptions = ["pipe", "pipe", "ignore", ...descriptors];
    this.#child = spawn(program, args, { cwd: "/", env: env ?? {}, stdio, detached: true }) as Child;
    this.#child.stdin.on("error", () => {});
    this.#child.stdout.on("data", (bytes: Buffer) => this.#read(bytes));
    for (const event of ["error", "close"]) this.#child.on(event, () => this.#fail("rabi's launcher has ended"));
  }

  get hasEnded(): boolean {
    return this.#trouble !== undefined;
  }

  /** Each tool gets the named pipe `jobserver` as descriptors 3 and 4. */
  spawner(jobserver = ""): Spawner {
    return (command, stdoutFile, listener) => this.#start(command, [stdoutFile ?? "", jobserver], listener);
  }

  async close(): Promise<void> {
    if (!this.#trouble) await new Promise((resolve) => this.#child.on("close", resolve).stdin.end());
  }

  #start({ program, args, cwd, env }: Required<Command>, streams: string[], listener: ProcessListener): void {
    const variables = Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
    const words = [cwd, ...streams, program, ...args, ...variables];
    const trouble = words.some((word) => word.includes("\0")) ? "an argument or a variable holds a NUL" : this.#trouble;
    if (trouble) {
      listener.failed(trouble);
      return;
    }
    const text = Buffer.from(`${words.join("\0")}\0`);
    this.#listeners.set(++this.#lastId, listener);
    const header = Buffer.from(Uint32Array.of(this.#lastId, 1 + args.length, text.length).buffer);
    this.#child.stdin.write(Buffer.concat([header, text]));
  }

  #read(bytes: Buffer): void {
    let rest = this.#unread.length > 0 ? Buffer.concat([this.#unread, bytes]) : bytes;
    while (rest.length >= HEADER_BYTES && rest.length >= HEADER_BYTES + rest.readUInt32LE(8)) {
      const end = HEADER_BYTES + rest.readUInt32LE(8);
      this.#hear(rest.readUInt32LE(0), KINDS[rest.readUInt32LE(4)], rest.subarray(HEADER_BYTES, end));
      rest = rest.subarray(end);
    }
    this.#unread = rest;
  }

  #hear(id: number, kind: (typeof KINDS)[number] | undefined, data: Buffer): void {
    const listener = this.#listeners.get(id);
    if (kind === "ended" || kind === "failed") this.#listeners.delete(id);
    if (kind === "stdout" || kind === "stderr") listener?.output(kind, data);
    else if (kind === "started") listener?.started(data.readInt32LE());
    else if (kind === "failed") listener?.failed(getSystemErrorName(-data.readInt32LE()));
    else listener?.ended(...endingIn(data.readInt32LE()));
  }

  #fail(trouble: string): void {
    this.#trouble = trouble;
    for (const listener of this.#listeners.values()) listener.failed(trouble);
    this.#listeners.clear();
  }
}

function endingIn(waitStatus: number): [status: number | null, signal: string | null] {
  const signal = waitStatus & 0x7f;
  return signal === 0
    ? [(waitStatus >> 8) & 0xff, null]
    : [null, SIGNALS.find(([, number]) => number === signal)?.[0] ?? `${signal}`];
}
