// Node hides two things that its process was given: open descriptors, which it marks to be closed in children, and an
// ignored SIGHUP, which it resets. Both are recovered here, as far as the system shows them.

import { fstatSync, lstatSync, readdirSync, readlinkSync } from "node:fs";
import type { Environment } from "../base/host.js";
import { procFile } from "../process/proc.js";

/** Gives what each descriptor of a process, but the standard streams, refers to. The map is empty without Linux's `/proc`. */
export function openDescriptors(pid: number | "self" = "self"): Map<number, string> {
  const targets = new Map<number, string>();
  for (const name of orElse(() => readdirSync(`/proc/${pid}/fd`), [])) {
    const target = Number(name) > 2 && orElse(() => readlinkSync(`/proc/${pid}/fd/${name}`), "");
    if (target) targets.set(Number(name), target);
  }
  return targets;
}

/** Gives the descriptors that were open at rabi's start, without those that Node made for itself. */
export function inheritedDescriptors(atStart: ReadonlyMap<number, string>): number[] {
  const ofParent = new Set(openDescriptors(process.ppid).values());
  // The mode of a descriptor's link says whether it reads or writes.
  const endsOf = (pipe: string): number[] =>
    [...atStart].flatMap(([at, target]) => (target === pipe ? lstatSync(`/proc/self/fd/${at}`).mode : []));
  // Node holds both ends of each of its own pipes. It also holds both ends of make's jobserver, but so does the parent.
  const hasBothEnds = (target: string): boolean =>
    target.startsWith("pipe:") && new Set(endsOf(target)).size > 1 && !ofParent.has(target);
  return [...atStart]
    .filter(([, target]) => !target.startsWith("anon_inode:") && !hasBothEnds(target))
    .map(([descriptor]) => descriptor);
}

/** `nohup` leaves no standard stream on a terminal, and a build without one has no reason to end with it. */
export function hasNoTerminal(): boolean {
  const { isatty } = process.getBuiltinModule("node:tty");
  return process.platform !== "win32" && ![0, 1, 2].some(isatty);
}

/** Whether there is a positive sign of `nohup`: the shell names it, the parent ignores SIGHUP, or the input is its stand-in. */
export function isUnderNohup(env: Environment): boolean {
  const field = (file: string, name: string): string =>
    procFile(file).match(new RegExp(`^${name}:\\s*(\\w+)`, "m"))?.[1] ?? "";
  const isOdd = (digits: string): boolean => /[13579bdf]$/.test(digits);
  return (
    hasNoTerminal() &&
    (/(^|\/)nohup$/.test(env._ ?? "") ||
      isOdd(field(`${process.ppid}/status`, "SigIgn")) ||
      // In the place of a terminal, it opens `/dev/null` for writing only.
      (fstatSync(0).isCharacterDevice() && isOdd(field("self/fdinfo/0", "flags"))))
  );
}

function orElse<Value>(read: () => Value, fallback: Value): Value {
  try {
    return read();
  } catch {
    return fallback;
  }
}
