// What the user's process and the resident process say to each other. Each connection carries one command, and each
// message is a line of JSON.

import type { Duplex } from "node:stream";
import type { Command } from "../../base/command.js";
import type { Observations } from "../../base/files/observations.js";
import type { CommandLine } from "../../noop/entry.js";
import type { Activity } from "../output/progress.js";
import type { Exit } from "../terminal.js";

/** The first argument of the resident process. Its socket and the folder that it serves follow. */
export const RESIDENT_FLAG = "--resident";
/** On this descriptor, the resident process finds the connection of the process that started it. */
export const FIRST_CONNECTION = 3;

export type ToResident =
  | { type: "run"; commandLine: CommandLine; startedAt: number; wantsInputs: boolean }
  | { type: "signal"; signal: NodeJS.Signals }
  | { type: "launched"; exit: Exit };

export type FromResident =
  | { type: "accepted" }
  | { type: "out" | "err"; text: string }
  | { type: "progress"; activity?: Activity | undefined }
  | { type: "inputs"; report: Observations }
  | { type: "launch"; command: Omit<Command, "env">; env: [name: string, value: string | null][]; isLast: boolean }
  | { type: "exit"; exit: Exit }
  /** The command is to start over in the user's process. */
  | { type: "declined" };

export function send<Message>(connection: Duplex, message: Message): void {
  if (connection.writable) connection.write(`${JSON.stringify(message)}\n`);
}

/** Ends when the connection does, in whatever way. */
export async function* messagesFrom<Message>(connection: Duplex): AsyncGenerator<Message> {
  let open = "";
  try {
    for await (const text of connection.setEncoding("utf8")) {
      const [first = "", ...others] = String(text).split("\n");
      const lines = [open + first, ...others];
      open = lines.pop() ?? "";
      for (const line of lines) yield JSON.parse(line) as Message;
    }
  } catch {
    // The other process was killed.
  }
}
