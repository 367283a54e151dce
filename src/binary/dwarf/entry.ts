/** One node of debug information, read from DWARF or from LLVM's metadata. Tags have DWARF's names. */
export interface DebugEntry {
  tag: string;
  parent?: DebugEntry;
  children: DebugEntry[];
  name?: string;
  linkageName?: string;
  type?: DebugEntry;
  /** The entry that this one completes. */
  origin?: DebugEntry;
  /** In bytes. */
  size?: number;
  align?: number;
  /** A base type's: "signed", "float" and so on. */
  encoding?: string;
  /** A member's, in bits. */
  offset?: number;
  /** Set for a bit-field. */
  width?: number;
  count?: number;
  value?: bigint;
  convention?: number;
  declaration?: boolean;
  external?: boolean;
  prototyped?: boolean;
  artificial?: boolean;
  public?: boolean;
  vector?: boolean;
  place?: { file: string; line: number };
}
