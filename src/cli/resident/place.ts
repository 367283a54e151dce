// Decides whether a command may go to a resident process, and to which. Tools become that process's children, so it
// must have been started in the very same circumstances as the user's own.

import { lstatSync, mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { cacheRoot, startupFolder, xdgFolder } from "../../base/cache-root.js";
import { shortDigest } from "../../base/digest.js";
import { linkTargetOf } from "../../base/files/observations.js";
import { stampOf, statOf } from "../../base/files/stamp.js";
import type { Environment } from "../../base/host.js";
import type { CommandLine } from "../../noop/entry.js";
import { procFile, statusOf } from "../../process/proc.js";

const BUILDING = /^(b|build|rustc|c|check|clippy|r|run|t|test|bench|d|doc|abi)$/;
/** All that Node, its libraries and the loader take from the environment. A command brings its own for everything else. */
const PROCESS_VARIABLES =
  /^(HOME|TMPDIR|TMP|TEMP|TZ|LANG|LC_\w+|XDG_CACHE_HOME|RABI_CACHE_DIR|(NODE|LD|SSL|OPENSSL|GRPC)_\w+)$/;
/** What CI services set, and what a build script is given. */
const UNATTENDED = ["CI", "TF_BUILD", "TEAMCITY_VERSION", "JENKINS_URL", "CODEBUILD_BUILD_ID", "CARGO_MAKEFLAGS"];
/** Such a path means something else in every process. */
const OWN_DESCRIPTOR = /\/dev\/(std(in|out|err)|fd\/|tty\b)|\/proc\/(thread-)?self\b/;
const INHERITED_STATUS = /^(Umask|Uid|Gid|Groups|Cap\w+|Seccomp\w*|Cpus_allowed|Mems_allowed):.*/gm;
/** The most bytes of a socket's path, which leaves room for a temporary name. */
const LONGEST_PATH = 96;

/** Gives undefined where the command is to run in the user's own process. */
export function residentSocketFor(commandLine: CommandLine): string | undefined {
  const { args, env, cwd, program } = commandLine;
  const isWanted = env.RABI_RESIDENT ? env.RABI_RESIDENT === "1" : !UNATTENDED.some((name) => env[name]);
  const command = args.find((word) => !/^[-+]/.test(word)) ?? "";
  if (process.platform !== "linux" || !isWanted || !BUILDING.test(command) || args.includes("--no-cache"))
    return undefined;
  if ([...args, ...Object.values(env)].some((word = "") => OWN_DESCRIPTOR.test(word))) return undefined;
  const circumstances = processCircumstances();
  if (!circumstances) return undefined;
  const rabi = [stampOf(statOf(program)), process.execPath, process.version, process.execArgv];
  const base = xdgFolder(commandLine, "XDG_RUNTIME_DIR") ?? xdgFolder(commandLine, "TMPDIR") ?? "/tmp";
  try {
    const name = shortDigest([cwd, cacheRoot(commandLine), rabi, processEnvironment(env), circumstances]);
    const socket = path.join(base, `rabi-${process.getuid?.()}`, name);
    return Buffer.byteLength(socket) > LONGEST_PATH ? undefined : socket;
  } catch {
    // The user has no home folder, which the command itself reports.
    return undefined;
  }
}

export function processEnvironment(env: Environment): Environment {
  return Object.fromEntries(
    Object.entries(env)
      .filter(([name]) => PROCESS_VARIABLES.test(name))
      .sort(),
  );
}

/** Makes the socket's folder, and says whether this user alone can reach into it. */
export function hasPrivateFolder(socket: string): boolean {
  const folder = path.dirname(socket);
  try {
    if (!statOf(folder, lstatSync)) mkdirSync(folder, { mode: 0o700 });
  } catch {
    // Another process was quicker, or nothing can be made there.
  }
  const stats = statOf(folder, lstatSync);
  return stats?.isDirectory() === true && stats.uid === process.getuid?.() && (stats.mode & 0o077) === 0;
}

/** A single build in a folder leaves no process behind. Only a second one shows that somebody is at work there. */
export function hasBuiltHere(commandLine: CommandLine): boolean {
  return statOf(markerOf(commandLine)) !== undefined;
}

export function noteBuiltHere(commandLine: CommandLine): void {
  try {
    writeFileSync(markerOf(commandLine), "");
  } catch {
    // Without a cache folder nothing was built.
  }
}

function markerOf(commandLine: CommandLine): string {
  return path.join(startupFolder(commandLine), shortDigest(["built", commandLine.cwd]));
}

/**
 * Gives what a child inherits. It gives undefined without /proc, under a tracer, which would wait for the resident
 * process, and in a sandbox, whose rules cannot be read.
 */
function processCircumstances(): unknown[] | undefined {
  const status = procFile("self/status");
  if (status === "" || /^(TracerPid|NoNewPrivs):\s*[1-9]/m.test(status)) return undefined;
  const { niceness, schedulingPolicy } = statusOf("self") ?? {};
  // Not every kernel has all of these.
  const files = ["limits", "cgroup", "personality", "oom_score_adj", "attr/current"];
  const namespaces = ["mnt", "pid", "net", "user", "uts", "ipc", "time"];
  return [
    status.match(INHERITED_STATUS),
    niceness,
    schedulingPolicy,
    files.map((name) => procFile(`self/${name}`)),
    namespaces.map((name) => linkTargetOf(`/proc/self/ns/${name}`)),
    statOf("/")?.ino,
  ];
}
