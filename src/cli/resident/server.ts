// The resident process keeps the plans of one folder's commands in memory. It watches no file: each command looks at
// them all again. It holds no lock and none of their files between commands, so it may be killed at any moment.

import { closeSync, renameSync, rmSync } from "node:fs";
import { createServer, Socket } from "node:net";
import path from "node:path";
import { entriesOf } from "../../base/files/observations.js";
import { stampOf, statOf } from "../../base/files/stamp.js";
import { touch } from "../../base/write-file.js";
import type { CommandLine } from "../../noop/entry.js";
import { procFile } from "../../process/proc.js";
import { PlanCache } from "../../session/plan-cache.js";
import type { Exit } from "../terminal.js";
import { FIRST_CONNECTION } from "./protocol.js";
import { serveCommand } from "./serve-command.js";

const IDLE_MS = 15 * 60_000;
const CHECK_EVERY_MS = 2000;
/** A user has at most this many resident processes. The one that has been idle longest makes way. */
const MOST_RESIDENTS = 4;
const CLOSE_ON_EXEC = 0o2000000;

/** Resolves when it is time to end. */
export function serve(
  { program, args: [, socket = "", folder = ""] }: CommandLine,
  cacheCode: () => void,
): Promise<Exit> {
  closeInherited();
  const planCache = new PlanCache();
  let open = 0;
  let usedAt = Date.now();
  const accept = async (connection: Socket): Promise<void> => {
    open++;
    connection.on("error", () => {});
    await serveCommand(connection, { planCache, cacheCode });
    open--;
    usedAt = Date.now();
    touch(socket);
  };

  const identity = (): string => [stampOf(statOf(program)), statOf(folder)?.ino].join();
  const born = identity();
  let own: number | undefined;
  // It listens under another name first. Of two processes that start at once, one then has the socket and the other can
  // tell.
  const temporary = `${socket}.${process.pid}`;
  const server = createServer(accept)
    .on("error", () => {})
    .listen(temporary, () => {
      own = statOf(temporary)?.ino;
      renameSync(temporary, socket);
      dismissOldest(path.dirname(socket));
    });
  void accept(new Socket({ fd: FIRST_CONNECTION }));

  return new Promise((resolve) => {
    setInterval(() => {
      const hasSocket = own !== undefined && statOf(socket)?.ino === own;
      if (open > 0 || (hasSocket && identity() === born && Date.now() - usedAt < IDLE_MS)) return;
      if (hasSocket) rmSync(socket, { force: true });
      server.close();
      resolve(0);
    }, CHECK_EVERY_MS);
  });
}

/** A resident process ends when its socket is gone. */
function dismissOldest(folder: string): void {
  const sockets = entriesOf(folder).map(({ name }) => path.join(folder, name));
  const usedAt = (file: string): number => statOf(file)?.mtimeMs ?? 0;
  for (const old of sockets.sort((a, b) => usedAt(b) - usedAt(a)).slice(MOST_RESIDENTS)) rmSync(old, { force: true });
}

/**
 * Closes what a script has left open, such as a lock or a pipe. Node marks only the low descriptors and its own to be
 * closed on exec.
 */
function closeInherited(): void {
  for (const descriptor of entriesOf("/proc/self/fd").map(({ name }) => Number(name))) {
    const flags = procFile(`self/fdinfo/${descriptor}`).match(/^flags:\s*(\d+)/m)?.[1];
    if (descriptor > FIRST_CONNECTION && flags && !(Number.parseInt(flags, 8) & CLOSE_ON_EXEC)) closeSync(descriptor);
  }
}
