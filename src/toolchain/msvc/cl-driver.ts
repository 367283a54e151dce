import path from "node:path";
import { findProgram } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import type { Host } from "../../base/host.js";
import { type CDriver, programIdentity } from "../c-compiler.js";
import type { Probes } from "../probes.js";
import { type MsvcToolset, msvcFolders, msvcVariables } from "./toolset.js";

/** A C compiler that takes the options of Microsoft's. */
export interface ClDriver extends Omit<CDriver, "family"> {
  family: "cl" | "clang-cl";
  /** What it needs to find its headers. The identity stands for them. */
  env: Record<string, string>;
  headerFolders: string[];
  /** A clang with its usual options, for the same target and headers. It does what `cl.exe` cannot. */
  clang: CDriver | undefined;
}

export type AnyDriver = CDriver | ClDriver;

/** Variables that `cl.exe` reads, or that lead clang to Microsoft's headers. */
export const CL_VARIABLES = ["INCLUDE", "EXTERNAL_INCLUDE", "CL", "_CL_"];

export function isCl(driver: AnyDriver): driver is ClDriver {
  return driver.family === "cl" || driver.family === "clang-cl";
}

/** As clang and the `cc` crate do, this goes by the name. In `sccache cl`, that is the second word. */
export function clFamily(command: readonly string[]): ClDriver["family"] | undefined {
  const names = command.filter((word) => !word.startsWith("-")).map((word) => path.basename(word).toLowerCase());
  if (command.includes("--driver-mode=cl") || names.some((name) => /(^|-)clang-cl(-[\d.]+)?(\.exe)?$/.test(name)))
    return "clang-cl";
  return names.some((name) => /^cl(\.exe)?$/.test(name)) ? "cl" : undefined;
}

interface ClSearch {
  host: Host;
  probes: Probes;
  toolset: MsvcToolset | undefined;
  /** What makes clang compile for the target. */
  targetFlags: string[];
  /** Identifies `command` as a clang. Without a command, it identifies the usual clang. */
  clang(command?: [string, ...string[]]): Promise<CDriver | undefined>;
}

export async function identifyCl(
  search: ClSearch,
  [program, ...given]: [string, ...string[]],
  family: ClDriver["family"],
): Promise<ClDriver> {
  const { host, probes, toolset } = search;
  const inner = given.flatMap((word) =>
    /^[-/]/.test(word) && !host.files.isFile(word) ? [] : (findProgram(host, word) ?? []),
  );
  const tools = [program, ...inner];
  const env = msvcVariables(host, toolset);
  // `cl.exe` has no option for its version, and says it at every start.
  const args = family === "cl" ? given.slice(0, inner.length) : [...given, "--version"];
  const result = await probes.ask({ program, args, env, watch: tools });
  const version = (family === "cl" ? result.stderr : result.stdout).match(/^.*\d+\.\d+.*$/m)?.[0].trim();
  if (!version) {
    throw new RabiError(`\`${program}\` does not tell its version, and ended with ${result.ending}`, {
      notes: [result.stderr.trim()].filter(Boolean),
      hint: "repair the installation, or name another compiler in `CC`",
    });
  }
  const headerFolders = msvcFolders(host, toolset, "INCLUDE");
  const own = [
    ...given.slice(0, inner.length),
    ...(family === "clang-cl" ? search.targetFlags : []),
    ...given.slice(inner.length),
  ];
  const identity = shortDigest([version, own, tools.map((tool) => programIdentity(host, tool)), headerFolders]);
  const clang = await search.clang(family === "clang-cl" ? [inner.at(-1) ?? program, "--driver-mode=gcc"] : undefined);
  return { program, args: own, family, version, identity, env, headerFolders, clang };
}
