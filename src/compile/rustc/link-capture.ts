import { readFileSync } from "node:fs";
import path from "node:path";
import { entriesOf } from "../../base/files/observations.js";
import { decodeText } from "../../base/text.js";
import type { LinkStyle } from "../../toolchain/target.js";

/**
 * Stands in for the linker. It saves its arguments and what rustc is about to delete, so that rabi can link later,
 * and again without a compile.
 */
export const SHIM = `#!/bin/sh
here=\${0%/*}
kept=$here/kept/$$
printf '%s\\0' "$@" >"$kept.arguments" || exit
command -p cp -Rl "$here/raw" "$kept" 2>/dev/null && exit
command -p rm -rf "$kept" && command -p cp -R "$here/raw" "$kept"
`;

/** The places that the shim works with, all in one folder. */
export interface CapturePlaces {
  shim: string;
  /** rustc's output folder. */
  raw: string;
  kept: string;
  /** Where the files of the link line end up. */
  objects: string;
}

export function capturePlaces(folder: string): CapturePlaces {
  const [shim = "", raw = "", kept = "", objects = ""] = ["capture", "raw", "kept", "objects"].map((name) =>
    path.join(folder, name),
  );
  return { shim, raw, kept, objects };
}

/**
 * The link line that rustc asked for, less its output. The files it names are to move to `objects`, under names without
 * rustc's random parts, so that the same code gives the same line.
 */
export function capturedLinkLine({
  raw,
  kept,
  objects,
}: CapturePlaces): { words: string[]; moves: [from: string, to: string][] } | undefined {
  const saved = entriesOf(kept).find((entry) => entry.name.endsWith(".arguments"));
  if (!saved) return undefined;
  const copies = path.join(kept, path.basename(saved.name, ".arguments"));
  const copyOf = (file: string): string => path.join(copies, path.relative(raw, file));
  const words = readFileSync(path.join(kept, saved.name), "utf8")
    .split("\0")
    .slice(0, -1)
    .flatMap((word) => (word.startsWith(`@${raw}`) ? readResponseFile(copyOf(word.slice(1))) : word));
  const output = words.findLastIndex((word, at) => word === "-o" && words[at + 1]?.startsWith(raw));
  if (output >= 0) words.splice(output, 2);
  // Some distributions have rustc give a library its temporary name as a soname.
  const namesOutput = (word: string, at: number): boolean =>
    /^(\/OUT:|\/IMPLIB:|(-Wl,)?(--out-implib=|-soname=.*-[0-9a-f]{16}\.))/.test(
      word === "-Xlinker" ? (words[at + 1] ?? "") : word,
    );

  const moved = new Map<string, string>();
  const line = words
    .filter((word, at) => !namesOutput(word, at))
    .map((word) => {
      const at = word.indexOf(raw + path.sep);
      if (at < 0) return word;
      const file = word.slice(at);
      let destination = moved.get(file);
      if (destination === undefined) {
        destination = path.join(objects, file.endsWith(".rcgu.o") ? `${moved.size}.o` : path.basename(file));
        moved.set(file, destination);
      }
      return word.slice(0, at) + destination;
    });
  return { words: line, moves: [...moved].map(([file, destination]) => [copyOf(file), destination]) };
}

/** The name by which rustc knows each kind of link line. */
export const RUSTC_FLAVORS: Record<LinkStyle, string> = {
  elf: "gcc",
  "elf-direct": "ld",
  mingw: "gcc",
  darwin: "gcc",
  msvc: "lld-link",
  wasm: "wasm-ld",
};

/** rustc writes one argument a line: in quotes and UTF-16 for Microsoft's linkers, else with backslashes. */
function readResponseFile(file: string): string[] {
  const text = decodeText(readFileSync(file));
  return text
    .split("\n")
    .slice(0, -1)
    .map((line) => (/^".*"$/.test(line) ? line.slice(1, -1).replaceAll('\\"', '"') : line.replace(/\\(.)/g, "$1")));
}
