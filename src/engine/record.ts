/** What one run of an action read and made. `freshness.ts` says when it holds. It is stored with placeholders for the path roots. */
export interface ActionRecord {
  key: string;
  /** The digests that the key was made from. They serve to say what changed. */
  parts: KeyParts;
  found: InputStates;
  /** The outputs by path: the declared ones, all that lies in those, and side outputs. */
  outputs: Record<string, Output>;
  /** The roots whose path is in an output, each with a digest of that path: the result is right only there. */
  fixedRoots: Record<string, string>;
  sharing: Sharing;
  value: unknown;
  durationMs: number;
  /** It is set if the record is kept only to say why its action runs again. */
  staleBecause?: string;
}

/** A record with its form in the state and in the cache: JSON, with marks for the checkout's folders. */
export interface StoredRecord {
  record: ActionRecord;
  json: string;
}

/** Who else may be given a result. */
export type Sharing = "nobody" | "this machine" | "anybody";

export interface KeyParts {
  command: string;
  keyInputs: Record<string, string>;
  inputs: Record<string, string>;
}

/** The inputs that only running an action can reveal, by kind. */
export interface InputNames {
  /** Files that were read. */
  files?: readonly string[];
  /** Paths that were asked about, whether or not anything was there, and the programs and libraries of tools. */
  lookups?: readonly string[];
  /** Folders whose names were read. */
  listings?: readonly string[];
  /** Everything below these folders counts, but for other builds' output and version control. */
  folders?: readonly string[];
  /** Like `folders`, but nested packages are left out too. */
  packageFolders?: readonly string[];
  /** Programs, each by the name that was looked up in `PATH`. */
  programs?: readonly string[];
  /** The files that a tool read from one of the policy's `toolFolders`. */
  toolFiles?: readonly string[];
  /** The paths whose permissions count. */
  modes?: readonly string[];
  /** The files whose executable bit counts. */
  executables?: readonly string[];
  /** For these paths it counts whether they are symbolic links, and with which text. */
  links?: readonly string[];
  /** Environment variables, as the first command got them. A name may also be `ALL_VARIABLES` or one of `SYSTEM_FACTS`. */
  variables?: readonly string[];
  /** Like `variables`, where a path root in the value counts only if it is in an output. */
  relocatableVariables?: readonly string[];
  /** Like `relocatableVariables`, but compared only before a result is taken from a cache. */
  sharedVariables?: readonly string[];
}

export type InputKind = keyof InputNames;

/**
 * For each input, a digest of how it was. An environment variable's value is never kept itself, since it may be a
 * secret.
 */
export type InputStates = { [Kind in InputKind]?: Record<string, string> };

/** A file that was not read has a name in the place of its `digest`, and its record is right in no other folder. */
export type Output = { digest: string; executable?: true } | { link: string } | { folder: true };
