// What the scanner finds in Rust source. Plain data, so that it can be stored with a build's results.

/** Offsets into the scanned text. */
export interface Span {
  start: number;
  end: number;
}

export interface Item {
  /** Without `r#`. */
  name: string;
  /** The modules around it, from the crate's root. */
  module: string[];
  /** Whether it lies in a function's body, a `const` block or an `impl`, where no module path leads. */
  nested: boolean;
  nameSpan: Span;
  /** From its first attribute to its end. */
  span: Span;
  /** Its signature without spaces, by which `locate` tells it from a namesake under another `cfg`. */
  outline: string;
  threadLocal?: boolean;
}

export interface LinkAttribute {
  name: string;
  kind: string | undefined;
  /** Such as `+whole-archive`. */
  modifiers: string[];
  span: Span;
}

export interface ForeignItem extends Item {
  kind: "fn" | "static";
  /** Its `link_name`, else its name. */
  symbol: string;
  parameterNames: string[];
  variadic: boolean;
  /** Set for a function that the crate only casts to an address. `bare` has no arguments and no result. */
  addressOnly?: "bare" | "typed" | undefined;
}

export interface ExternBlock {
  /** "C" when none is written. */
  abi: string;
  links: LinkAttribute[];
  /** Its `wasm_import_module`: the host defines its items, whatever the link has under their names. */
  importModule?: string;
  items: ForeignItem[];
  span: Span;
}

export interface Definition extends Item {
  kind: "fn" | "static";
  /** Plain `pub` only. */
  public: boolean;
  /** Its unmangled symbol, if `no_mangle` or `export_name` gives it one. */
  symbol: string | undefined;
  /** "Rust" for a plain function and for a static. */
  abi: string;
  parameterNames: string[];
  /** Whether it has type or const parameters, `impl Trait` arguments included. */
  generic: boolean;
}

/** One leaf of a `use` tree. */
export interface Import {
  module: string[];
  public: boolean;
  /** A leading `::` is an empty first segment. */
  path: string[];
  /** The name that it binds; undefined for a glob. */
  name: string | undefined;
}

/** A function or a variable that is looked up by name while the program runs. */
export interface LoadedItem {
  symbol: string;
  /** The word to point at: the field that holds it, or else the symbol. */
  name: string;
  /** The struct that has that field. */
  table?: string | undefined;
  module: string[];
  /** The type of its address, as written. */
  type?: string;
  /** A place in the text where an item that names this type can be added. */
  opening: number;
  isFunction?: boolean;
  parameterNames?: string[];
  /** Why it cannot be compared, where it has no `type`. */
  obstacle?: string;
}

export interface Loads {
  items: LoadedItem[];
  /** The libraries that the crate names: files, paths, globs or bare names. */
  libraries: string[];
  looksInProcess: boolean;
}

export interface CrateItems {
  /** Whether the crate has `#![no_std]` and no `extern crate std`. */
  noStd: boolean;
  /** Which of the parts that `std` would supply the crate defines itself. */
  runtimeParts: ("panicHandler" | "personality")[];
  externBlocks: ExternBlock[];
  /** Free functions and statics, and any other function with an unmangled symbol. */
  definitions: Definition[];
  /** Undefined for a crate that loads no symbol. */
  loads?: Loads | undefined;
  /** The structs and unions with `repr(C)`, named fields and no generic parameters, with where each ends. */
  structs: { name: string; module: string[]; end: number }[];
  imports: Import[];
  modules: string[][];
  externCrates: { module: string[]; crate: string; name: string }[];
}
