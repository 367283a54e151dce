// The API. Each function is the command of its name, and each option the flag of its name.

import path from "node:path";
import { type AbiOptions as AbiFlags, type AbiReport, inspectBoundary } from "./api/abi.js";
import { type BuildResult, buildWorkspace } from "./api/build.js";
import { checkOptions, knownOptions } from "./api/check-options.js";
import { type EmitOptions as EmitFlags, type EmitResult, emitCode } from "./api/emit.js";
import { type InstallOptions as InstallFlags, type InstallResult, installWorkspace } from "./api/install.js";
import { type LayoutOptions as LayoutFlags, layoutOfType, type TypeLayout } from "./api/layout.js";
import { describeProducts, type Sbom } from "./api/sbom.js";
import { measureSizes, type SizeReport } from "./api/size.js";
import { RabiError } from "./base/diagnostic.js";
import { copyEnvironment } from "./base/environment.js";
import type { BuildEvent } from "./base/events.js";
import { FileView } from "./base/files/file-view.js";
import type { Environment, Host } from "./base/host.js";
import { inWords } from "./session/failures.js";
import type { BuildOptions as BuildFlags } from "./session/options.js";
import { PlanCache } from "./session/plan-cache.js";

export type {
  AbiChange,
  AbiCoverage,
  CallFinding,
  CallsReport,
  SideReport,
  SymbolReport,
  SymbolStatus,
} from "./api/abi.js";
export type { EmitKind } from "./api/emit.js";
export type { InstalledFile, InstalledKind } from "./api/install.js";
export type { ByteRange, FieldLayout, VariantLayout } from "./api/layout.js";
export type { SbomComponent, SbomProperty } from "./api/sbom.js";
export type { CrateSize, FileSize, Footprint, ProductSize, RegionSize, SectionSize, SymbolSize } from "./api/size.js";
export type { Diagnostic, Label, Position, Suggestion } from "./base/diagnostic.js";
export type { ActionLabel, Artifact, CrateDescription, RustcMessage } from "./base/events.js";
export type { AbiReport, BuildEvent, BuildResult, EmitResult, InstallResult, Sbom, SizeReport, TypeLayout };
export { PlanCache, RabiError };

/** How a call meets its surroundings. It prints nothing, and never ends the process. */
export interface CallOptions {
  /** The working folder is the process's by default. */
  cwd?: string | undefined;
  /** This is the whole environment, which is the process's by default. */
  env?: Environment | undefined;
  /** Settings of cargo's configuration as `KEY=VALUE`, or files of them. */
  config?: string[] | undefined;
  /** Stops every tool, after which the call rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
  /** Later releases may add types of event. If this throws, the call stops and rejects with what was thrown. */
  onEvent?: ((event: BuildEvent) => void) | undefined;
}

type Options<Flags> = Omit<Flags, "doc" | "noDeps"> & CallOptions & { release?: boolean | undefined };
export type BuildOptions = Options<BuildFlags>;
export type InstallOptions = Options<InstallFlags>;
export type AbiOptions = Options<AbiFlags>;
export type EmitOptions = Options<EmitFlags>;
export type LayoutOptions = Options<LayoutFlags>;

/** Rejects with a `RabiError` when the build fails, as all of these do. */
export function build(options: BuildOptions = {}): Promise<BuildResult> {
  return call(options, (host, flags) => buildWorkspace(host, "build", flags));
}

export function check(options: BuildOptions = {}): Promise<BuildResult> {
  return call(options, (host, flags) => buildWorkspace(host, "check", flags));
}

export function install(options: InstallOptions): Promise<InstallResult> {
  return call(options, installWorkspace, ["prefix"]);
}

/** A mismatch or a breaking change is part of the report, and no reason to reject. */
export function abi(options: AbiOptions = {}): Promise<AbiReport> {
  return call(options, inspectBoundary);
}

export function emit(options: EmitOptions): Promise<EmitResult> {
  return call(options, emitCode, ["kind"]);
}

export function layout(options: LayoutOptions): Promise<TypeLayout> {
  return call(options, layoutOfType, ["type"]);
}

export function size(options: BuildOptions = {}): Promise<SizeReport> {
  return call(options, measureSizes);
}

export function sbom(options: BuildOptions = {}): Promise<Sbom> {
  return call(options, describeProducts);
}

async function call<Given extends Pick<BuildOptions, keyof CallOptions | "release" | "profile">, Result>(
  options: Given,
  work: (host: Host, flags: Given) => Promise<Result>,
  required: string[] = [],
): Promise<Result> {
  checkOptions(options ?? {}, required);
  const { cwd = ".", env = process.env, signal, onEvent, release, profile = release ? "release" : undefined } = options;
  if (release && profile !== "release")
    throw new RabiError(`\`release\` excludes the profile \`${profile}\``, { hint: "keep one" });
  const files = new FileView();
  const folder = files.realPath(path.resolve(cwd));
  if (!files.isFolder(folder)) throw new RabiError(`there is no folder ${folder}`, { hint: "check the option `cwd`" });

  const stop = new AbortController();
  const follow = (): void => stop.abort(signal?.reason);
  const emit = (event: BuildEvent): void => {
    try {
      onEvent?.(event);
    } catch (error) {
      stop.abort(error);
    }
  };
  signal?.throwIfAborted();
  signal?.addEventListener("abort", follow);
  try {
    const host = { cwd: folder, env: copyEnvironment(env), files, signal: stop.signal, emit, config: options.config };
    const result = await work(host, { ...knownOptions(host, options), profile });
    stop.signal.throwIfAborted();
    return result;
  } catch (error) {
    throw stop.signal.aborted ? stop.signal.reason : inWords(error);
  } finally {
    signal?.removeEventListener("abort", follow);
  }
}
