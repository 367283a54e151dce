/** What one run of an action read and made. Stored with marks in place of the checkout's folders. */
export interface ActionRecord {
  key: string;
  /** What the key was made from, to say what changed. Digests by name. */
  parts: KeyParts;
  found: FoundInputs;
  /** By path. */
  outputs: Record<string, Output>;
  /** Set when an output holds the checkout's path: the result is then right for those folders alone. */
  pinnedTo?: string;
  value: unknown;
  durationMs: number;
}

export interface KeyParts {
  command: string;
  facts: Record<string, string>;
  inputs: Record<string, string>;
}

/** Digests by path or by name. Of a variable, too, only a digest is kept: it may be a secret. */
export interface FoundInputs {
  files: Record<string, string>;
  folders: Record<string, string>;
  packageFolders: Record<string, string>;
  variables: Record<string, string>;
  relocatableVariables: Record<string, string>;
  /** `touched` is a digest of the stamps of `files` when the folder was last compared. */
  suspected?: { folder: string; digest: string; touched: string };
}

export type Output = { digest: string; executable?: true } | { link: string } | { folder: true };
