// The files that the user's own flags have rustc write in addition, such as the assembly of `--emit=asm`.

import path from "node:path";
import { entriesOf } from "../../base/files/observations.js";
import type { Unit } from "../../resolve/unit.js";
import { optionValues } from "../../toolchain/rustflags.js";

const EXTENSIONS: Record<string, string> = { asm: ".s", "llvm-ir": ".ll", "llvm-bc": ".bc", mir: ".mir", obj: ".o" };

/**
 * Gives the suffixes of the files that `--emit` asks for. A kind with a path of its own, as in `asm=out.s`, is written
 * there and is left out.
 */
export function emittedExtensions({ platform, extra }: Unit): string[] {
  return optionValues([...platform.rustflags, ...(extra?.requests ?? [])], "--emit").flatMap((list) =>
    list.split(",").flatMap((kind) => EXTENSIONS[kind] ?? []),
  );
}

export interface EmittedPlaces {
  /** rustc's output folder. */
  folder: string;
  stem: string;
  extensions: string[];
  /** The output folder that keeps them. */
  kept: string;
}

/** With several codegen units there is a file for each, under a name that only rustc knows. */
export function emittedMoves({ folder, stem, extensions, kept }: EmittedPlaces): [from: string, to: string][] {
  return entriesOf(folder)
    .filter(({ name }) => name.startsWith(`${stem}.`) && extensions.includes(path.extname(name)))
    .map(({ name }) => [path.join(folder, name), path.join(kept, name)]);
}
