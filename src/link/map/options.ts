// How a link is asked for a map.

import path from "node:path";
import type { BuildContext } from "../../compile/context.js";
import type { Unit } from "../../resolve/unit.js";
import { isBare } from "../../toolchain/cfg.js";
import type { Linker } from "../../toolchain/linker.js";
import { dialectOf } from "../dialect.js";
import type { AssembledLink } from "../link-inputs.js";
import { linkerWords } from "../link-line.js";
import { outputPath } from "../output-path.js";

/** Gives the values of an option, whether they are joined to it or are the next word. `pattern` has a group for a joined value. */
export function optionValuesIn(words: readonly string[], pattern: RegExp): string[] {
  return words.flatMap((word, at) => {
    const match = word.match(pattern);
    return match ? match[1] || words[at + 1] || [] : [];
  });
}

/** Gives the linker scripts that a line names. */
export function scriptNames(words: readonly string[]): string[] {
  return optionValuesIn(words, /^(?:-T(?!(?:text|data|bss|\w+-segment)(?:=|$))|--script(?:=|$))(.*)$/s);
}

export interface WantedMap {
  file: string;
  /** This is false where the user's flags ask for a map already. A linker writes only one. */
  isOwn: boolean;
  args: string[];
  /** The symbolic links that `args` need. */
  links: Record<string, string>;
}

/** The map is named as an output is, since GNU ld too gives a `%` in it a meaning. */
export function mapAt(context: BuildContext, { style }: Linker, file: string): WantedMap {
  const { word, links } = outputPath(context, file);
  return { file, isOwn: true, args: dialectOf(style).option(`-Map=${word}`), links };
}

/** A link that may overflow a memory region writes a map, since a failed link leaves nothing else to say what is large. */
export function mapForOverflow(
  context: BuildContext,
  { unit, linker, link, args }: { unit: Unit; linker: Linker; link: AssembledLink; args: string[] },
  file: string,
): WantedMap | undefined {
  if (!linker.style.startsWith("elf")) return undefined;
  const words = linkerWords([...link.args, ...args]);
  // A clang that the user has named may be zig, which refuses the option.
  const takesOption = !linker.isNamed || linker.family !== "clang";
  if (!takesOption || !(isBare(unit.platform) || scriptNames(words).length > 0)) return undefined;
  // Before release 17, lld reports each input section that does not fit, and gives up after twenty without a map.
  const unlimited = linker.isLld && linker.style === "elf-direct" ? ["--error-limit=0"] : [];
  const given = optionValuesIn(words, /^--?Map(?:=(.*))?$/s).at(-1);
  if (given !== undefined)
    return { file: path.resolve(context.workspace.root, given), isOwn: false, args: unlimited, links: {} };
  if (words.includes("-M") || words.includes("--print-map")) return undefined;
  const own = mapAt(context, linker, file);
  return { ...own, args: [...unlimited, ...own.args] };
}
