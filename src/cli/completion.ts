// Completion scripts, made from the table of commands so that they cannot fall behind it.

import type { Options } from "yargs";
import type { CommandSpec } from "./command.js";
import { dashed } from "./flag-words.js";
import { GLOBAL_FLAGS, HELP_FLAG } from "./flags.js";

interface Flag {
  /** Each has its dashes, and the long one comes first. */
  spellings: string[];
  describe: string;
  takesValue: boolean;
  choices: string[];
}

interface Command {
  names: string[];
  describe: string;
  flags: Flag[];
  /** What its first operand may be, where that is one of a few words. */
  words: string[];
}

const SCRIPTS = { bash, zsh, fish };
export type Shell = keyof typeof SCRIPTS;
export const SHELLS = Object.keys(SCRIPTS) as Shell[];

export function completionScript(shell: Shell, commands: readonly CommandSpec[]): string {
  return SCRIPTS[shell](
    commands.map(({ name, aliases = [], describe, flags, operands }) => ({
      names: [name, ...aliases],
      describe,
      flags: Object.entries({ ...flags, ...GLOBAL_FLAGS, help: HELP_FLAG }).map(([long, options]) =>
        flagOf(long, options),
      ),
      words: [...(operands?.words ?? [])],
    })),
  );
}

function flagOf(
  long: string,
  { alias = [], describe = "", requiresArg = false, words = [] }: Options & { words?: readonly string[] },
): Flag {
  return {
    spellings: [long, alias].flat().map(dashed),
    describe,
    takesValue: requiresArg,
    choices: [...words],
  };
}

function bash(commands: readonly Command[]): string {
  const cases = commands.map(({ names, flags, words }) => {
    const valued = flags.filter(({ takesValue }) => takesValue);
    const pattern = (some: Flag[]): string => some.flatMap(({ spellings }) => spellings).join("|");
    const open = valued.filter(({ choices }) => choices.length === 0);
    const all = flags.map(({ spellings }) => spellings[0]);
    return [
      `    ${names.join("|")})`,
      '      case "$previous" in',
      ...valued.flatMap((one) =>
        open.includes(one) ? [] : `        ${pattern([one])}) words="${one.choices.join(" ")}" ;;`,
      ),
      ...(open.length > 0 ? [`        ${pattern(open)}) return ;;`] : []),
      `        *) [[ $current == -* ]] && words="${all.join(" ")}" || words="${words.join(" ")}" ;;`,
      "      esac ;;",
    ].join("\n");
  });
  return `_rabi() {
  local current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]} command='' words='' word at
  COMPREPLY=()
  # bash splits --flag=value into three words.
  if [[ $current == = ]]; then current=''; elif [[ $previous == = ]]; then previous=\${COMP_WORDS[COMP_CWORD-2]}; fi
  for ((at = 1; at < COMP_CWORD; at++)); do
    word=\${COMP_WORDS[at]}
    [[ $word == -- ]] && return
    [[ -n $command || $word == [-+=]* || $word =~ ^(auto|always|never)$ ]] || command=$word
  done
  case "$command" in
    ''|help) words="${commands.map(({ names }) => names[0]).join(" ")} --help --version" ;;
${cases.join("\n")}
  esac
  # shellcheck disable=SC2207
  COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -o default -F _rabi rabi
`;
}

function zsh(commands: readonly Command[]): string {
  const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;
  const cases = commands.map(({ names, flags, words }) => {
    const specs = flags.flatMap(({ spellings, describe, takesValue, choices }) => {
      const value = takesValue ? `:value:${choices.length > 0 ? `(${choices.join(" ")})` : "_files"}` : "";
      const joint = (spelling: string): string => (!takesValue ? "" : spelling.startsWith("--") ? "=" : "+");
      return spellings.map((one) => `*${one}${joint(one)}[${describe.replace(/[[\]:\\]/g, "\\$&")}]${value}`);
    });
    const operands = [...(words.length > 0 ? [`1:word:(${words.join(" ")})`] : []), "*:file:_files"];
    return `    ${names.join("|")}) _arguments -s -S \\\n      ${[...specs, ...operands].map(quoted).join(" \\\n      ")} ;;`;
  });
  return `#compdef rabi

_rabi() {
  local -a commands=(
    ${commands.map(({ names, describe }) => quoted(`${names[0]}:${describe}`)).join("\n    ")}
  )
  local at=\${words[(in:2:)[^-+]*]}
  if (( at >= CURRENT )); then
    _describe command commands
    return
  fi
  shift $(( at - 1 )) words
  (( CURRENT -= at - 1 ))
  case $words[1] in
${cases.join("\n")}
  esac
}

if [[ $funcstack[1] == _rabi ]]; then _rabi "$@"; else compdef _rabi rabi; fi
`;
}

function fish(commands: readonly Command[]): string {
  const quoted = (text: string): string => `'${text.replace(/['\\]/g, "\\$&")}'`;
  const lines = commands.flatMap(({ names, describe, flags, words }) => {
    const within = `complete -c rabi -n '__rabi_command_is ${names.join(" ")}'`;
    return [
      `complete -c rabi -n __rabi_command_is -f -a ${names[0]} -d ${quoted(describe)}`,
      ...(words.length > 0 ? [`${within} -f -a '${words.join(" ")}'`] : []),
      ...flags.map(({ spellings, describe, takesValue, choices }) => {
        const options = spellings.map((one) => one.replace(/^--?/, (dashes) => (dashes === "-" ? "-s " : "-l ")));
        const value = choices.length > 0 ? [`-x -a '${choices.join(" ")}'`] : takesValue ? ["-r"] : [];
        return [within, ...options, ...value, "-d", quoted(describe)].join(" ");
      }),
    ];
  });
  return `# With no arguments: whether the command is yet to be given.
function __rabi_command_is
    set -l given (commandline -opc)[2..]
    set given (string match -rv -- '^[-+]' $given '')
    contains -- "$given[1]" $argv; or test -z "$given[1]$argv"
end

${lines.join("\n")}
`;
}
