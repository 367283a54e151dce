// The parts of a status line that differ when the no-op cache prints it again.

import { showCommand } from "../../base/command.js";

/** This stands for the time taken. */
export const ELAPSED = "\0elapsed\0";

/** This stands for the words that are passed on to a program. They are not kept: they may be secret, and often differ. */
export const ARGUMENTS = "\0arguments\0";

export function filledIn(text: string, passedOn: readonly string[], startedAt: number): string {
  return text
    .replace(ELAPSED, () => elapsed(startedAt))
    .replace(ARGUMENTS, () => passedOn.map((word) => ` ${showCommand([word])}`).join(""));
}

function elapsed(startedAt: number): string {
  const seconds = Math.max(0, Date.now() - startedAt) / 1000;
  return seconds < 60 ? `${seconds.toFixed(2)}s` : `${Math.floor(seconds / 60)}m ${Math.floor(seconds % 60)}s`;
}
