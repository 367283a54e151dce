// Reads options out of the arguments of a C compiler.

export const INCLUDE_FOLDER_OPTION = /^(?:-I|-iquote|-isystem|-idirafter|--include-directory=?)(.*)$/s;

/** Gives each value of an option. The pattern captures a joined value, and without one the next argument is taken. */
export function valuesOf(option: RegExp, args: readonly string[]): string[] {
  return args.flatMap((arg, at) => {
    const attached = arg.match(option)?.[1];
    return attached === undefined ? [] : [attached || (args[at + 1] ?? "")];
  });
}
