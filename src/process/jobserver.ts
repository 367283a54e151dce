import { closeSync, constants, openSync, readSync, rmSync, writeSync } from "node:fs";
import { findProgram } from "../base/command.js";
import { systemErrorCode } from "../base/diagnostic.js";
import { statOf } from "../base/files/stamp.js";
import type { Host } from "../base/host.js";
import { runTool } from "./run.js";

/** A token permits one job. The first job needs none. */
export interface Tokens {
  tryTake(): boolean;
  giveBack(): void;
  /** These descriptors and environment variables let a child draw on the same tokens. */
  descriptors: readonly number[];
  env: Readonly<Record<string, string | undefined>>;
  close(): void;
}

/** No tool gets an outer make's flags, whose descriptors are not passed on. */
const WITHHELD = { MAKEFLAGS: undefined, MFLAGS: undefined };

/** These name the jobserver by descriptor, since make before 4.4 does not take a path. */
export const JOBSERVER_FLAGS = "-j --jobserver-fds=3,4 --jobserver-auth=3,4";

/** More would not fit in a pipe's buffer everywhere. */
const MOST_TOKENS = 4096;

/** Opens the GNU make jobserver that rabi was started under, or else a new one on a named pipe at `pipe`. */
export async function openJobserver(host: Host, jobs: number, pipe: string): Promise<Tokens> {
  const inherited = inheritedPipe(host);
  if (inherited) return pipeTokens(inherited, 0, () => {});
  // The mkfifo of Git for Windows makes a pipe that only its own programs can open.
  if (process.platform === "win32") return countedTokens(jobs - 1);
  const mkfifo = findProgram(host, "mkfifo") ?? findProgram(host, "/usr/bin/mkfifo");
  if (!mkfifo) return countedTokens(jobs - 1);
  const made = await runTool(host, { program: mkfifo, args: ["-m", "600", pipe], cwd: host.cwd });
  if (!made.succeeded || !statOf(pipe)?.isFIFO()) return countedTokens(jobs - 1);
  return pipeTokens(pipe, Math.min(jobs - 1, MOST_TOKENS), () => rmSync(pipe, { force: true }));
}

/** Whether any process still has this jobserver open, as the children of a killed build do until they end. */
export function isInUse(pipe: string): boolean {
  try {
    if (!statOf(pipe)?.isFIFO()) return false;
    closeSync(openSync(pipe, constants.O_WRONLY | constants.O_NONBLOCK));
    return true;
  } catch {
    return false;
  }
}

export function countedTokens(count: number): Tokens {
  let free = count;
  return {
    tryTake: () => free > 0 && free-- > 0,
    giveBack: () => void free++,
    descriptors: [],
    env: WITHHELD,
    close: () => {},
  };
}

function pipeTokens(pipe: string, count: number, remove: () => void): Tokens {
  // rabi opens the pipe for itself too, since it must never block on it, while children expect to.
  const own = openSync(pipe, constants.O_RDWR | constants.O_NONBLOCK);
  const descriptors = [openSync(pipe, constants.O_RDWR), openSync(pipe, constants.O_RDWR)];
  writeSync(own, "+".repeat(count));
  const held: Buffer[] = [];
  return {
    tryTake: () => {
      const token = Buffer.alloc(1);
      try {
        if (readSync(own, token, 0, 1, null) === 0) return false;
      } catch (error) {
        if (systemErrorCode(error) === "EAGAIN") return false;
        throw error;
      }
      held.push(token);
      return true;
    },
    giveBack: () => void writeSync(own, held.pop() ?? Buffer.from("+")),
    descriptors,
    env: { ...WITHHELD, CARGO_MAKEFLAGS: JOBSERVER_FLAGS },
    close: () => {
      for (const descriptor of [own, ...descriptors]) closeSync(descriptor);
      remove();
    },
  };
}

/**
 * Only a named pipe is taken over. Make's descriptor numbers stay in `MAKEFLAGS` after it has closed them,
 * and Node then reuses those numbers for pipes of its own.
 */
function inheritedPipe(host: Host): string | undefined {
  const named = (host.env.CARGO_MAKEFLAGS ?? host.env.MAKEFLAGS)?.match(/--jobserver-auth=fifo:(\S+)/)?.[1];
  return named && statOf(named)?.isFIFO() ? named : undefined;
}
