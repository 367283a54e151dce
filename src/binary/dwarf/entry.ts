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
  /** This is in bytes. */
  size?: number;
  align?: number;
  /** A base type has one, such as "signed" or "float". */
  encoding?: string;
  /** A member has one, in bits. */
  offset?: number;
  /** Only a bit-field has one. */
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
