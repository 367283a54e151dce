import path from "node:path";
import type { Host } from "./host.js";

/** The one subfolder of the cache's root that this version reads and writes. */
export const STORE = "store-1";
/** In the store: what each command last looked at. */
export const SUMMARIES = "summaries";

export const TAG_FILE = "CACHEDIR.TAG";
export const CACHE_TAG = `Signature: 8a477f597d28d172789f06886806bc55
# rabi made this folder and can make it again, so backups may leave it out.
`;

export function cacheRoot({ env, cwd }: Pick<Host, "env" | "cwd">): string {
  if (env.RABI_CACHE_DIR) return path.resolve(cwd, env.RABI_CACHE_DIR);
  const home = env.HOME ?? process.getBuiltinModule("node:os").homedir();
  const usual = process.platform === "darwin" ? path.join(home, "Library", "Caches") : path.join(home, ".cache");
  return path.join(env.XDG_CACHE_HOME || (process.platform === "win32" && env.LOCALAPPDATA) || usual, "rabi");
}
