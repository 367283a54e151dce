import { randomUUID } from "node:crypto";
import { mkdirSync, readFileSync, readlinkSync, rmSync, writeFileSync } from "node:fs";
import { hostname, tmpdir } from "node:os";
import path from "node:path";
import { systemErrorCode } from "../base/diagnostic.js";
import { shortDigest } from "../base/digest.js";
import { entriesOf } from "../base/files/observations.js";
import { statOf } from "../base/files/stamp.js";
import type { Host } from "../base/host.js";
import { touch } from "../base/write-file.js";
import { isInUse } from "../process/jobserver.js";

export interface Lock {
  /** Where the holder puts its jobserver, so that the next holder can see whether a killed build's tools still run. */
  jobserverPipe: string;
  release(): void;
}

const HEARTBEAT_MS = 5_000;
/** For a holder on another machine or in another container, whose process cannot be looked at. */
const SILENCE_MS = 60_000;
/** A build script may have left a server behind that never ends. */
const ORPHAN_PATIENCE_MS = 120_000;

/**
 * Makes this the only build that uses `folder`. Node has no `flock`, and lock libraries wait out a timeout after a
 * crash and take the lock from a suspended holder. So each contender leaves a claim that names its process, and goes
 * on only if it then sees no other living claim.
 */
export async function acquireLock(host: Host, folder: string): Promise<Lock> {
  const began = Date.now();
  for (let told = false; ; told = true) {
    const lock = tryLock(folder, Date.now() - began < ORPHAN_PATIENCE_MS);
    if (lock) return lock;
    if (!told) host.emit({ type: "status", verb: "Blocking", text: "waiting for another build in the target folder" });
    await new Promise((resolve) => setTimeout(resolve, 20 + Math.random() * 60));
    host.signal.throwIfAborted();
  }
}

/** Undefined while another build has the folder. */
function tryLock(folder: string, yieldToOrphans = true): Lock | undefined {
  const token = randomUUID().replaceAll("-", "");
  const name = [machine(), process.pid, startOf(process.pid), token].join("-");
  const claim = path.join(folder, name);
  mkdirSync(folder, { recursive: true });
  writeFileSync(claim, "");
  const others = entriesOf(folder).filter((entry) => entry.name !== name && holds(folder, entry.name, yieldToOrphans));
  if (others.length > 0) return void rmSync(claim, { force: true });
  const heartbeat = setInterval(() => touch(claim), HEARTBEAT_MS).unref();
  return {
    jobserverPipe: pipeOf(token),
    release: () => {
      clearInterval(heartbeat);
      rmSync(claim, { force: true });
    },
  };
}

/** Whether a claim still stands. One that does not is removed. */
function holds(folder: string, name: string, waitForOrphans: boolean): boolean {
  const [where, pid, started, token = ""] = name.split("-");
  const file = path.join(folder, name);
  const alive =
    where === machine()
      ? exists(Number(pid)) && startOf(Number(pid)) === started
      : /^\w{32}$/.test(token) && Date.now() - (statOf(file)?.mtimeMs ?? 0) < SILENCE_MS;
  if (alive || (waitForOrphans && isInUse(pipeOf(token)))) return true;
  for (const left of [file, pipeOf(token)]) rmSync(left, { force: true, recursive: true });
  return false;
}

function pipeOf(token: string): string {
  return path.join(tmpdir(), `rabi-jobs-${token}`);
}

function exists(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return systemErrorCode(error) === "EPERM";
  }
}

/** Tells a process from a later one with its number, and from its own unreaped remains, where /proc can. */
function startOf(pid: number): string {
  const fields = orEmpty(() => readFileSync(`/proc/${pid}/stat`, "utf8"))
    .replace(/^.*\) /s, "")
    .split(" ");
  return fields[0] === "Z" ? "ended" : (fields[19] ?? "");
}

/** Equal for two processes that can see each other. */
function machine(): string {
  return shortDigest([hostname(), orEmpty(() => readlinkSync("/proc/self/ns/pid"))]);
}

function orEmpty(read: () => string): string {
  try {
    return read();
  } catch {
    return "";
  }
}
