import path from "node:path";
import { RabiError } from "../../base/diagnostic.js";
import type { FileView } from "../../base/files/file-view.js";
import { ancestors, isInside } from "../../base/paths.js";

/** A folder of links that looks like a source tree, but for a few files with other text. The user's files stay as they are. */
export interface Mirror {
  folder: string;
  /** The real folder that it stands for. */
  top: string;
  files: Record<string, string>;
  links: Record<string, string>;
  toMirror(file: string): string;
  toReal(file: string): string;
}

export interface MirrorRequest {
  /** The new text, by real path. */
  replaced: ReadonlyMap<string, string>;
  /** How many folders a path in the source may climb with `../`. */
  climb: number;
}

export function mirrorOf(files: FileView, folder: string, cwd: string, { replaced, climb }: MirrorRequest): Mirror {
  const reached = [...replaced.keys()].map((file) => path.resolve(path.dirname(file), "../".repeat(climb)));
  const top = ancestors(cwd).find((above) => reached.every((place) => isInside(place, above))) ?? cwd;
  const toMirror = (file: string): string => (isInside(file, top) ? path.join(folder, path.relative(top, file)) : file);
  const toReal = (file: string): string =>
    isInside(file, folder) ? path.join(top, path.relative(folder, file)) : file;
  const opened = new Set([cwd, ...[...replaced.keys()].map(path.dirname)].flatMap(ancestors));
  const links: Record<string, string> = {};
  for (const real of [...opened].filter((above) => isInside(above, top))) {
    for (const entry of files.list(real)) {
      const file = path.join(real, entry.name);
      if (!opened.has(file) && !replaced.has(file)) links[toMirror(file)] = file;
    }
  }
  const texts = Object.fromEntries([...replaced].map(([file, text]) => [toMirror(file), text]));
  return { folder, top, files: texts, links, toMirror, toReal };
}

/** An absolute path in the source leads past the mirror, and the crate is then compiled without the changes. */
export function checkMirrorWasRead({ files, toReal }: Mirror, read: readonly string[]): void {
  const missed = Object.keys(files).find((file) => !read.includes(file));
  if (missed === undefined) return;
  throw new RabiError(`cannot bind the \`extern "Rust"\` items of ${toReal(missed)}`, {
    notes: ["the crate reaches that file by an absolute path, so rabi cannot show rustc a changed copy of it"],
    hint: "mark the definitions `#[unsafe(no_mangle)]`, under names that the C library does not have",
  });
}
