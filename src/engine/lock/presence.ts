// Tells whether the command that left a claim still runs. Node has no `flock`, so on Linux a command listens on a socket
// in the lock folder. The kernel closes that when the process ends, however it ends, and a socket that is named by a
// path answers across PID, network and mount namespaces.

import { randomUUID } from "node:crypto";
import { closeSync, openSync } from "node:fs";
import { connect, createServer } from "node:net";
import { hostname } from "node:os";
import path from "node:path";
import { lazy } from "../../base/collections.js";
import { systemErrorCode } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import { linkTargetOf } from "../../base/files/observations.js";
import { statOf } from "../../base/files/stamp.js";
import { remove, touch } from "../../base/write-file.js";
import { procFile, statusOf } from "../../process/proc.js";

const HEARTBEAT_MS = 5_000;
/** A command on another machine counts as running until it has not touched its file for this long. */
const SILENCE_MS = 60_000;
const NAME = /^(socket|pid)-(\w+)-(\d+)-(\d*)-(\w{32})$/;

/**
 * Processes with the same `kernel` can reach each other's sockets, and those with the same `pidSpace` see each other's
 * PIDs.
 */
const kernel = lazy(() => {
  const bootId = procFile("sys/kernel/random/boot_id");
  return bootId && shortDigest(bootId);
});
const pidSpace = lazy(() => shortDigest([kernel(), hostname(), linkTargetOf("/proc/self/ns/pid") ?? ""]));

export interface Presence {
  token: string;
  /** The command is to make this file. Its name tells others how to look for the command. */
  file: string;
  end(): void;
}

export async function announcePresence(folder: string): Promise<Presence> {
  const token = randomUUID().replaceAll("-", "");
  const server = createServer((connection) => connection.destroy()).unref();
  const listen = (socket: string): Promise<boolean> =>
    new Promise((resolve) => server.on("error", () => resolve(false)).listen(socket, () => resolve(true)));
  const hasSocket = kernel() !== "" && (await withShortPath(socketOf(folder, token), listen));
  const how = hasSocket ? ["socket", kernel()] : ["pid", pidSpace()];
  const file = path.join(folder, [...how, process.pid, startOf(process.pid), token].join("-"));
  const heartbeat = setInterval(() => touch(file), HEARTBEAT_MS).unref();
  const end = (): void => {
    clearInterval(heartbeat);
    forgetPresence(file);
    server.close();
  };
  return { token, file, end };
}

/** Gives undefined for a file that no command has announced. */
export function tokenOf(file: string): string | undefined {
  return NAME.exec(path.basename(file))?.[5];
}

export function forgetPresence(file: string): void {
  for (const left of [file, socketOf(path.dirname(file), tokenOf(file) ?? "")]) remove(left);
}

export async function isPresent(file: string): Promise<boolean> {
  const [, how, where, pid, started, token = ""] = NAME.exec(path.basename(file)) ?? [];
  if (how === "pid" && where === pidSpace()) return exists(Number(pid)) && startOf(Number(pid)) === started;
  // A target folder that came from an archive has lost its sockets.
  if (how === "socket" && !statOf(socketOf(path.dirname(file), token))) return false;
  const isNear = how === "socket" && where === kernel();
  const answer = isNear ? await withShortPath(socketOf(path.dirname(file), token), knock) : undefined;
  return answer ?? Date.now() - (statOf(file)?.mtimeMs ?? 0) < SILENCE_MS;
}

function socketOf(folder: string, token: string): string {
  return path.join(folder, `${token}.socket`);
}

/** Gives undefined if the socket cannot be asked, as when it is another user's. */
function knock(socket: string): Promise<boolean | undefined> {
  // The queue of a paused command fills up, which gives EAGAIN.
  const answers: Record<string, boolean> = { EAGAIN: true, ECONNREFUSED: false, ENOENT: false };
  return new Promise((resolve) => {
    const connection = connect(socket, () => {
      connection.destroy();
      resolve(true);
    }).on("error", (error) => resolve(answers[systemErrorCode(error) ?? ""]));
  });
}

/** The path of a socket may have only 107 bytes, so it is reached through a descriptor of its folder. */
async function withShortPath<Result>(socket: string, use: (short: string) => Promise<Result>): Promise<Result | false> {
  if (!statOf(path.dirname(socket))) return false;
  const descriptor = openSync(path.dirname(socket), "r");
  try {
    return await use(`/proc/self/fd/${descriptor}/${path.basename(socket)}`);
  } finally {
    closeSync(descriptor);
  }
}

function exists(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return systemErrorCode(error) === "EPERM";
  }
}

/**
 * Gives a text that tells a process from a later one with its PID, and from its own zombie. It is empty without /proc.
 */
function startOf(pid: number): string {
  const status = statusOf(pid);
  return status?.isZombie ? "ended" : (status?.startTime ?? "");
}
