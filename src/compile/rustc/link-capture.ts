import { readFileSync } from "node:fs";
import path from "node:path";
import { decodeText } from "../../base/files/decode.js";
import { entriesOf } from "../../base/files/observations.js";
import { statOf } from "../../base/files/stamp.js";
import type { LinkStyle } from "../../toolchain/target.js";

/**
 * Stands in for the linker. It saves its arguments and what rustc is about to delete, so that rabi can link later,
 * and again without a compile.
 *
 * rustc has a temporary folder for the link. Since 1.94 that lies in its output folder, and before that in `TMPDIR`, where
 * only the arguments tell its name. The system's `cp` is preferred, so that the user's `PATH` does not decide the result.
 */
export const SHIM = `#!/bin/sh
here=\${0%/*}
kept=$here/kept/$$
PATH=/usr/bin:/bin\${PATH:+:$PATH}
save() {
  cp -Rl "$1" "$2" 2>/dev/null || { rm -rf "$2" && cp -R "$1" "$2"; } || exit
}
temporary=
for word do
  case \${word%/*} in
    *"$here"/*) continue ;;
    */rustc${"[A-Za-z0-9]".repeat(6)}) folder=\${word%/*} ;;
    *) continue ;;
  esac
  case $folder in /[A-Z]*:/*) folder=\${folder#*:} ;; esac
  folder=/\${folder#*/}
  case $here in "$folder"/*) continue ;; esac
  if [ -f "$folder/symbols.o" ]; then temporary=$folder; break; fi
  if [ "\${folder%/*}" -ef "\${TMPDIR:-/tmp}" ]; then temporary=$folder; fi
done
printf '%s\\0' "$temporary" "$@" >"$kept.arguments" || exit
save "$here/raw" "$kept"
[ -z "$temporary" ] || save "$temporary" "$kept.temporary"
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
  const [temporary = "", ...given] = readFileSync(path.join(kept, saved.name), "utf8").split("\0").slice(0, -1);
  const folders = new Map([[raw, copies]]);
  if (temporary && isRustcsOwn(temporary)) folders.set(temporary, `${copies}.temporary`);
  const savedFileIn = (word: string): { at: number; copy: string } | undefined => {
    for (const [folder, copy] of folders) {
      const at = word.indexOf(folder + path.sep);
      if (at >= 0) return { at, copy: path.join(copy, word.slice(at + folder.length)) };
    }
    return undefined;
  };
  const words = given.flatMap((word) => {
    const file = word.startsWith("@") && savedFileIn(word);
    return file ? readResponseFile(file.copy) : word;
  });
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
      const file = savedFileIn(word);
      if (!file) return word;
      let destination = moved.get(file.copy);
      if (destination === undefined) {
        destination = path.join(objects, word.endsWith(".rcgu.o") ? `${moved.size}.o` : path.basename(file.copy));
        moved.set(file.copy, destination);
      }
      return word.slice(0, file.at) + destination;
    });
  return { words: line, moves: [...moved] };
}

/** A folder of the user's may have such a name too. rustc's is gone by now, unless `-C save-temps` has kept it. */
function isRustcsOwn(folder: string): boolean {
  return !statOf(folder) || statOf(path.join(folder, "symbols.o")) !== undefined;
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
