import yargs, { type Argv, type Options } from "yargs";
import type { CommandSpec } from "./command.js";
import { BUILD_FLAGS, flag, GLOBAL_FLAGS, grouped, HELP_FLAG } from "./flags.js";

const SHARED: Record<string, Options> = BUILD_FLAGS;

export function usageOf({ name, operands }: CommandSpec): string {
  return ["rabi", name, "[options]", operands?.usage ?? []].flat().join(" ");
}

export function commandHelp(command: CommandSpec): Promise<string> {
  // The flags that only this command has would else be lost below those of every build.
  const isShared = ([name, options]: [string, Options]): number => Number(SHARED[name] === options);
  const flags = Object.entries(command.flags).sort((a, b) => isShared(a) - isShared(b));
  return page(`${usageOf(command)}\n\n${command.describe}`, Object.fromEntries(flags)).getHelp();
}

export function overviewHelp(commands: readonly CommandSpec[]): Promise<string> {
  const heading = "rabi [+toolchain] <command> [options]\n\nBuilds Rust and C in one graph, and runs the link itself.";
  const help = page(heading, {
    version: { ...flag("Show rabi's version"), alias: "V" },
    list: flag("List the commands, with aliases and cargo's plug-ins"),
  });
  for (const { name, aliases = [], describe } of commands) help.command([name, ...aliases], describe);
  return help
    .epilogue("`rabi <command> --help` shows a command's options. Any other name runs cargo's plug-in `cargo-NAME`.")
    .getHelp();
}

/** Lists the commands in the form of `cargo --list`, which tools read. */
export function commandList(commands: readonly CommandSpec[], added: ReadonlyMap<string, string>): string {
  const own = commands.flatMap(({ name, aliases = [], describe }): [string, string][] => [
    [name, describe],
    ...aliases.map((alias): [string, string] => [alias, `alias: ${name}`]),
  ]);
  const all = new Map([...own, ["help", "Show a command's options"], ...added]);
  const lines = [...all.keys()].sort().map((name) => `    ${name.padEnd(20)} ${all.get(name)}`);
  return ["Installed Commands:", ...lines].join("\n");
}

/** This instance of yargs only lays out text. yargs cannot show a flag's value, so that is made a part of the flag's name. */
function page(heading: string, own: Record<string, Options>): Argv {
  const flags: Record<string, Options & { valueName?: string }> = {
    ...own,
    ...grouped("Options of every command", { ...GLOBAL_FLAGS, help: HELP_FLAG }),
  };
  const shown = Object.entries(flags).map(([name, { valueName, array, alias, group = "Options:", describe }]) => [
    valueName ? `${name} <${valueName}>${array ? "..." : ""}` : name,
    { alias, group, describe },
  ]);
  // yargs' type declarations lack this method.
  const blank = yargs([]) as Argv & { usageConfiguration(settings: object): Argv };
  return blank
    .usageConfiguration({ "hide-types": true })
    .parserConfiguration({ "camel-case-expansion": false })
    .scriptName("rabi")
    .usage(heading)
    .detectLocale(false)
    .help(false)
    .version(false)
    .options(Object.fromEntries(shown))
    .wrap(110);
}
