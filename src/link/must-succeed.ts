import type { ProcessResult } from "../base/command.js";
import { RabiError } from "../base/diagnostic.js";
import type { ParsedResult } from "../engine/action.js";

/** Gives the `parseResult` of an action that no mistake in the user's code can make fail. */
export function mustSucceed(what: string): (result: ProcessResult) => ParsedResult<undefined> {
  return ({ succeeded, ending, stdout, stderr }) => {
    if (succeeded) return { value: undefined };
    throw new RabiError(`could not make ${what}: a tool ended with ${ending}`, {
      notes: [(stdout + stderr).trim()].filter(Boolean),
      hint: "`-v` shows the commands",
    });
  };
}
