// Where the DWARF of a linked ELF file lies, by the conventions that gdb follows.

import path from "node:path";
import type { FileView } from "../base/files/file-view.js";
import { ancestors } from "../base/paths.js";
import type { Cursor } from "./cursor.js";
import { Elf, isElf } from "./elf.js";

export interface DebugFiles {
  main: Buffer;
  /** What dwz has moved out of it, for several files to share. */
  supplement: Buffer | undefined;
}

/** Takes the file itself if it has DWARF, else the one that its build ID or its debug link names. */
export function debugFilesOf(files: FileView, file: string, bytes: Buffer): DebugFiles | undefined {
  const elf = new Elf(bytes);
  const real = files.realPath(file);
  // A package of debug symbols may be installed, or unpacked into the same tree as the library.
  const roots = ancestors(path.dirname(real));
  const stores = roots.map((root) => path.join(root, "usr/lib/debug"));
  const find = (id: string | undefined, candidates: readonly string[]): { file: string; bytes: Buffer } | undefined => {
    const byId = id ? stores.map((store) => path.join(store, ".build-id", id.slice(0, 2), `${id.slice(2)}.debug`)) : [];
    for (const candidate of [...byId, ...candidates].filter((one) => files.isFile(one))) {
      const content = files.read(candidate);
      if (content && isElf(content) && buildIdOf(new Elf(content)) === id) return { file: candidate, bytes: content };
    }
    return undefined;
  };

  const linked = sectionOf(elf, ".gnu_debuglink")?.text();
  const near = [
    path.dirname(real),
    path.join(path.dirname(real), ".debug"),
    path.join("/usr/lib/debug", path.dirname(real)),
  ];
  const main = sectionOf(elf, ".debug_info")
    ? { file: real, bytes }
    : find(buildIdOf(elf), linked ? near.map((folder) => path.join(folder, linked)) : []);
  if (!main) return undefined;
  const link = sectionOf(new Elf(main.bytes), ".gnu_debugaltlink");
  if (!link) return { main: main.bytes, supplement: undefined };
  const name = link.text();
  const places = path.isAbsolute(name)
    ? roots.map((root) => path.join(root, name))
    : [path.resolve(path.dirname(files.realPath(main.file)), name)];
  return { main: main.bytes, supplement: find(link.bytes.toString("hex", link.at), places)?.bytes };
}

function sectionOf(elf: Elf, wanted: string): Cursor | undefined {
  const section = elf.sections.find(({ name }) => name === wanted);
  return section && elf.file.from(section.offset).part(section.size);
}

function buildIdOf(elf: Elf): string | undefined {
  // The note has three words and the name "GNU" before the ID.
  return sectionOf(elf, ".note.gnu.build-id")?.bytes.toString("hex", 16);
}
