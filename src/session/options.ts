import type { AbiLevel, Workspace } from "../manifest/model.js";
import type { Selection } from "../resolve/selection.js";
import type { Instrumentation } from "../toolchain/instrumentation.js";
import type { PlanCache } from "./plan-cache.js";

/** Which workspace, and where its files go. Relative paths start at the working folder. */
export interface ProjectOptions {
  manifestPath?: string | undefined;
  targetDir?: string | undefined;
}

/** The API does not offer these parts of a selection. */
type Internal = "noRun" | "rustcArguments" | "crateTypes" | "processorCfg";

/** Each option is the command-line flag of that name. */
export interface BuildOptions extends ProjectOptions, Omit<Selection, "command" | Internal>, Instrumentation {
  target?: string | undefined;
  /** Several targets, which are built one after another. */
  targets?: string[] | undefined;
  /** Build the standard library from rust-src. */
  buildStd?: boolean | undefined;
  /** A negative number counts down from the number of processors. */
  jobs?: number | undefined;
  keepGoing?: boolean | undefined;
  locked?: boolean | undefined;
  offline?: boolean | undefined;
  /** False neither reads nor writes any cache, local or remote. */
  cache?: boolean | undefined;
  /** The address of a cache that speaks Bazel's HTTP or gRPC protocol. An empty one turns it off. */
  remoteCache?: string | undefined;
  remoteUpload?: boolean | undefined;
  /** The address of a Remote Execution API server. An empty one turns it off. */
  remoteExecutor?: string | undefined;
  remoteJobs?: number | undefined;
  /** Write a timeline of the build to `rabi-timings/rabi-timing.html` in the target folder. */
  timings?: boolean | undefined;
  abi?: AbiLevel | undefined;
  /** Build again from nothing, and name each action whose result differs. */
  verify?: boolean | undefined;
  /** Keeps the plan, so that the next call with the same options redoes only what a change has reached. */
  planCache?: PlanCache | undefined;
}

export interface SessionOptions extends BuildOptions, Pick<Selection, Internal> {
  /** Changes the loaded workspace for this command, and returns the features to turn on for it. */
  adapt?(workspace: Workspace, target: string | undefined): string[];
  /** Gives more flags for the Rust that is built for the target. It is called after `adapt`. */
  targetRustflags?(): string[];
  /** This is set by `install --debug`, whose profile depends on the compiler's release. */
  forDebugging?: boolean | undefined;
  /**
   * Whether the command needs every output's real bytes and digest, as an install and a cached test do. The engine may
   * otherwise leave a large linked file unread. For `test`, undefined leaves the choice to the manifest.
   */
  readsAllOutputs?: boolean | undefined;
  /** These are the words after `--` of `rabi clippy`. */
  lintArguments?: readonly string[] | undefined;
  /**
   * This is set for a build of the standard library, which needs none beneath it. It gets the dependencies, with
   * `fetch` or without.
   */
  asStandardLibrary?(workspace: Workspace, fetch: () => Promise<void>): Promise<void>;
}
