// The commands in one target folder keep out of each other's way by claims on names. Each command appends its claims to
// a file of its own, and only then reads the others' files. So of two claims that conflict, at least one command sees
// the other's, and withdraws its own.

import { appendFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { lazy, reachable } from "../../base/collections.js";
import { RabiError, systemErrorCode } from "../../base/diagnostic.js";
import { LogReader } from "../../base/files/log-reader.js";
import { entriesOf } from "../../base/files/observations.js";
import { statOf } from "../../base/files/stamp.js";
import type { Environment, Host } from "../../base/host.js";
import { makeFolder, remove } from "../../base/write-file.js";
import { isInUse } from "../../process/jobserver.js";
import { valuesInAncestors } from "../../process/proc.js";
import { announcePresence, forgetPresence, isPresent, type Presence, tokenOf } from "./presence.js";

/** Every command claims this name as `using`, and `rabi clean` claims it as `making`. */
export const WHOLE_FOLDER = "the target folder";
/** Whoever may change the manifests or their lock file claims this name as `making`. */
export const DEPENDENCIES = "the dependencies";

/** Tools get the tokens of the commands that they run under, so that a nested rabi knows whom it must not wait for. */
const OUTER_BUILDS = "RABI_OUTER_BUILDS";
/** A build script may have left a server behind that never ends. */
const ORPHAN_PATIENCE_MS = 120_000;

/**
 * `making` excludes every other claim. `checking` is brief, and `using` lasts until the command ends. The last three
 * are no claims: they name a command that this one waits for, that started it, or that it asks to leave.
 */
export type Claim = "making" | "checking" | "using" | "none" | "awaiting" | "inside" | "evicting";

interface Neighbour {
  token: string;
  log: LogReader;
  claims: Map<string, Claim>;
}

/** Another command's claim that conflicts with one of this command's. */
export interface Conflict {
  neighbour: Neighbour;
  name: string;
  claim: Claim;
}

/** Waits until `rabi clean` is kept away, and this command has the `exclusive` names to itself. */
export async function acquireLock(host: Host, folder: string, exclusive: readonly string[] = []): Promise<Lock> {
  for (;;) {
    makeFolder(folder);
    const lock = new Lock(host, await announcePresence(folder));
    try {
      await lock.forgetEnded();
      if (!exclusive.includes(WHOLE_FOLDER)) await lock.take([WHOLE_FOLDER], "using");
      await lock.take(exclusive);
      return lock;
    } catch (error) {
      lock.release();
      // Somebody has removed the folder meanwhile.
      if (systemErrorCode(error) !== "ENOENT") throw error;
    }
  }
}

/** One command's claims. */
export class Lock {
  /** The command puts its jobserver here, so that others can see whether its tools still run after it was killed. */
  readonly jobserverPipe: string;
  /** The environment variables for the command's tools. */
  readonly env: Environment;
  readonly #host: Host;
  readonly #presence: Presence;
  readonly #began = Date.now();
  #neighbours = new Map<string, Neighbour>();
  /** How many of this command's waits are for each neighbour. */
  readonly #waits = new Map<string, number>();
  /** A tool may have cleared its environment before it started this command, so its ancestors are asked too. */
  readonly #outer = lazy(() =>
    [this.#host.env[OUTER_BUILDS] ?? "", ...valuesInAncestors(OUTER_BUILDS)].flatMap(
      (list) => list.match(/\w+/g) ?? [],
    ),
  );

  constructor(host: Host, presence: Presence) {
    this.#host = host;
    this.#presence = presence;
    this.jobserverPipe = pipeOf(presence.token);
    this.env = { [OUTER_BUILDS]: [host.env[OUTER_BUILDS], presence.token].filter(Boolean).join(",") };
  }

  /** Waits until this command can claim all of these names at once. */
  async take(names: readonly string[], claim: Claim = "making"): Promise<void> {
    const text = "waiting for another build in the target folder";
    const tell = lazy(() => this.#host.emit({ type: "status", verb: "Blocking", text }));
    for (;;) {
      const conflicts = this.claim(names, claim);
      if (conflicts.length === 0) return;
      this.claim(names, "none");
      await this.waitOut(conflicts, tell);
    }
  }

  /** Runs `work` with one name to itself. */
  async holding<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    await this.take([name]);
    return work().finally(() => this.claim([name], "none"));
  }

  /** Replaces this command's claims on these names. The caller must withdraw them if there is a conflict. */
  claim(names: readonly string[], claim: Claim): Conflict[] {
    appendFileSync(this.#presence.file, names.map((name) => `${claim} ${name}\n`).join(""));
    if (claim !== "making" && claim !== "checking" && claim !== "using") return [];
    const excludes = (theirs: Claim): boolean => theirs !== "none" && (claim === "making" || theirs === "making");
    return this.#look().flatMap((neighbour) =>
      names
        .map((name): Conflict => ({ neighbour, name, claim: neighbour.claims.get(name) ?? "none" }))
        .filter((conflict) => excludes(conflict.claim)),
    );
  }

  /** Waits until the conflicting claims have changed, or their commands have ended. `onWait` may throw to give up. */
  async waitOut(conflicts: readonly Conflict[], onWait: () => void): Promise<void> {
    const tokens = conflicts.map(({ neighbour }) => neighbour.token);
    this.claim(this.#outer(), "inside");
    this.#countWaits(tokens, 1);
    try {
      for (;;) {
        // Two commands that both withdrew must not try again at the same moment.
        await sleep(10 + Math.random() * 60);
        this.#host.signal.throwIfAborted();
        await this.forgetEnded();
        const present = this.#look();
        const blockers = conflicts
          .filter(({ neighbour, name, claim }) => present.includes(neighbour) && neighbour.claims.get(name) === claim)
          .map(({ neighbour }) => neighbour);
        if (blockers.length === 0) return;
        this.#refuseDeadlock(blockers, present);
        onWait();
      }
    } finally {
      this.#countWaits(tokens, -1);
    }
  }

  /** Asks the holders of these claims to leave. */
  evict(conflicts: readonly Conflict[]): void {
    this.claim(
      conflicts.map(({ neighbour }) => evictionOf(neighbour.token)),
      "evicting",
    );
  }

  get isEvicted(): boolean {
    return this.#look().some(({ claims }) => claims.has(evictionOf(this.#presence.token)));
  }

  /** Removes the claims of commands that were killed, once their tools have ended too. */
  async forgetEnded(): Promise<void> {
    for (const { token, log } of this.#look()) {
      if (await isPresent(log.file)) continue;
      if (Date.now() - this.#began < ORPHAN_PATIENCE_MS && isInUse(pipeOf(token))) continue;
      forgetPresence(log.file);
      if (statOf(pipeOf(token))?.uid === process.geteuid?.()) remove(pipeOf(token));
    }
  }

  release(): void {
    this.#presence.end();
  }

  #countWaits(tokens: readonly string[], change: number): void {
    for (const token of tokens) {
      const count = (this.#waits.get(token) ?? 0) + change;
      this.#waits.set(token, count);
      this.claim([token], count > 0 ? "awaiting" : "none");
    }
  }

  /** A command waits for those that it has started, so none of them may wait for it in turn, however indirectly. */
  #refuseDeadlock(blockers: readonly Neighbour[], present: readonly Neighbour[]): void {
    const awaited = reachable(blockers, (one) =>
      present.filter((other) => one.claims.get(other.token) === "awaiting" || other.claims.get(one.token) === "inside"),
    );
    if (!awaited.some(({ token }) => this.#outer().includes(token))) return;
    throw new RabiError("this command was started by a build that is using the same files, so it would wait for ever", {
      hint: "give it a target folder of its own with `--target-dir`, such as one in `OUT_DIR`, or another profile",
    });
  }

  /** Reads what the other commands have claimed by now. */
  #look(): Neighbour[] {
    const folder = path.dirname(this.#presence.file);
    const known = this.#neighbours;
    this.#neighbours = new Map();
    for (const { name } of entriesOf(folder)) {
      const token = tokenOf(name);
      if (token === undefined || token === this.#presence.token) continue;
      const neighbour = known.get(token) ?? { token, log: new LogReader(path.join(folder, name)), claims: new Map() };
      for (const line of neighbour.log.newLines()) {
        const space = line.indexOf(" ");
        neighbour.claims.set(line.slice(space + 1), line.slice(0, space) as Claim);
      }
      this.#neighbours.set(token, neighbour);
    }
    return [...this.#neighbours.values()];
  }
}

function evictionOf(token: string): string {
  return `eviction of ${token}`;
}

function pipeOf(token: string): string {
  return path.join(tmpdir(), `rabi-jobs-${token}`);
}
