import type { Diagnostic } from "./diagnostic.js";

/** How an action is shown: "Compiling" and "engine v1.2.0". */
export interface ActionLabel {
  verb: string;
  subject: string;
  /** A minor action is shown only with `--verbose`. */
  minor?: boolean;
}

/** One of rustc's JSON diagnostics. Fields that rabi does not read are passed on as they are. */
export interface RustcMessage {
  message: string;
  level: string;
  code: { code: string } | null;
  /** This text has colour codes. */
  rendered: string | null;
  spans: RustcSpan[];
  /** Notes and suggestions. */
  children?: RustcMessage[];
}

/** Lines and columns count from 1, and the last column is not included. */
export interface RustcSpan {
  file_name: string;
  line_start: number;
  line_end: number;
  column_start: number;
  column_end: number;
  is_primary: boolean;
  text: { text: string }[];
  suggested_replacement?: string | null;
  suggestion_applicability?: string | null;
}

/** The crate that a message or an artifact belongs to. */
export interface CrateDescription {
  packageName: string;
  /** It has the form of cargo's package ID specification. */
  packageId: string;
  manifestPath: string;
  targetName: string;
  targetKind: string;
  crateTypes: string[];
  root: string | undefined;
  edition: string;
  test: boolean;
  doctest: boolean;
  doc?: boolean;
  requiredFeatures?: string[];
}

/** The finished files of one crate. */
export interface Artifact {
  crate: CrateDescription;
  profile: { optLevel: string; debug: string; debugAssertions: boolean; overflowChecks: boolean; test: boolean };
  features: string[];
  files: string[];
  executable: string | undefined;
  /** Whether no tool had to run. */
  fresh: boolean;
}

export type BuildEvent =
  | { type: "status"; verb: string; text: string }
  /** A `passing` one is about this run alone, such as trouble with a cache, and not about the project. */
  | { type: "diagnostic"; diagnostic: Diagnostic; passing?: true }
  /** What `--explain` says of a choice that holds even when nothing runs. */
  | { type: "explanation"; text: string }
  | { type: "rustc-message"; crate: CrateDescription; message: RustcMessage }
  /** All that another tool printed, such as a C compiler's warnings. It may hold colour codes. */
  | { type: "tool-output"; text: string; failed: boolean; passing?: true }
  /** What a build script printed, when it ran. */
  | { type: "script-output"; packageTitle: string; text: string }
  /** This comes once the manifests are read. `crates` has the first target of each member. */
  | { type: "workspace"; root: string; crates: CrateDescription[] }
  | { type: "planned"; crates: number }
  | { type: "crate-finished" }
  /** This follows a build that reused a plan, and says how many of the rules and actions were worked out anew. */
  | { type: "replanned"; redone: number; total: number }
  | { type: "action-started"; id: string; label: ActionLabel; reason: string; commands: string[][] }
  | {
      type: "action-finished";
      id: string;
      label: ActionLabel;
      outcome: "ran" | "restored" | "fresh" | "failed";
      /** Why it was not fresh. */
      reason?: string | undefined;
      /** Why its result stays out of the caches. */
      unshared?: string | undefined;
    }
  /**
   * This says where an action ran, if there is a remote executor. `ms` is its whole time, of which the worker's command
   * took `workerMs`.
   */
  | { type: "action-placed"; id: string; label: ActionLabel; place: "worker"; ms: number; workerMs: number }
  | { type: "action-placed"; id: string; label: ActionLabel; place: "here"; reason: string }
  | { type: "artifact"; artifact: Artifact }
  | {
      type: "build-script";
      crate: CrateDescription;
      outDir: string;
      libraries: string[];
      searchPaths: string[];
      cfgs: string[];
      env: Record<string, string>;
    };

/** Gives the event as a build with nothing to do would emit it, or undefined if it tells of this run alone. */
export function asRepeated(event: BuildEvent): BuildEvent | undefined {
  switch (event.type) {
    case "status":
    case "replanned":
    case "script-output":
    case "action-started":
    case "action-placed":
      return undefined;
    case "action-finished":
      return { type: event.type, id: event.id, label: event.label, outcome: "fresh" };
    case "artifact":
      return { ...event, artifact: { ...event.artifact, fresh: true } };
    default:
      return "passing" in event ? undefined : event;
  }
}
