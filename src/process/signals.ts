// Each tool leads a session of its own, so no signal from the terminal reaches it. rabi passes signals on instead.

import { spawn, spawnSync } from "node:child_process";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { reachable, unique } from "../base/collections.js";
import { wholeEnvironment } from "../base/environment.js";
import type { Environment } from "../base/host.js";
import { livingProcesses, type ProcessStatus, variableIn } from "./proc.js";

/** A tool has this long to clean up after a signal, and is then killed. */
export const GRACE_MS = 5000;
const POLL_MS = 20;

/** As the reason of an abort, this names the signal that the running tools get. */
export class Interrupted extends Error {
  constructor(readonly signal: NodeJS.Signals) {
    super(signal);
  }
}

/** Signals a process, or with a negative id a process group, and says whether it was there. */
function sendSignal(id: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(id, signal);
  } catch {
    return false;
  }
}

/**
 * Signals a tool's process group, and waits until all that the tool started has ended. Gives false if it had to be
 * killed.
 */
export async function stopTool(
  env: Environment,
  pid: number,
  signal: NodeJS.Signals,
  graceMs = GRACE_MS,
): Promise<boolean> {
  if (process.platform === "win32") {
    // Windows has no groups to signal, and a compiler's children would outlive it and keep its files open.
    const taskkill = path.join(wholeEnvironment(env).SystemRoot ?? "C:\\Windows", "System32", "taskkill.exe");
    spawnSync(taskkill, ["/pid", String(pid), "/T", "/F"], { stdio: "ignore" });
    return false;
  }
  const signalled = new Set<number>();
  const deadline = performance.now() + graceMs;
  for (let groups = groupsOf([pid]); groups.length > 0; groups = groupsOf([pid])) {
    if (performance.now() > deadline) {
      for (const group of groups) sendSignal(-group, "SIGKILL");
      return false;
    }
    // ninja passes the signal on to its other groups, so those get it from here only if they outlast the first.
    for (const group of groups.includes(pid) ? [pid] : groups) {
      if (!signalled.has(group)) sendSignal(-group, signal);
      signalled.add(group);
    }
    await sleep(POLL_MS);
  }
  return true;
}

/** A program with a time limit gets this environment variable, by which even the daemons that it starts can be found. */
export const TREE_MARK = "RABI_PROCESS_TREE";
/** Such a program has this long to end by itself once its time is up. */
const TIMEOUT_GRACE_MS = 1000;

/** Ends a session's leader and all that it started, even processes that have left its session or lost their parent. */
export async function endTree(env: Environment, leader: number, mark: string): Promise<void> {
  if (!livingProcesses()) return void (await stopTool(env, leader, "SIGTERM", TIMEOUT_GRACE_MS));
  const known = new Set<string>();
  const identityOf = ({ pid, startTime }: ProcessStatus): string => `${pid} ${startTime}`;
  const isOfTree = (one: ProcessStatus): boolean =>
    one.session === leader || known.has(identityOf(one)) || variableIn(one.pid, TREE_MARK) === mark;
  const living = (): ProcessStatus[] => {
    const all = livingProcesses() ?? [];
    const tree = reachable(all.filter(isOfTree), ({ pid }) => all.filter(({ parent }) => parent === pid));
    for (const one of tree) known.add(identityOf(one));
    return tree;
  };
  for (const { pid } of living()) sendSignal(pid, "SIGTERM");
  const killAt = performance.now() + TIMEOUT_GRACE_MS;
  // A process that cannot be killed, such as one of another user, is given up in the end.
  for (let tree = living(), kills = 0; tree.length > 0 && kills < GRACE_MS / POLL_MS; tree = living()) {
    if (performance.now() > killAt) {
      for (const { pid } of tree) sendSignal(pid, "SIGKILL");
      kills++;
    }
    await sleep(POLL_MS);
  }
}

/** The tools that one command is running, which Ctrl-Z pauses together. */
export class RunningTools {
  readonly #leaders = new Set<number>();
  /** While the tools are paused, this holds what lets them go on. */
  #resumers: (() => void)[] | undefined;

  /** Counts a tool as running until the result is called. */
  add(pid: number): () => void {
    this.#leaders.add(pid);
    this.#resumers?.push(pause([pid]));
    return () => void this.#leaders.delete(pid);
  }

  pause(): void {
    this.#resumers ??= [pause([...this.#leaders])];
  }

  resume(): void {
    for (const resume of this.#resumers ?? []) resume();
    this.#resumers = undefined;
  }
}

/** This shell continues the groups when its input closes, so they do not stay paused if rabi is killed meanwhile. */
const CONTINUE_AT_END_OF_INPUT = 'read _; kill -s CONT -- "$@"';

function pause(leaders: readonly number[]): () => void {
  // The kernel discards SIGTSTP for a group that has no shell in its session. A second look finds groups that the first missed.
  const stopAll = (): number[] => groupsOf(leaders).filter((group) => sendSignal(-group, "SIGSTOP"));
  const groups = unique([...stopAll(), ...stopAll()]);
  const args = ["-c", CONTINUE_AT_END_OF_INPUT, "sh", ...groups.map((group) => `-${group}`)];
  const guard = spawn("/bin/sh", args, { stdio: ["pipe", "ignore", "ignore"], detached: true }).on("error", () => {});
  return () => {
    guard.kill("SIGKILL");
    for (const group of groups) sendSignal(-group, "SIGCONT");
  };
}

/**
 * Gives the live process groups in the sessions of these leaders. Without Linux's `/proc`, only their own groups are
 * known.
 */
function groupsOf(leaders: readonly number[]): number[] {
  const all = livingProcesses();
  if (!all) return leaders.filter((pid) => sendSignal(-pid, 0));
  return unique(all.flatMap(({ group, session }) => (leaders.includes(session) ? group : [])));
}
