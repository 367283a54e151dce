import path from "node:path";
import { type BuildResult, buildWorkspace } from "./api/build.js";
import type { BuildOptions } from "./api/options.js";
import type { BuildEvent } from "./base/events.js";
import { FileView } from "./base/file-view.js";
import type { Environment, Host } from "./base/host.js";

export { type Diagnostic, type Label, type Position, RabiError } from "./base/diagnostic.js";
export type { ActionLabel, Artifact, CrateDescription, RustcMessage } from "./base/events.js";
export type { BuildEvent, BuildOptions, BuildResult };

/** How a call meets its surroundings. It prints nothing, and never ends the process. */
export interface CallOptions {
  /** By default the process's. */
  cwd?: string;
  /** The whole environment; by default the process's. */
  env?: Environment;
  /** Stops every tool, after which the call rejects with the signal's reason. */
  signal?: AbortSignal;
  onEvent?(event: BuildEvent): void;
}

/** As `rabi build`. Rejects with a `RabiError` when the build fails. */
export async function build(options: BuildOptions & CallOptions = {}): Promise<BuildResult> {
  return buildWorkspace(hostFor(options), "build", options);
}

/** As `rabi check`. */
export async function check(options: BuildOptions & CallOptions = {}): Promise<BuildResult> {
  return buildWorkspace(hostFor(options), "check", options);
}

function hostFor({ cwd = ".", env = process.env, signal, onEvent }: CallOptions): Host {
  const files = new FileView();
  const stop = signal ?? new AbortController().signal;
  return {
    cwd: files.realPath(path.resolve(cwd)),
    env: { ...env },
    files,
    signal: stop,
    emit: (event) => onEvent?.(event),
  };
}
