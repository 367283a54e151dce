import yargs, { type Options } from "yargs";
import { RabiError, UsageError } from "../base/diagnostic.js";
import { type Host, warn } from "../base/host.js";
import { packageVersion } from "../base/package-root.js";
import { didYouMean } from "../base/suggest.js";
import { readCommandSettings } from "../manifest/config/command-settings.js";
import { cargoCommandHint, cargoFlagHint, NO_UNSTABLE_FLAGS } from "./cargo-habits.js";
import type { CommandSpec, Given } from "./command.js";
import { COMMANDS, isBuiltIn } from "./commands/index.js";
import { dashed, detachValue, firstOperand, optionNamed } from "./flag-words.js";
import { GLOBAL_FLAGS } from "./flags.js";
import { commandHelp, commandList, overviewHelp, usageOf } from "./help.js";
import { findPlugIn, installedPlugIns } from "./plug-ins.js";

/** A command line asks for a text such as the help, for a plug-in, or for one of rabi's commands. */
export type Parsed =
  | { text: string }
  | { plugIn: string; args: string[] }
  | { command: CommandSpec; given: Given<Record<string, Options>> };

const PARSING = {
  "boolean-negation": false,
  "camel-case-expansion": false,
  "dot-notation": false,
  "greedy-arrays": false,
  "parse-numbers": false,
  "parse-positional-numbers": false,
};

export async function parseCommandLine(host: Host, args: readonly string[]): Promise<Parsed> {
  const at = firstOperand(args, GLOBAL_FLAGS);
  const name = args[at];
  if (args.slice(0, at).some((word) => word.startsWith("-Z"))) throw new UsageError(NO_UNSTABLE_FLAGS);
  if (name === undefined || name === "--") return overview(host, args);
  if (name === "version") return overview(host, ["--version"]);
  if (name === "help") return helpOn(host, args[at + 1]);
  const command = COMMANDS.find((one) => one.name === name || one.aliases?.includes(name));
  if (!command) return plugInCall(host, name, args.slice(0, at), args.slice(at));
  const flags = { ...command.flags, ...GLOBAL_FLAGS };
  const rest = args.toSpliced(at, 1);
  const end =
    command.passesOn === "early" ? firstOperand(rest, flags) : rest.includes("--") ? rest.indexOf("--") : rest.length;
  const after = rest.slice(rest[end] === "--" ? end + 1 : end);
  const own = rest.slice(0, end).flatMap((word) => detachValue(word, flags));
  if (own.includes("--help") || own.includes("-h")) return { text: await commandHelp(command) };
  // Setting yargs up takes longer than planning an edit, and no flag has a default.
  const { _: words, $0: _, ...values } = own.length > 0 ? parseOwn(own, flags, command) : { _: [], $0: "" };
  refuseUnknown(Object.keys(values), flags, command);
  const operands = [...words.map(String), ...(command.passesOn ? [] : after)];
  const { least = 0, most = 0 } = command.operands ?? {};
  if (operands.length < least)
    throw new UsageError(`\`rabi ${command.name}\` needs ${command.operands?.usage}`, { hint: usageOf(command) });
  if (operands.length > most)
    throw new UsageError(`\`rabi ${command.name}\` does not take \`${operands[most]}\``, {
      hint: strayWordHint(command),
    });
  return { command, given: { flags: values, operands, passedOn: command.passesOn ? after : [] } };
}

function helpOn(host: Host, name: string | undefined): Promise<Parsed> | Parsed {
  if (!name) return overview(host, []);
  const words = isBuiltIn(name) ? undefined : readCommandSettings(host).alias(name);
  if (words && words.length !== 1) return { text: `\`${name}\` is an alias for \`${words.join(" ")}\`` };
  return parseCommandLine(host, [words?.[0] ?? name, "--help"]);
}

/** As under cargo, the program gets the command's name and all that follows it, and nothing that stands before it. */
function plugInCall(host: Host, name: string, before: readonly string[], args: string[]): Parsed {
  const plugIn = findPlugIn(host, name);
  if (!plugIn) {
    throw new UsageError(`there is no command \`${name}\``, {
      hint:
        cargoCommandHint(name) ??
        didYouMean(name, [...COMMANDS.map((one) => one.name), ...addedCommands(host).keys()]) ??
        `\`rabi --list\` shows the commands; a plug-in would be a program \`cargo-${name}\` in PATH`,
    });
  }
  const lost = before.find((word) => word.startsWith("-") && !/^(-v+|--verbose|-q|--quiet|--color(=.*)?)$/.test(word));
  if (lost) warn(host, `\`${lost}\` does not reach \`cargo-${name}\``, { hint: `put it after \`${name}\`` });
  return { plugIn, args };
}

/** Gives the plug-ins and aliases that no command of rabi's hides, each with what it stands for. */
function addedCommands(host: Host): Map<string, string> {
  const { alias, aliasNames } = readCommandSettings(host);
  const aliases = aliasNames().map((name) => [name, `alias: ${alias(name)?.join(" ") ?? ""}`] as const);
  return new Map([...installedPlugIns(host), ...aliases].filter(([name]) => !isBuiltIn(name)));
}

function strayWordHint(command: CommandSpec): string {
  const choosesCrates = "package" in command.flags && !command.operands;
  return cargoFlagHint(command.name, "path") ?? (choosesCrates ? "choose a crate with `-p NAME`" : usageOf(command));
}

function parseOwn(
  words: string[],
  flags: Record<string, Options>,
  command: CommandSpec,
): { _: (string | number)[]; $0: string } & Record<string, unknown> {
  try {
    return yargs(words)
      .parserConfiguration(PARSING)
      .detectLocale(false)
      .help(false)
      .version(false)
      .exitProcess(false)
      .fail(false)
      .options(flags)
      .parseSync();
  } catch (error) {
    if (error instanceof RabiError) throw error;
    const { message } = error as Error;
    const bare = message.match(/^Not enough arguments following: (.*)$/)?.[1];
    throw new UsageError(bare ? `\`${dashed(bare)}\` needs a value` : message, {
      hint: `see \`rabi ${command.name} --help\``,
    });
  }
}

async function overview(host: Host, args: readonly string[]): Promise<Parsed> {
  if (args.some((word) => /^(--version|-v*Vv*)$/.test(word))) return { text: `rabi ${packageVersion()}` };
  const unknown = args.find((word) => !/^(-h|--help|--list|-v+|--verbose|-q|--quiet)$/.test(word));
  if (unknown)
    throw new UsageError(`\`${unknown}\` needs a command before it`, { hint: "`rabi --help` lists the commands" });
  return { text: args.includes("--list") ? commandList(COMMANDS, addedCommands(host)) : await overviewHelp(COMMANDS) };
}

function refuseUnknown(names: string[], flags: Record<string, Options>, command: CommandSpec): void {
  const unknown = names.find((name) => !optionNamed(name, flags));
  if (unknown === undefined) return;
  const near = didYouMean(dashed(unknown), Object.keys(flags).map(dashed));
  throw new UsageError(`\`rabi ${command.name}\` has no option \`${dashed(unknown)}\``, {
    hint:
      cargoFlagHint(command.name, unknown) ??
      (unknown.length > 1 ? near : undefined) ??
      passingHint(command, dashed(unknown)) ??
      `see \`rabi ${command.name} --help\``,
  });
}

function passingHint({ name, passesOn, operands }: CommandSpec, flag: string): string | undefined {
  if (!passesOn) return undefined;
  const [inner] = operands?.words ?? [];
  return inner
    ? `put it after the command, as in \`rabi ${name} ${inner} ${flag}\``
    : `to give it to the program, write \`-- ${flag}\``;
}
