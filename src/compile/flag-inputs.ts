import path from "node:path";
import { statOf } from "../base/stamp.js";

/** The files that a tool's flags name, as in `@options` and `-fprofile-use=data`. Tools seldom report those. */
export function filesInFlags(flags: readonly string[], cwd: string): string[] {
  return flags
    .flatMap((flag) => flag.match(/^(?:@|-(?![DU])[^=]*=|[\w-]+=)(.+)$/s)?.[1] ?? [])
    .map((name) => path.resolve(cwd, name))
    .filter((file) => statOf(file)?.isFile());
}

/** Whether a flag asks for code that suits this very processor. */
export function asksForNative(flags: string): boolean {
  return /(?:cpu|arch|tune)=native\b/.test(flags);
}
