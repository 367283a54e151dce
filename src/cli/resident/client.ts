// Hands a command to the resident process, and does for it what only the user's own process can.

import type { Duplex } from "node:stream";
import { cacheRoot } from "../../base/cache-root.js";
import type { Exit, Terminal } from "../terminal.js";
import { FAILED } from "../terminal.js";
import { hasPrivateFolder, processEnvironment } from "./place.js";
import type { FromResident, ToResident } from "./protocol.js";
import { FIRST_CONNECTION, messagesFrom, RESIDENT_FLAG, send } from "./protocol.js";

/** A resident process that is stopped, or busy for so long, is not waited for. */
const PATIENCE_MS = 5000;

/**
 * Gives the command's exit, or undefined if the command is to run here after all. What the resident process had
 * finished stays done.
 */
export async function askResident(terminal: Terminal, socket: string): Promise<Exit | undefined> {
  const connection = hasPrivateFolder(socket)
    ? ((await connect(socket)) ?? (await start(terminal, socket)))
    : undefined;
  if (!connection) return undefined;
  const tell = (message: ToResident): void => send(connection, message);
  const { program, args, cwd, env, interactive, startedAt } = terminal;
  tell({
    type: "run",
    commandLine: { program, args, cwd, env, interactive },
    startedAt,
    wantsInputs: terminal.onInputs !== undefined,
  });

  let signalled: NodeJS.Signals | undefined;
  const passOnSignals = (): (() => void) =>
    terminal.onSignal((signal) => {
      if (signal !== "SIGTSTP" && signal !== "SIGCONT") signalled = signal;
      tell({ type: "signal", signal });
    });
  let stopPassing = passOnSignals();
  let hasLaunched = false;
  const timer = setTimeout(() => connection.destroy(), PATIENCE_MS);
  try {
    for await (const message of messagesFrom<FromResident>(connection)) {
      if (message.type === "accepted") clearTimeout(timer);
      else if (message.type === "progress") await terminal.showProgress(message.activity);
      else if (message.type === "inputs") terminal.onInputs?.(message.report);
      else if (message.type === "exit") return signalled ?? message.exit;
      else if (message.type === "declined") break;
      else if (message.type !== "launch") terminal[message.type](message.text);
      else {
        if (signalled) return signalled;
        stopPassing();
        hasLaunched = true;
        if (message.isLast) connection.destroy();
        const own = Object.fromEntries(message.env.map(([name, value]) => [name, value ?? undefined]));
        const exit = await terminal.launch({ ...message.command, env: own });
        if (message.isLast) return exit;
        stopPassing = passOnSignals();
        tell({ type: "launched", exit });
      }
    }
  } finally {
    clearTimeout(timer);
    stopPassing();
    await terminal.showProgress(undefined);
  }
  if (signalled || !hasLaunched) return signalled;
  // Starting over would run the user's programs a second time.
  terminal.err("error: rabi's resident process was ended in the middle of this command\n  = help: run it again\n");
  return FAILED;
}

function connect(socket: string): Promise<Duplex | undefined> {
  return new Promise((resolve) => {
    const connection = process.getBuiltinModule("node:net").connect(socket, () => resolve(connection));
    connection.on("error", () => resolve(undefined));
  });
}

/** The first connection is inherited, so there is no waiting for the socket. Like `launch`, this is on the hot path. */
async function start({ program, cwd, env }: Terminal, socket: string): Promise<Duplex | undefined> {
  const { spawn } = process.getBuiltinModule("node:child_process");
  try {
    const child = spawn(process.execPath, [...process.execArgv, program, RESIDENT_FLAG, socket, cwd], {
      // It must not keep the user's folder, or a file system, in use.
      cwd: "/",
      env: { ...processEnvironment(env), RABI_CACHE_DIR: cacheRoot({ env, cwd }) },
      stdio: ["ignore", "ignore", "ignore", "pipe"],
      detached: true,
    });
    child.on("error", () => {}).unref();
    return child.pid === undefined ? undefined : (child.stdio[FIRST_CONNECTION] as Duplex).on("error", () => {});
  } catch {
    return undefined;
  }
}
