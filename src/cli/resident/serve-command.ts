import type { Duplex } from "node:stream";
import { runCommandLine } from "../command-line.js";
import type { Exit, Terminal } from "../terminal.js";
import type { FromResident, ToResident } from "./protocol.js";
import { messagesFrom, send } from "./protocol.js";

type Resident = Required<Pick<Terminal, "planCache" | "cacheCode">>;

/** Runs the command of one connection. If that closes early, the command stops as if its terminal had. */
export async function serveCommand(connection: Duplex, resident: Resident): Promise<void> {
  const listeners = new Set<(signal: NodeJS.Signals) => void>();
  let signalled: NodeJS.Signals | undefined;
  let launched = (_: Exit): void => {};
  let command: Promise<void> | undefined;

  const tell = (message: FromResident): void => send(connection, message);

  const hear = (signal: NodeJS.Signals): void => {
    if (signal !== "SIGTSTP" && signal !== "SIGCONT") signalled ??= signal;
    for (const listener of listeners) listener(signal);
  };
  const run = async ({ commandLine, startedAt, wantsInputs }: ToResident & { type: "run" }): Promise<void> => {
    const terminal: Terminal = {
      ...commandLine,
      ...resident,
      startedAt,
      out: (text) => tell({ type: "out", text }),
      err: (text) => tell({ type: "err", text }),
      showProgress: async (activity) => tell({ type: "progress", activity }),
      onInputs: wantsInputs ? (report) => tell({ type: "inputs", report }) : undefined,
      onSignal(listener) {
        if (signalled) listener(signalled);
        listeners.add(listener);
        return () => listeners.delete(listener);
      },
      launch: ({ env = {}, ...command }, isLast = false) =>
        new Promise((resolve) => {
          if (signalled) return resolve(signalled);
          launched = resolve;
          // JSON would drop a variable that is taken away.
          tell({
            type: "launch",
            command,
            env: Object.entries(env).map(([name, value]) => [name, value ?? null]),
            isLast,
          });
        }),
    };
    tell({ type: "accepted" });
    try {
      tell({ type: "exit", exit: await runCommandLine(terminal) });
    } catch {
      tell({ type: "declined" });
    }
    connection.end();
  };

  for await (const message of messagesFrom<ToResident>(connection)) {
    if (message.type === "run") command ??= run(message);
    else if (message.type === "signal") hear(message.signal);
    else launched(message.exit);
  }
  hear("SIGHUP");
  launched("SIGHUP");
  await command;
}
