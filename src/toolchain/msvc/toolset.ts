// Which of Microsoft's compilers serves a target. The choice is that of the `cc` crate and of rustc, so that the
// workspace's C, the C of build scripts and the link all take the same one.

import path from "node:path";
import { unique } from "../../base/collections.js";
import { findProgram } from "../../base/command.js";
import { decodeText } from "../../base/files/decode.js";
import type { Host } from "../../base/host.js";
import { findVersioned } from "../c-compiler.js";
import type { RustToolchain } from "../rust-toolchain.js";
import { compareVersions } from "../versions.js";

export interface MsvcToolset {
  /** This folder holds `cl.exe`, `link.exe` and `lib.exe`. */
  folder: string;
  /** What a developer prompt would put before `PATH`, `INCLUDE` and `LIB`. The lists are empty inside such a prompt. */
  programs: string[];
  headers: string[];
  libraries: string[];
}

const ARCHITECTURES: Record<string, string> = {
  x86_64: "x64",
  i586: "x86",
  i686: "x86",
  aarch64: "arm64",
  arm64ec: "arm64",
  thumbv7a: "arm",
};

/** The processors whose programs each kind of machine runs, the quickest first. */
const RUNNABLE: Record<string, string[]> = { x86: ["X86"], x64: ["X64", "X86"], arm64: ["ARM64", "X64", "X86"] };

function architectureOf(triple: string): string | undefined {
  return ARCHITECTURES[triple.split("-")[0] ?? ""];
}

/** Finds the developer prompt's toolset if it is for this processor, else the newest Visual Studio's, else the path's. */
export function findToolset(host: Host, rust: RustToolchain, triple: string): MsvcToolset | undefined {
  const { env } = host;
  const target = architectureOf(triple);
  if (!rust.msvc || !target || !triple.endsWith("-msvc")) return undefined;
  const cl = findProgram(host, "cl.exe");
  // The compiler's folder is named after the processor that it compiles for.
  const named = cl && path.basename(path.dirname(cl)).match(/^(x64|x86|arm|arm64)$/i)?.[0];
  const fits = (env.VSCMD_ARG_TGT_ARCH ?? named ?? target).toLowerCase() === target;
  const onPath = cl && fits ? { folder: path.dirname(cl), programs: [], headers: [], libraries: [] } : undefined;
  const isPrompt = (env.VCINSTALLDIR ?? env.VSTEL_MSBuildProjectFullPath) !== undefined;
  if (isPrompt && onPath) return onPath;
  for (const studio of [...(isPrompt && env.VSINSTALLDIR ? [env.VSINSTALLDIR] : []), ...rust.msvc.studios]) {
    const toolset = toolsetIn(host, rust, studio, triple, target);
    if (toolset) return toolset;
  }
  return onPath;
}

function toolsetIn(
  host: Host,
  rust: RustToolchain,
  studio: string,
  triple: string,
  target: string,
): MsvcToolset | undefined {
  const version = toolsVersion(host, studio);
  if (!version) return undefined;
  const top = path.join(studio, "VC", "Tools", "MSVC", version);
  const own = architectureOf(rust.hostTriple) ?? "x86";
  const runner = RUNNABLE[own]?.find((name) =>
    host.files.isFile(path.join(top, "bin", `Host${name}`, target, "cl.exe")),
  );
  if (!runner) return undefined;
  const folder = path.join(top, "bin", `Host${runner}`, target);
  const lib = path.join(top, "lib", host.env.VSCMD_ARG_VCVARS_SPECTRE === "spectre" ? "spectre" : "");
  const sdk = windowsSdk(host, rust.msvc?.kits, own, target);
  const existing = (folders: string[]): string[] => unique(folders).filter((one) => host.files.isFolder(one));
  return {
    folder,
    // A compiler for another processor loads DLLs from the folder of the native one.
    programs: existing([folder, path.join(folder, "..", runner.toLowerCase()), ...sdk.programs]),
    headers: existing([path.join(top, "include"), path.join(top, "atlmfc", "include"), ...sdk.headers]),
    libraries: existing([
      ...(triple.startsWith("arm64ec") ? [path.join(lib, "arm64ec")] : []),
      path.join(lib, target),
      path.join(top, "atlmfc", "lib", target),
      ...sdk.libraries,
    ]),
  };
}

/** Chooses among the versions of the tools, of which several may be installed side by side. */
function toolsVersion({ env, files }: Host, studio: string): string | undefined {
  if (env.VCToolsVersion) return env.VCToolsVersion;
  const [build, tools] = [path.join(studio, "VC", "Auxiliary", "Build"), path.join(studio, "VC", "Tools", "MSVC")];
  const names = files.list(build).map(({ name }) => name);
  const record =
    names.find((name) => name === "Microsoft.VCToolsVersion.default.txt") ??
    newest(names.filter((name) => /^Microsoft\.VCToolsVersion\.v.*\.default\.txt$/.test(name)));
  const bytes = record && files.read(path.join(build, record));
  if (bytes) return decodeText(bytes).trim();
  return newest(files.list(tools).flatMap(({ name }) => (files.isFolder(path.join(tools, name, "bin")) ? [name] : [])));
}

/** A release may have the C runtime without the rest, so each is looked for by itself. */
function windowsSdk(
  { env, files }: Host,
  kits: string | undefined,
  own: string,
  target: string,
): Omit<MsvcToolset, "folder"> {
  const releaseWith = (...file: string[]): [root: string, version: string] | undefined => {
    const names = kits ? files.list(path.join(kits, "Lib")).map(({ name }) => name) : [];
    const version = newest(names.filter((name) => files.stat(path.join(kits ?? "", "Lib", name, ...file))));
    return kits && version ? [kits, version] : undefined;
  };
  const chosen: [string, string] | undefined =
    env.WindowsSdkDir && env.WindowsSDKVersion
      ? [env.WindowsSdkDir, env.WindowsSDKVersion.replace(/\\$/, "")]
      : undefined;
  const runtime = releaseWith("ucrt") ?? chosen;
  const system = chosen ?? releaseWith("um", target, "kernel32.lib");
  const below = (release: [string, string] | undefined, kind: string, ...parts: string[]): string[] =>
    release ? [path.join(release[0], kind, release[1], ...parts)] : [];
  return {
    programs: [...below(runtime, "bin", own), ...below(system, "bin", own)],
    headers: [
      ...below(runtime, "Include", "ucrt"),
      ...["um", "cppwinrt", "winrt", "shared"].flatMap((part) => below(system, "Include", part)),
    ],
    libraries: [...below(runtime, "Lib", "ucrt", target), ...below(system, "Lib", "um", target)],
  };
}

function newest(names: readonly string[]): string | undefined {
  return names.toSorted(compareVersions).at(-1);
}

/** Gives the folders of `INCLUDE` or `LIB`: the toolset's, then the user's. */
export function msvcFolders(host: Host, toolset: MsvcToolset | undefined, name: "INCLUDE" | "LIB"): string[] {
  const own = (name === "LIB" ? toolset?.libraries : toolset?.headers) ?? [];
  return unique([...own, ...(host.env[name]?.split(";").filter(Boolean) ?? [])]);
}

/** Gives the environment variables that the toolset's programs need outside a developer prompt. */
export function msvcVariables(host: Host, toolset: MsvcToolset | undefined): Record<string, string> {
  if (!toolset || toolset.programs.length === 0) return {};
  return {
    PATH: [...toolset.programs, host.env.PATH].filter(Boolean).join(path.delimiter),
    INCLUDE: msvcFolders(host, toolset, "INCLUDE").join(";"),
    LIB: msvcFolders(host, toolset, "LIB").join(";"),
  };
}

/** Finds `cl`, `link` or `lib`, with or without its suffix. The path is not searched, since Git for Windows has another `link`. */
export function msvcTool(host: Host, toolset: MsvcToolset | undefined, name: string): string | undefined {
  const plain = name.match(/^(cl|link|lib)(\.exe)?$/i)?.[1];
  return plain && toolset && findProgram(host, path.join(toolset.folder, `${plain.toLowerCase()}.exe`));
}

/** Finds one of LLVM's programs on the path, or else among those that Visual Studio can install. */
export function llvmProgram(host: Host, rust: RustToolchain, name: string): string | undefined {
  const own = { x64: "x64", arm64: "ARM64" }[architectureOf(rust.hostTriple) ?? ""] ?? "";
  const bundled = (rust.msvc?.studios ?? []).map((studio) =>
    path.join(studio, "VC", "Tools", "LLVM", own, "bin", `${name}.exe`),
  );
  return findVersioned(host, name) ?? bundled.map((file) => findProgram(host, file)).find(Boolean);
}
