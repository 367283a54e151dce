// The short way through a command: if all that its last run looked at still holds, say the same again. Anything else,
// or any doubt, goes on to code that decides for itself.

import type { Observations } from "../base/file-view.js";
import { entriesOf, kindOf, listingOf } from "../base/file-view.js";
import { realPathOf } from "../base/real-paths.js";
import { stampOf, statOf } from "../base/stamp.js";
import { filledIn } from "../cli/output/placeholders.js";
import type { Exit, Terminal } from "../cli/terminal.js";
import type { Replay, Sightings, Summary } from "./entry.js";
import { passedOnIn } from "./entry.js";

const LOOKS: Record<keyof Observations, (file: string) => string> = {
  stamps: (file) => stampOf(statOf(file)),
  kinds: (file) => kindOf(statOf(file)),
  listings: (folder) => listingOf(entriesOf(folder)),
  realPaths: realPathOf,
};

/** Whether all that shaped the plan is as it was. */
export function planStands({ seen }: Summary): boolean {
  return Object.entries(LOOKS).every(([name, look]) => differing(seen[name as keyof Observations], look).next().done);
}

/** Those of the kept plan's files that have changed. */
export function changedFiles({ rerun }: Summary): Generator<string> {
  return differing(rerun?.stamps ?? [], LOOKS.stamps);
}

function* differing(pairs: Sightings, look: (file: string) => string): Generator<string> {
  for (let at = 0; at < pairs.length; at += 2)
    if (look(pairs[at] as string) !== pairs[at + 1]) yield pairs[at] as string;
}

export async function replay(terminal: Terminal, { said, launch: command }: Replay): Promise<Exit> {
  const passedOn = passedOnIn(terminal);
  for (const [stream, text] of said) terminal[stream](filledIn(text, passedOn));
  if (!command) return 0;
  const { launch } = await import("../cli/launch.js");
  return launch(terminal, { ...command, args: [...command.args, ...passedOn] });
}
