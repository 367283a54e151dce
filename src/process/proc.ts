// Reads what Linux's `/proc` says of processes. Where it cannot be read, each function gives an empty answer.

import { readdirSync, readFileSync } from "node:fs";

export interface ProcessStatus {
  pid: number;
  isZombie: boolean;
  parent: number;
  group: number;
  session: number;
  /** The group that has the process's terminal, or -1 if there is no terminal. */
  foregroundGroup: number;
  niceness: string;
  schedulingPolicy: string;
  /** This tells the process from a later one that gets its id. */
  startTime: string;
}

export function procFile(name: string): string {
  try {
    return readFileSync(`/proc/${name}`, "latin1");
  } catch {
    return "";
  }
}

export function statusOf(pid: number | "self"): ProcessStatus | undefined {
  const text = procFile(`${pid}/stat`);
  if (text === "") return undefined;
  // The fields have their numbers from proc(5). The second is the program's name, which may hold spaces and parentheses.
  const afterName = text.replace(/^.*\) /s, "").split(" ");
  const field = (number: number): string => afterName[number - 3] ?? "";
  return {
    pid: Number.parseInt(text, 10),
    isZombie: field(3) === "Z",
    parent: Number(field(4)),
    group: Number(field(5)),
    session: Number(field(6)),
    foregroundGroup: Number(field(8)),
    niceness: field(19),
    startTime: field(22),
    schedulingPolicy: field(41),
  };
}

/** Gives the processes that have not ended, or undefined if `/proc` is missing or shows an outer PID namespace. */
export function livingProcesses(): ProcessStatus[] | undefined {
  if (statusOf("self")?.pid !== process.pid) return undefined;
  const all = readdirSync("/proc").flatMap((name) => (/^\d/.test(name) && statusOf(Number(name))) || []);
  return all.filter(({ isZombie }) => !isZombie);
}

/** Gives the value that an environment variable had when a process started its program. */
export function variableIn(pid: number, name: string): string | undefined {
  const entries = procFile(`${pid}/environ`).split("\0");
  return entries.find((entry) => entry.startsWith(`${name}=`))?.slice(name.length + 1);
}

/** Gives the values that an environment variable has in the processes above this one. */
export function valuesInAncestors(name: string): string[] {
  const pids: number[] = [];
  for (let pid = process.ppid; pid > 1; pid = statusOf(pid)?.parent ?? 0) pids.push(pid);
  return pids.flatMap((pid) => variableIn(pid, name) ?? []);
}
