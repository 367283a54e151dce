/** What one run of an action read and made. Stored with marks in place of the checkout's folders. */
export interface ActionRecord {
  key: string;
  /** What the key was made from, to say what changed. Digests by name. */
  parts: KeyParts;
  found: DiscoveredState;
  /** By path. */
  outputs: Record<string, Output>;
  /** The roots whose path is in an output, each with a digest of that path: the result is right only there. */
  fixedRoots: Record<string, string>;
  sharing: Sharing;
  value: unknown;
  durationMs: number;
  /** When, in this target folder, the result was last made, restored or compared with its undeclared folder. */
  at: number;
}

/** Who else may be given a result. */
export type Sharing = "nobody" | "this machine" | "anybody";

export interface KeyParts {
  command: string;
  keyInputs: Record<string, string>;
  inputs: Record<string, string>;
}

/** Digests by path or by name. Of a variable, too, only a digest is kept: it may be a secret. */
export interface DiscoveredState {
  files: Record<string, string>;
  folders: Record<string, string>;
  packageFolders: Record<string, string>;
  programs: Record<string, string>;
  variables: Record<string, string>;
  relocatableVariables: Record<string, string>;
  undeclared?: { folder: string; digest: string };
  follows: readonly string[];
}

export type Output = { digest: string; executable?: true } | { link: string } | { folder: true };
