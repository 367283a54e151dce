// The tracer's programs are shipped as source, and built once with the user's own compiler.

import { accessSync, constants, mkdirSync, readFileSync, renameSync } from "node:fs";
import path from "node:path";
import { readChecksummed, writeChecksummed } from "../../base/checksummed-json.js";
import { allEnded } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { digestOf, shortDigest } from "../../base/digest.js";
import { statOf } from "../../base/files/stamp.js";
import type { Host } from "../../base/host.js";
import { packageRoot } from "../../base/package-root.js";
import { findProgram } from "../../base/process.js";
import { runCommand } from "../../base/run-command.js";
import { temporaryName } from "../../base/write-file.js";

export interface Helpers {
  supervisor: string;
  preload: string;
  launcher: string;
  forkServer: string;
}

const SOURCES = [
  "protocol.h",
  "supervisor.c",
  "discard.h",
  "discard.c",
  "preload.c",
  "jobs.h",
  "jobs.c",
  "launcher.c",
  "fork-server.c",
];
const FORMAT = "rabi tracer 1";
const FLAGS: Record<keyof Helpers, string[]> = {
  supervisor: ["supervisor.c", "discard.c"],
  launcher: ["launcher.c", "jobs.c"],
  forkServer: ["-shared", "-fPIC", "fork-server.c", "jobs.c", "-ldl"],
  // Else the compiler turns loops back into calls of the very functions that the library replaces.
  preload: ["-shared", "-fPIC", "-fno-builtin", "-fno-delete-null-pointer-checks", "preload.c", "-ldl"],
};

/** Finds the helpers in one of `places`, or builds them in the first that can hold them. A text says why not. */
export async function findHelpers(host: Host, places: readonly string[]): Promise<Helpers | string> {
  const source = path.join(packageRoot(), "tracer");
  const libc = statOf("/etc/ld.so.cache") ? "glibc" : "other";
  const name = `tracer-${shortDigest([process.arch, libc, SOURCES.map((file) => readFileSync(path.join(source, file), "utf8"))])}`;
  // The loader splits `LD_PRELOAD` at spaces and colons.
  const folders = places.filter((place) => !/[\s:]/.test(place)).map((place) => path.join(place, name));
  const built = folders.find(isIntact);
  if (built) return helpersIn(built);

  const compiler = ["cc", "gcc", "clang", "/usr/bin/cc"].map((program) => findProgram(host, program)).find(Boolean);
  if (!compiler) return "there is no C compiler to build rabi's tracer with";
  let trouble = "there is no folder to build rabi's tracer in";
  for (const folder of folders) {
    try {
      await build(host, compiler, source, folder);
      return helpersIn(folder);
    } catch (error) {
      host.signal.throwIfAborted();
      if (error instanceof RabiError) trouble = `rabi's tracer could not be built: ${error.message}`;
    }
  }
  return trouble;
}

function helpersIn(folder: string): Helpers {
  return {
    supervisor: path.join(folder, "supervisor"),
    preload: path.join(folder, "preload.so"),
    launcher: path.join(folder, "launcher"),
    forkServer: path.join(folder, "fork-server.so"),
  };
}

function digestIn(folder: string): string {
  return Object.values(helpersIn(folder))
    .map((file) => digestOf(readFileSync(file)))
    .join();
}

function isIntact(folder: string): boolean {
  try {
    accessSync(helpersIn(folder).supervisor, constants.X_OK);
    return readChecksummed(path.join(folder, "digest"), FORMAT) === digestIn(folder);
  } catch {
    return false;
  }
}

async function build(host: Host, compiler: string, cwd: string, folder: string): Promise<void> {
  mkdirSync(folder, { recursive: true });
  accessSync(folder, constants.W_OK);
  const compile = async (helper: keyof Helpers): Promise<void> => {
    const file = helpersIn(folder)[helper];
    const temporary = temporaryName(file);
    const result = await runCommand(host, {
      program: compiler,
      args: ["-O1", "-U_FORTIFY_SOURCE", "-o", temporary, ...FLAGS[helper]],
      cwd,
    });
    if (!result.succeeded) throw new RabiError(result.stderr.match(/error: (.*)/)?.[1] ?? result.ending);
    renameSync(temporary, file);
  };
  await allEnded((Object.keys(FLAGS) as (keyof Helpers)[]).map(compile));
  // Fails on a file system that allows no programs.
  accessSync(helpersIn(folder).supervisor, constants.X_OK);
  writeChecksummed(path.join(folder, "digest"), FORMAT, digestIn(folder));
}
