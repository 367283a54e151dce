// The short way through a command that has nothing to do: if all that its last run looked at still holds, say the
// same again. Anything else, or any doubt, goes the long way, which decides for itself.

import path from "node:path";
import { cacheRoot, STORE, SUMMARIES } from "../base/cache-root.js";
import { memoize } from "../base/collections.js";
import { shortDigest } from "../base/digest.js";
import { entriesOf, kindOf, listingOf, type Observations } from "../base/file-view.js";
import type { Environment } from "../base/host.js";
import { type Command, showCommand } from "../base/process.js";
import { realPathOf } from "../base/real-paths.js";
import { readSealed, writeSealed } from "../base/sealed-json.js";
import { ABSENT, stampOf, statOf } from "../base/stamp.js";
import type { Exit, Terminal } from "./terminal.js";

const FORMAT = "rabi summary 2";

/** Stands for the time taken, in a line that is said again. */
export const ELAPSED = "\0elapsed\0";

/** Stands for the words that are passed on to a program. They are not kept: they may be secret, and often differ. */
export const ARGUMENTS = "\0arguments\0";

/** What a command said and did, beside building. */
export interface Replay {
  said: [stream: "out" | "err", text: string][];
  launch?: Command | undefined;
}

interface Summary extends Replay {
  variables: string[];
  environment: string;
  /** Each in pairs: a path, then what was seen there. */
  seen: Record<keyof Observations, string[]>;
}

const LOOKS: Record<keyof Observations, (file: string) => string> = {
  stamps: (file) => stampOf(statOf(file)),
  kinds: (file) => kindOf(statOf(file)),
  listings: (folder) => listingOf(entriesOf(folder)),
  realPaths: realPathOf,
};

export async function replaySummary(terminal: Terminal): Promise<Exit | undefined> {
  const [own, passedOn] = splitAtDashes(terminal.args);
  const summary = readSealed<Summary>(summaryFile(terminal, own), FORMAT);
  if (!summary || (passedOn.length > 0 && !summary.launch)) return undefined;
  if (summary.environment !== environmentDigest(terminal.env, summary.variables)) return undefined;
  for (const [name, look] of Object.entries(LOOKS)) {
    const pairs = summary.seen[name as keyof Observations];
    for (let at = 0; at < pairs.length; at += 2) if (look(pairs[at] as string) !== pairs[at + 1]) return undefined;
  }
  for (const [stream, text] of summary.said) terminal[stream](filledIn(text, passedOn));
  if (!summary.launch) return 0;
  const { launch } = await import("./launch.js");
  return launch(terminal, { ...summary.launch, args: [...summary.launch.args, ...passedOn] });
}

export function saveSummary(
  terminal: Terminal,
  observations: Observations,
  variables: string[],
  replay: Replay,
  passedOn: string[],
): void {
  const [own, afterDashes] = splitAtDashes(terminal.args);
  // Without `--`, only the full parser knows where the program's arguments begin.
  if (afterDashes.length !== passedOn.length) return;
  const { stamps, kinds, listings, realPaths } = observations;
  const isUnlisted = absenceTest(listings);
  const pairs = (seen: Iterable<[string, string]>): string[] => [...seen].flat();
  // A stamp tells the kind too, and so does the listing of the folder above, where that shows no such name.
  const isTold = (file: string, kind: string): boolean => stamps.has(file) || (kind === "absent" && isUnlisted(file));
  const seen = {
    stamps: pairs([...stamps].filter(([file, stamp]) => stamp !== ABSENT || !isUnlisted(file))),
    kinds: pairs([...kinds].filter(([file, kind]) => !isTold(file, kind))),
    listings: pairs(listings),
    realPaths: pairs(realPaths),
  };
  const summary: Summary = { ...replay, variables, environment: environmentDigest(terminal.env, variables), seen };
  try {
    writeSealed(summaryFile(terminal, own), FORMAT, summary);
  } catch {
    // The next run only takes longer.
  }
}

export function filledIn(text: string, passedOn: readonly string[]): string {
  return text
    .replace(ELAPSED, elapsed)
    .replace(ARGUMENTS, () => passedOn.map((word) => ` ${showCommand([word])}`).join(""));
}

function splitAtDashes(args: string[]): [own: string[], passedOn: string[]] {
  const at = args.indexOf("--");
  return at < 0 ? [args, []] : [args.slice(0, at), args.slice(at + 1)];
}

function elapsed(): string {
  const seconds = performance.now() / 1000;
  return seconds < 60 ? `${seconds.toFixed(2)}s` : `${Math.floor(seconds / 60)}m ${Math.floor(seconds % 60)}s`;
}

/** Tells whether the listings show that there is no such file. */
function absenceTest(listings: Observations["listings"]): (file: string) => boolean {
  // Some file systems ignore case.
  const namesIn = memoize((listing: string) => new Set(listing.toLowerCase().split("/")));
  const isUnlisted = (file: string): boolean => {
    const folder = path.dirname(file);
    const listing = listings.get(folder);
    if (listing === undefined) return folder !== file && isUnlisted(folder);
    // An empty listing may be a folder that cannot be listed.
    return listing !== "" && !namesIn(listing).has(path.basename(file).toLowerCase());
  };
  return isUnlisted;
}

function summaryFile(terminal: Terminal, args: string[]): string {
  const rabi = stampOf(statOf(process.argv[1] ?? ""));
  const isUrl = (at: number): boolean => [args[at]?.split("=")[0], args[at - 1]].includes("--remote-cache");
  const words = args.map((word, at) => (isUrl(at) ? withoutLogin(word) : word));
  return path.join(
    cacheRoot(terminal),
    STORE,
    SUMMARIES,
    shortDigest([terminal.cwd, words, terminal.interactive, rabi]),
  );
}

/** The variables that were looked up, and the families whose members are found by listing. */
function environmentDigest(env: Environment, variables: readonly string[]): string {
  const listed = Object.keys(env).filter((name) =>
    /^(CARGO_(?!MAKEFLAGS)|RUST|RABI_(?!REMOTE_(TOKEN|USER|PASSWORD)))/.test(name),
  );
  return shortDigest(
    [...variables, ...listed.sort()].map((name) => [
      name,
      name === "RABI_REMOTE_CACHE" ? withoutLogin(env[name]) : env[name],
    ]),
  );
}

/** Not even a digest of a password is kept. */
function withoutLogin(url: string | undefined): string | undefined {
  return url?.replace(/\/\/[^/]*@/, "//");
}
