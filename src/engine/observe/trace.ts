// Reads the records that the programs in `tracer/` write. `tracer/protocol.h` has the same letters.

import { isUtf8 } from "node:buffer";
import path from "node:path";
import { decodeName } from "../../base/byte-names.js";
import type { PathKind } from "../../base/files/observations.js";

export type PathUse = "read" | "lookup" | "list" | "write" | "update" | "append" | "make-folder" | "remove" | "execute";

export interface PathEvent {
  use: PathUse;
  /** The path is absolute, but otherwise as the program spelt it. */
  path: string;
  /** What was there just before the call, with links followed. */
  found: PathKind | "other";
  /** It is set for a lookup that asked for permission, or that found a symbolic link and did not follow it. */
  asks?: "permission" | "link" | undefined;
  /** It is undefined while a command itself is being looked for. */
  program: TracedProgram | undefined;
}

/** Code that lies in the target folder is the project's `own`: a build script, a macro or a generator. */
export type Caller = "own" | "tool";

/** A `date` is a time that was turned into a calendar date. */
export type Fact = "clock" | "date" | "kernel" | "user" | "working-folder";

/** One program, with the processes that it forked and that did not become other programs. */
export interface TracedProgram {
  /** The real path of the executable, which for a script is its interpreter. */
  file: string;
  /** The path by which it was started. */
  executed: string;
  isScript: boolean;
  args: string[];
  cwd: string;
  parent: TracedProgram | undefined;
  /** Without the preloaded library, its environment variables and its use of the clock are unseen. */
  isHooked: boolean;
  /** Whether it can read any environment variable without asking for it by name. */
  usesEnviron: boolean;
  variables: Record<Caller, Set<string>>;
  facts: Record<Caller, Set<Fact>>;
  /** How often it read the whole environment, other than to hand it on to a child. */
  environmentWalks: Record<Caller, number>;
  /** The system calls that it made whose results may be others without the tracer. */
  alteredCalls: Set<string>;
  /** The first of its gaps that also changed what it could do. */
  obstacle: string | undefined;
}

/** An address is a port, or the name of a Unix socket. */
export interface Network {
  /** The gap that says only that sockets were used. It is among the trace's gaps too. */
  gap?: string;
  bound: Set<string>;
  /** Where it connected or sent to, and whose socket was there. */
  peers: { address: string; owner: "own" | "nobody" | "stranger" }[];
}

/** All that was seen of an action's commands, in order. */
export interface Trace {
  paths: PathEvent[];
  programs: TracedProgram[];
  /** The ids of its processes. */
  processes: Set<number>;
  network: Network;
  /** Why it is incomplete, if it is. */
  gaps: string[];
  /** The system's error number, if the program could not be started. */
  startError?: number;
}

const PATH_EVENTS: Record<string, Pick<PathEvent, "use" | "asks">> = {
  r: { use: "read" },
  s: { use: "lookup" },
  X: { use: "lookup", asks: "permission" },
  K: { use: "lookup", asks: "link" },
  l: { use: "list" },
  w: { use: "write" },
  u: { use: "update" },
  a: { use: "append" },
  m: { use: "make-folder" },
  d: { use: "remove" },
  x: { use: "execute" },
};
const FOUND: Record<string, PathEvent["found"]> = { n: "absent", f: "file", d: "folder" };
const FACTS: Record<string, Fact> = { t: "clock", h: "kernel", U: "user", c: "working-folder" };
const OWNERS: Record<string, "own" | "nobody"> = { o: "own", n: "nobody" };
/** The details of the gaps for a set-user-ID program, a debugger, a new view of the files and memory that cannot be read. */
const INTERFERING_GAPS = ["u", "p", "s", "m"];

export function emptyTrace(...gaps: string[]): Trace {
  return { paths: [], programs: [], processes: new Set(), network: { bound: new Set(), peers: [] }, gaps };
}

/** Adds one command's records to a trace. */
export function addRecords(trace: Trace, records: Buffer | string): void {
  const running = new Map<number, TracedProgram | undefined>();
  /** For each process, the files that it has tried to execute since it last became a program. */
  const attempts = new Map<number, string[]>();
  /** The attempts that led to each program. Where the kernel refuses a script, the C library starts a shell for it. */
  const origins = new Map<TracedProgram, string[]>();
  let ended = false;
  for (const record of splitRecords(typeof records === "string" ? Buffer.from(records) : records)) {
    const [event, detail] = [record.charAt(0), record.charAt(1)];
    const space = record.indexOf(" ", 2);
    const [process, text] = [Number(record.slice(2, space)), record.slice(space + 1)];
    const [program, kind] = [running.get(process), PATH_EVENTS[event]];
    if (kind)
      trace.paths.push({ use: kind.use, asks: kind.asks, path: text, found: FOUND[detail] ?? "other", program });
    if (event === "x") attempts.set(process, [...(attempts.get(process) ?? []), text]);
    else if (event === "F") {
      trace.processes.add(process);
      running.set(process, running.get(Number(text)));
      attempts.delete(process);
    } else if (event === "p") {
      const started = newProgram(text, attempts.get(process)?.at(-1) ?? text, program);
      origins.set(started, attempts.get(process) ?? []);
      attempts.delete(process);
      running.set(process, started);
      trace.programs.push(started);
      trace.processes.add(process);
    } else if (event === "b") {
      trace.gaps.push(text);
      if (detail === "n") trace.network.gap = text;
      else if (program && INTERFERING_GAPS.includes(detail)) program.obstacle ??= text;
    } else if (event === "B") trace.network.bound.add(text);
    else if (event === "C") trace.network.peers.push({ address: text, owner: OWNERS[detail] ?? "stranger" });
    else if (event === "!") trace.startError = Number(text);
    else if (event === ".") ended = true;
    else if (program && !kind) addToProgram(program, event, detail, text, origins.get(program) ?? []);
  }
  if (!ended) trace.gaps.push("its trace was cut short");
}

function splitRecords(bytes: Buffer): string[] {
  if (isUtf8(bytes)) return bytes.toString().split("\0").slice(0, -1);
  const records: string[] = [];
  for (let start = 0, end = bytes.indexOf(0); end >= 0; start = end + 1, end = bytes.indexOf(0, start))
    records.push(decodeName(bytes.subarray(start, end)));
  return records;
}

function newProgram(file: string, executed: string, parent: TracedProgram | undefined): TracedProgram {
  return {
    file,
    executed,
    parent,
    args: [],
    cwd: "/",
    isScript: false,
    isHooked: false,
    usesEnviron: false,
    variables: { own: new Set(), tool: new Set() },
    facts: { own: new Set(), tool: new Set() },
    environmentWalks: { own: 0, tool: 0 },
    alteredCalls: new Set(),
    obstacle: undefined,
  };
}

function addToProgram(program: TracedProgram, event: string, detail: string, text: string, attempts: string[]): void {
  const [caller, fact] = [detail === "o" ? "own" : "tool", FACTS[event]] as const;
  if (fact) program.facts[caller].add(event === "t" && detail === "d" ? "date" : fact);
  else if (event === "v") program.variables[caller].add(text);
  else if (event === "e" || event === "f") program.environmentWalks[caller] += event === "e" ? 1 : -1;
  else if (event === "I") program.alteredCalls.add(text);
  else if (event === "i") program.cwd = text;
  else if (event === "L") Object.assign(program, { isHooked: true, usesEnviron: detail === "e" });
  else if (event === "g") {
    // A script's interpreter gets the script as its first argument, or as the second after an option from the `#!` line.
    const isEarly = program.args.length === 1 || program.args.length === 2;
    const script = isEarly && attempts.find((file) => path.resolve(file) === path.resolve(program.cwd, text));
    if (script) Object.assign(program, { executed: script, isScript: true });
    program.args.push(text);
  }
}
