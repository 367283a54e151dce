// Tells flags, their values and operands apart, before yargs sees the words.

import type { Options } from "yargs";

export function optionNamed(name: string, flags: Record<string, Options>): Options | undefined {
  return Object.entries(flags).find(([long, { alias }]) => long === name || alias === name)?.[1];
}

/** Gives the index of `--`, or of the first word that is neither a flag nor a flag's value. */
export function firstOperand(args: readonly string[], flags: Record<string, Options>): number {
  for (let at = 0; at < args.length; at++) {
    const word = args[at] ?? "";
    if (word === "--" || !/^-./.test(word)) return at;
    const name = word.startsWith("--")
      ? word.slice(2)
      : detachValue(word, flags)
          .at(-1)
          ?.match(/^-\w*(\w)$/)?.[1];
    if (optionNamed(name ?? "", flags)?.requiresArg) at++;
  }
  return args.length;
}

/** Turns `-papp` into `-p=app`, since yargs would read it as four switches. */
export function detachValue(word: string, flags: Record<string, Options>): string[] {
  if (!/^-\w./.test(word)) return [word];
  const at = [...word].findIndex((letter) => optionNamed(letter, flags)?.requiresArg);
  if (at < 0 || at === word.length - 1) return [word];
  return [...(at > 1 ? [word.slice(0, at)] : []), `-${word[at]}=${word.slice(at + 1).replace(/^=/, "")}`];
}

export function dashed(name: string): string {
  return name.length === 1 ? `-${name}` : `--${name}`;
}
