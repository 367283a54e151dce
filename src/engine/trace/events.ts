// Reads what the programs in `tracer/` write. `tracer/protocol.h` has the same letters.

import path from "node:path";
import type { PathKind } from "../../base/files/observations.js";

export type PathUse = "read" | "lookup" | "list" | "write" | "update" | "append" | "make-folder" | "remove" | "execute";

export interface PathEvent {
  use: PathUse;
  /** Absolute, but as the tool spelt it. */
  path: string;
  /** What was there just before the call. */
  found: PathKind | "other";
  process: number;
}

/** A program that the preloaded library was loaded into. */
export interface TracedProgram {
  file: string;
  args: string[];
  cwd: string;
  process: number;
  /** Whether it can read any variable without asking for it by name. */
  usesEnviron: boolean;
  /** Whether it went on to become another program. */
  replaced: boolean;
}

/** Own code is the project's: a build script, a macro, a generator. */
export type Caller = "own" | "tool";

/** All that was seen of an action's commands. */
export interface Trace {
  /** In order. */
  paths: PathEvent[];
  programs: TracedProgram[];
  variables: Record<Caller, Set<string>>;
  /** How often the whole environment was read, other than to hand it on to a child. */
  environmentWalks: Record<Caller, number>;
  readsClock: boolean;
  ownCodeAskedFolder: boolean;
  /** The programs that asked for the machine's name and kernel. */
  askedMachine: string[];
  /** Why it is incomplete, if it is. */
  gaps: string[];
  /** The system's error number, if the program could not be started. */
  startError?: number;
}

const PATH_USES: Record<string, PathUse> = {
  r: "read",
  s: "lookup",
  l: "list",
  w: "write",
  u: "update",
  a: "append",
  m: "make-folder",
  d: "remove",
  x: "execute",
};
const FOUND: Record<string, PathEvent["found"]> = { n: "absent", f: "file", d: "folder" };

export const KERNEL_REFUSES = "this system does not let rabi trace tools";
const GAPS: Record<string, string> = {
  k: KERNEL_REFUSES,
  m: "it ran a program that rabi may not look into",
  n: "it used the network, or talked to a server",
  d: "it left a process running",
};

export function emptyTrace(...gaps: string[]): Trace {
  return {
    paths: [],
    programs: [],
    variables: { own: new Set(), tool: new Set() },
    environmentWalks: { own: 0, tool: 0 },
    readsClock: false,
    ownCodeAskedFolder: false,
    askedMachine: [],
    gaps,
  };
}

/** Adds one command's records to a trace. */
export function addRecords(trace: Trace, records: string): void {
  const running = new Map<number, TracedProgram>();
  /** By process: a program that was executed, and that the preloaded library has not yet reported from. */
  const silent = new Map<number, string>();
  const unseen = (file: string): void => {
    trace.gaps.push(`it ran ${path.basename(file)}, which is static or was given a cleared environment`);
  };
  let ended = false;
  for (const record of records.split("\0").slice(0, -1)) {
    const [event = "", detail = ""] = record;
    const space = record.indexOf(" ", 2);
    const [process, text] = [Number(record.slice(2, space)), record.slice(space + 1)];
    const caller = detail === "o" ? "own" : "tool";
    const use = PATH_USES[event];
    if (use && text.includes("\uFFFD")) trace.gaps.push("it used a path that is not UTF-8");
    else if (use) trace.paths.push({ use, path: text, found: FOUND[detail] ?? "other", process });
    if (use === "execute") {
      const [earlier, program] = [silent.get(process), running.get(process)];
      if (earlier) unseen(earlier);
      if (program) program.replaced = true;
      silent.set(process, text);
    } else if (event === "p") {
      const program = { file: text, args: [], cwd: "/", process, usesEnviron: detail === "e", replaced: false };
      running.set(process, program);
      trace.programs.push(program);
    } else if (event === "L") {
      silent.delete(process);
      Object.assign(running.get(process) ?? {}, { usesEnviron: detail === "e" });
    } else if (event === "g") running.get(process)?.args.push(text);
    else if (event === "i") Object.assign(running.get(process) ?? {}, { cwd: text });
    else if (event === "v") trace.variables[caller].add(text);
    else if (event === "e" || event === "f") trace.environmentWalks[caller] += event === "e" ? 1 : -1;
    else if (event === "t") trace.readsClock ||= detail !== "t";
    else if (event === "c") trace.ownCodeAskedFolder ||= detail === "o";
    else if (event === "h") trace.askedMachine.push(text);
    else if (event === "b") trace.gaps.push(GAPS[detail] ?? "it made system calls that rabi cannot follow");
    else if (event === "!") trace.startError = Number(text);
    else if (event === ".") ended = true;
  }
  for (const file of silent.values()) unseen(file);
  if (!ended) trace.gaps.push("its trace was cut short");
}
