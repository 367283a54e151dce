import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { warn } from "../base/host.js";
import { readCommandSettings } from "../manifest/config/command-settings.js";
import { isBuiltIn } from "./commands/index.js";
import { firstOperand } from "./flag-words.js";
import { GLOBAL_FLAGS } from "./flags.js";
import { findPlugIn } from "./plug-ins.js";

/** Gives the command line with each alias from cargo's configuration replaced by its words. */
export function expandAliases(host: Host, given: readonly string[]): string[] {
  const trail: string[] = [];
  for (let args = [...given]; ; ) {
    const at = firstOperand(args, GLOBAL_FLAGS);
    const name = args[at];
    if (name === undefined || name === "--") return args;
    const words = readCommandSettings({ ...host, config: configValues(args.slice(0, at)) }).alias(name);
    if (!words) return args;
    if (isBuiltIn(name)) {
      warn(host, `the alias \`${name}\` has no effect, since there is a command of that name`, {
        hint: "rename the alias",
      });
      return args;
    }
    const hint = "correct it under `[alias]` in .cargo/config.toml";
    if (trail.includes(name)) throw new RabiError(`aliases form a cycle: ${[...trail, name].join(" -> ")}`, { hint });
    if (words.length === 0) throw new RabiError(`the alias \`${name}\` is empty`, { hint });
    const hidden = findPlugIn(host, name);
    if (hidden) warn(host, `the alias \`${name}\` hides ${hidden}`, { hint: "rename the alias to run that program" });
    trail.push(name);
    args = args.toSpliced(at, 1, ...words);
  }
}

function configValues(flags: readonly string[]): string[] {
  return flags.flatMap((word, at) =>
    flags[at - 1] === "--config" ? word : (word.match(/^--config=(.*)/s)?.[1] ?? []),
  );
}
