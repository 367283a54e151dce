// Fits a new project to the compiler that will build it. The templates are written for the newest.

import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { ancestors } from "../base/paths.js";
import { loadConfig } from "../manifest/config/config.js";
import { findRust, isAtLeast } from "../toolchain/find-rust.js";
import { Probes } from "../toolchain/probes.js";
import type { ProjectFiles } from "./template.js";

/** What a compiler can read. */
export interface Dialect {
  newestEdition: string;
  /** Whether it knows `unsafe extern` and `#[unsafe(...)]`. */
  marksUnsafe: boolean;
}

const NEWEST: Dialect = { newestEdition: "2024", marksUnsafe: true };

/** Asks the compiler that a build in `folder` would use. If none is installed yet, the newest is assumed. */
export async function dialectFor(host: Host, folder: string): Promise<Dialect> {
  const there = { ...host, cwd: ancestors(folder).find((place) => host.files.isFolder(place)) ?? host.cwd };
  try {
    const rust = await findRust(there, loadConfig(there), new Probes(there));
    return { newestEdition: isAtLeast(rust, 85) ? "2024" : "2021", marksUnsafe: isAtLeast(rust, 82) };
  } catch (error) {
    if (error instanceof RabiError) return NEWEST;
    throw error;
  }
}

/** Rewrites a template's files for a Rust older than 1.82. */
export function withoutUnsafeMarks(files: ProjectFiles): ProjectFiles {
  const older = (text: string): string =>
    text.replaceAll("unsafe(no_mangle)", "no_mangle").replaceAll('unsafe extern "C" {', 'extern "C" {');
  return new Map([...files].map(([file, text]) => [file, file.endsWith(".rs") ? older(text) : text]));
}
