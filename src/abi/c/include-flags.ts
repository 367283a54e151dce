import path from "node:path";

const INCLUDE_FLAG = /^(?:-I|-isystem|-iquote|-idirafter)(.*)$/s;

/** Gives the folders that a compiler's flags add to its search for headers. */
export function includeFoldersIn(flags: readonly string[], cwd: string): string[] {
  return flags.flatMap((flag, at) => {
    const attached = INCLUDE_FLAG.exec(flag)?.[1];
    return attached === undefined ? [] : [path.resolve(cwd, attached || (flags[at + 1] ?? ""))];
  });
}
