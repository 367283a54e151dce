import { distinct } from "../base/collections.js";
import { RabiError, systemErrorCode } from "../base/diagnostic.js";

const CAUSES: Record<string, [problem: string, hint: string]> = {
  ENOSPC: ["the disk is full", "free some space; `rabi cache trim` and `rabi clean` can help"],
  EDQUOT: ["the disk quota is used up", "free some space; `rabi cache trim` and `rabi clean` can help"],
  EROFS: ["the file system is read-only", "choose another folder with `--target-dir`"],
  EACCES: ["permission is denied", "check who owns it, or choose another folder with `--target-dir`"],
  EPERM: ["the operation is not permitted", "check who owns it, or choose another folder with `--target-dir`"],
  ENOTDIR: ["a file is where a folder should be", "move that file, or choose another folder with `--target-dir`"],
  EEXIST: ["a file is where a folder should be", "move that file, or choose another folder with `--target-dir`"],
  EISDIR: ["a folder is where a file should be", "remove that folder"],
  ENOENT: ["it is not there", "check the path; if something removed it during the build, build again"],
  EMFILE: ["too many files are open", "raise the limit with `ulimit -n`, or lower `--jobs`"],
};

/** What the operating system refused is the user's to mend, and no fault of rabi's. */
export function inWords(error: unknown): unknown {
  const code = systemErrorCode(error);
  if (code === undefined) return error;
  const { path, dest } = error as { path?: string; dest?: string };
  const [problem, hint] = CAUSES[code] ?? [(error as Error).message];
  // A temporary name would say nothing.
  const file = (dest ?? path)?.replace(/\.[\da-f-]{36}\.tmp$/, "");
  return new RabiError(`cannot use ${file ?? "a file of the build"}: ${problem}`, { hint });
}

/** Joins a build's failures into one error, which says each once. A fault in rabi itself is passed on as it is. */
export function combined(errors: Iterable<unknown>): unknown {
  const all = [...errors].map(inWords);
  const known = all.filter((error) => error instanceof RabiError);
  if (known.length < all.length) return all.find((error) => !(error instanceof RabiError));
  if (known.length === 1) return known[0];
  return new RabiError(distinct(known.flatMap((error) => error.diagnostics)));
}
