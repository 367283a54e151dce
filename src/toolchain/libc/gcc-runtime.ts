// gcc's start files and helpers, which a C library for Linux borrows if it comes without them.

import path from "node:path";
import { findProgram } from "../../base/command.js";
import { gnuTriple, type TargetSearch } from "../target.js";
import type { LibrarySearch } from "./model.js";

/** These parts of gcc's runtime call nothing of the C library that they were built for. */
export const PORTABLE_GCC_FILE = /^(crt(begin|end)\w?\.o|libgcc\.a)$/;

/** These folders change when a runtime for another processor is installed. */
const GCC_FOLDERS = ["/usr/lib/gcc", "/usr/lib/gcc-cross"];

/** The folder with the runtime for glibc on the target's processor, and a compiler for that system. */
export interface GccRuntime {
  folder: string;
  program: string;
  args: string[];
}

/** Gives GNU's name for the system that is like `triple`, but has glibc. */
export function withGlibc(triple: string): string {
  return gnuTriple(triple).replace("musl", "gnu");
}

/** Finds this machine's gcc, if the target differs from this machine only in its C library. */
export function hostsGcc({ host, rust, target }: TargetSearch): string | undefined {
  if (withGlibc(rust.hostTriple) !== withGlibc(target.triple)) return undefined;
  return findProgram(host, "cc") ?? findProgram(host, "gcc");
}

export async function findGccRuntime(search: LibrarySearch): Promise<GccRuntime | undefined> {
  const { host, probes, target } = search;
  const gcc = hostsGcc(search);
  const program = gcc ?? search.clang();
  if (!program) return undefined;
  const args = gcc ? [] : [`--target=${withGlibc(target.triple)}`];
  const { stdout } = await probes.ask({ program, args: [...args, "-print-file-name=crtbegin.o"], watch: GCC_FOLDERS });
  const file = stdout.trim();
  return path.isAbsolute(file) ? { folder: path.dirname(host.files.realPath(file)), program, args } : undefined;
}
