import type { LibraryKind } from "../manifest/model.js";
import type { LinkAttribute } from "../scan/items.js";

/** A library as some code asks for it. */
export interface LibraryRequest {
  name: string;
  kind: LibraryKind | undefined;
  /** Whether `name` is the file's own. */
  verbatim: boolean;
  wholeArchive: boolean;
  /** False keeps a shared library that nothing refers to. */
  asNeeded: boolean;
  /** False leaves a static library out of a staticlib, for its user to link. */
  bundle: boolean;
  /** The name in the crate's `#[link]` that this one stands in for. */
  replaces?: string;
}

const KINDS: readonly string[] = ["dylib", "static", "framework", "raw-dylib"] satisfies LibraryKind[];

export function libraryRequest(name: string, kind?: string, modifiers: readonly string[] = []): LibraryRequest {
  return {
    name,
    kind: kind !== undefined && KINDS.includes(kind) ? (kind as LibraryKind) : undefined,
    verbatim: modifiers.includes("+verbatim"),
    wholeArchive: modifiers.includes("+whole-archive"),
    bundle: !modifiers.includes("-bundle"),
    asNeeded: !modifiers.includes("-as-needed"),
  };
}

export function requestFromAttribute({ name, kind, modifiers }: LinkAttribute): LibraryRequest {
  return libraryRequest(name, kind, modifiers);
}

/** Reads rustc's `-l` form: `[KIND[:MODIFIERS]=]NAME[:RENAME]`. */
export function requestFromFlag(text: string): LibraryRequest {
  const [, kind, modifiers, name = text, rename] = text.match(/^(?:([^:=]*)(?::([^=]*))?=)?([^:]*)(?::(.*))?$/s) ?? [];
  return { ...libraryRequest(rename ?? name, kind, modifiers?.split(",")), replaces: name };
}
