// The tracer's programs are shipped as source, and built with the user's own compiler. A built pair is used only while
// it is of today's sources, has the content that it was built with, and still starts.

import { accessSync, constants, mkdirSync, readdirSync, readFileSync, renameSync } from "node:fs";
import path from "node:path";
import { startupFolder } from "../base/cache-root.js";
import { readChecksummed, writeChecksummed } from "../base/checksummed-json.js";
import { allEnded } from "../base/collections.js";
import type { Command, ProcessResult } from "../base/command.js";
import { findProgram } from "../base/command.js";
import { RabiError } from "../base/diagnostic.js";
import { digestOf, shortDigest } from "../base/digest.js";
import { statOf } from "../base/files/stamp.js";
import type { Host } from "../base/host.js";
import { packageRoot } from "../base/package-root.js";
import { remove, temporaryName } from "../base/write-file.js";
import { type RunOptions, runTool } from "./run.js";

export interface Helpers {
  supervisor: string;
  preload: string;
  /** Why this machine does not let them trace. A remote worker still may. */
  refusal?: string | undefined;
}

const FORMAT = "rabi tracer 2";
const SOURCES = {
  supervisor: ["supervisor.c", "calls.c", "paths.c", "proc.c", "sockets.c", "threads.c", "discard.c"],
  // Without these flags, the compiler would turn loops into calls of the very functions that the library replaces, or
  // call its runtime.
  preload: "preload.c -shared -fPIC -nostdlib -fno-builtin -fno-stack-protector -fno-delete-null-pointer-checks".split(
    " ",
  ),
};

/**
 * Finds the helpers, or builds them in the first folder that can hold them. Gives the reason as a string if there are
 * none.
 */
export async function findHelpers(host: Host, stateFolder: string): Promise<Helpers | string> {
  if (!["x64", "arm64"].includes(process.arch)) return "rabi traces tools only on x86-64 and ARM64";
  const source = path.join(packageRoot(), "tracer");
  const texts = readdirSync(source)
    .filter((file) => /\.[ch]$/.test(file))
    .map((file) => readFileSync(path.join(source, file), "utf8"));
  const name = `tracer-${shortDigest([process.arch, statOf("/etc/ld.so.cache") ? "glibc" : "other", texts])}`;
  // The loader splits `LD_PRELOAD` at spaces and colons.
  const folders = [path.join(packageRoot(), "dist"), startupFolder(host), stateFolder]
    .filter((place) => !/[\s:]/.test(place))
    .map((place) => path.join(place, name));
  let trouble =
    "rabi's tracer has no folder that can be written, allows programs, and has no space or colon in its path";
  for (const mustBuild of [false, true]) {
    for (const folder of mustBuild ? folders : folders.filter(isIntact)) {
      try {
        if (mustBuild) await build(host, source, folder);
        return await tryOut(host, helpersIn(folder), stateFolder);
      } catch (error) {
        host.signal.throwIfAborted();
        if (mustBuild && error instanceof RabiError) trouble = `rabi's tracer could not be built: ${error.message}`;
      }
    }
  }
  return trouble;
}

/** Runs a command under the supervisor, and gives the records that `tracer/protocol.h` describes. */
export async function runSupervised(
  host: Host,
  { supervisor }: Helpers,
  stateFolder: string,
  command: Command,
  options: RunOptions = {},
): Promise<{ result: ProcessResult; records: Buffer }> {
  const file = temporaryName(path.join(stateFolder, "trace"));
  try {
    const args = [file, command.program, ...command.args];
    const result = await runTool(host, { ...command, program: supervisor, args }, options);
    return { result, records: statOf(file) ? readFileSync(file) : Buffer.alloc(0) };
  } finally {
    remove(file);
  }
}

/** Traces a program that does nothing, and throws if the helpers are at fault. */
async function tryOut(host: Host, helpers: Helpers, stateFolder: string): Promise<Helpers> {
  mkdirSync(stateFolder, { recursive: true });
  const command = { program: helpers.supervisor, args: [], cwd: "/", env: { LD_PRELOAD: helpers.preload } };
  const { result, records } = await runSupervised(host, helpers, stateFolder, command);
  const said = result.stderr.trim().split("\n")[0];
  // Without arguments, the supervisor exits with 2.
  if (result.ending !== "exit status 2") throw new RabiError(`it does not start (${said || result.ending})`);
  const text = `\0${records}`;
  const cutShort = text.includes("\0.-") ? undefined : `no trace can be written in ${stateFolder}`;
  const refusal = text.match(/\0b.\d+ ([^\0]*)/)?.[1] ?? cutShort;
  if (!refusal && !text.includes("\0L")) throw new RabiError(`its library does not load (${said})`);
  return { ...helpers, refusal };
}

function helpersIn(folder: string): Helpers {
  return { supervisor: path.join(folder, "supervisor"), preload: path.join(folder, "preload.so") };
}

function digestIn(folder: string): string {
  const { supervisor, preload } = helpersIn(folder);
  return [supervisor, preload].map((file) => digestOf(readFileSync(file))).join();
}

function isIntact(folder: string): boolean {
  try {
    return readChecksummed(path.join(folder, "digest"), FORMAT) === digestIn(folder);
  } catch {
    return false;
  }
}

async function build(host: Host, cwd: string, folder: string): Promise<void> {
  const program = ["cc", "gcc", "clang", "/usr/bin/cc"].map((name) => findProgram(host, name)).find(Boolean);
  if (!program) throw new RabiError("there is no C compiler");
  mkdirSync(folder, { recursive: true });
  accessSync(folder, constants.W_OK);
  const compile = async (helper: keyof typeof SOURCES): Promise<void> => {
    const file = helpersIn(folder)[helper];
    const temporary = temporaryName(file);
    const args = ["-std=gnu11", "-O1", "-U_FORTIFY_SOURCE", "-o", temporary, ...SOURCES[helper]];
    const result = await runTool(host, { program, args, cwd });
    if (!result.succeeded) throw new RabiError(result.stderr.match(/error: (.*)/)?.[1] ?? result.ending);
    renameSync(temporary, file);
  };
  await allEnded([compile("supervisor"), compile("preload")]);
  // This fails on a file system that allows no programs.
  accessSync(helpersIn(folder).supervisor, constants.X_OK);
  writeChecksummed(path.join(folder, "digest"), FORMAT, digestIn(folder));
}
