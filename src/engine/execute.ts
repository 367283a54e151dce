import type { Host } from "../base/host.js";
import { type ProcessResult, runProcess } from "../base/process.js";
import type { Action } from "./action.js";
import type { Tokens } from "./jobserver.js";

/** Runs an action's commands on this machine, up to the first that fails, and gives the last one's result. */
export async function runCommands(
  host: Host,
  action: Action<unknown>,
  tokens: Tokens,
  onEarly: () => void,
): Promise<ProcessResult> {
  const { early } = action;
  const onStderrLine = early && ((line: string): void => void (early.isAnnouncedBy(line) && onEarly()));
  let result: ProcessResult = { succeeded: true, ending: "", stdout: "", stderr: "" };
  for (const command of action.commands) {
    // An outer make's descriptors are not passed on, so its flags must not be either.
    const env = { MAKEFLAGS: undefined, MFLAGS: undefined, ...tokens.env, ...action.ambient, ...command.env };
    result = await runProcess(host, { ...command, env }, { descriptors: tokens.descriptors, onStderrLine });
    if (!result.succeeded) break;
  }
  return result;
}
