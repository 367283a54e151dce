import type { InferredOptionTypes, Options } from "yargs";
import type { Console } from "./console.js";
import type { Exit } from "./terminal.js";

export interface CommandSpec<Flags extends Record<string, Options> = Record<string, Options>> {
  name: string;
  aliases?: string[];
  describe: string;
  /** Operands are the words that are not flags. The help shows them as `usage`, and `words` are the first one's choices. */
  operands?: { usage: string; least: number; most: number; words?: readonly string[] };
  /** With `late`, the words after `--` are handed to a program. With `early`, so are all from the first operand on. */
  passesOn?: "early" | "late";
  flags: Flags;
  run(console: Console, given: Given<Flags>): Promise<Exit>;
}

export interface Given<Flags extends Record<string, Options>> {
  flags: InferredOptionTypes<Flags>;
  operands: string[];
  /** These words are for the program, exactly as they were given. */
  passedOn: string[];
}

export function defineCommand<Flags extends Record<string, Options>>(spec: CommandSpec<Flags>): CommandSpec {
  return spec as unknown as CommandSpec;
}
