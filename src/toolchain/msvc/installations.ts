// Where Visual Studio and the Windows SDK are installed, as their installers have recorded it.

import path from "node:path";
import { findProgram } from "../../base/command.js";
import type { Host } from "../../base/host.js";
import type { Probes } from "../probes.js";
import { compareVersions } from "../versions.js";

export interface MsvcInstallations {
  /** The folders of Visual Studio 2017 and later, and of its Build Tools; the newest first. */
  studios: string[];
  /** The folder of the SDK for Windows 10 and later. */
  kits: string | undefined;
}

const KITS_KEY = String.raw`HKLM\SOFTWARE\Microsoft\Windows Kits\Installed Roots`;

export async function findMsvcInstallations(host: Host, probes: Probes): Promise<MsvcInstallations> {
  const programs = host.env["ProgramFiles(x86)"] ?? host.env.ProgramFiles;
  const studios = programs ? await askVswhere(host, probes, programs) : [];
  const isWanted = studios.length > 0 || host.env.VSINSTALLDIR !== undefined;
  const usual = programs && path.join(programs, "Windows Kits", "10");
  const kits = isWanted ? [await askRegistry(host, probes, usual), usual] : [];
  return { studios, kits: kits.find((folder) => folder && host.files.isFolder(folder)) };
}

/** The installer puts this program in a fixed place, for other tools to ask. */
async function askVswhere(host: Host, probes: Probes, programs: string): Promise<string[]> {
  const program = findProgram(host, path.join(programs, "Microsoft Visual Studio", "Installer", "vswhere.exe"));
  if (!program) return [];
  const { ProgramData: data } = host.env;
  const records = data && path.join(data, "Microsoft", "VisualStudio", "Packages", "_Instances");
  const { stdout } = await probes.ask({
    program,
    args: ["-products", "*", "-prerelease", "-format", "text", "-utf8", "-nologo"],
    watch: records ? host.files.list(records).map(({ name }) => path.join(records, name, "state.json")) : [],
  });
  const studios = stdout.split(/\r?\n\r?\n/).flatMap((record) => {
    const field = (name: string): string | undefined => record.match(new RegExp(`^${name}: (.*)$`, "m"))?.[1];
    const folder = field("installationPath");
    return folder ? [{ folder, version: field("installationVersion") ?? "0" }] : [];
  });
  return studios.sort((a, b) => compareVersions(b.version, a.version)).map(({ folder }) => folder);
}

async function askRegistry(host: Host, probes: Probes, usual: string | undefined): Promise<string | undefined> {
  const program = host.env.SystemRoot && findProgram(host, path.join(host.env.SystemRoot, "System32", "reg.exe"));
  if (!program) return undefined;
  const args = ["query", KITS_KEY, "/v", "KitsRoot10", "/reg:32"];
  const { stdout } = await probes.ask({ program, args, watch: usual ? [usual] : [] });
  return stdout.match(/KitsRoot10\s+REG_SZ\s+(.*\S)/)?.[1];
}
