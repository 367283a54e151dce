import path from "node:path";
import { RabiError } from "./diagnostic.js";
import type { Host } from "./host.js";

/** The one subfolder of the cache's root that this version reads and writes. */
export const STORE = "store-1";
/** This folder of the store holds what makes the next start quick, such as what each command last looked at. */
export const STARTUP = "summaries";

export const TAG_FILE = "CACHEDIR.TAG";
export const CACHE_TAG = `Signature: 8a477f597d28d172789f06886806bc55
# rabi made this folder and can make it again, so backups may leave it out.
`;

type Place = Pick<Host, "env" | "cwd">;

/** A container may run a user who has no home at all. cargo's home then stands in for it. */
export function homeFolder({ env, cwd }: Place): string {
  const folder = env.HOME || systemHome() || env.CARGO_HOME;
  if (folder) return path.resolve(cwd, folder);
  throw new RabiError("this user has no home folder", { hint: "set `HOME` or `CARGO_HOME`" });
}

function systemHome(): string | undefined {
  const os = process.getBuiltinModule("node:os");
  try {
    return os.homedir() || os.userInfo().homedir;
  } catch {
    // The user has no entry in passwd.
    return undefined;
  }
}

/** Gives the folder that one of the `XDG_*` variables names. Their specification says to ignore a relative path. */
export function xdgFolder({ env }: Place, variable: string): string | undefined {
  const folder = env[variable];
  return folder && path.isAbsolute(folder) ? folder : undefined;
}

export function cacheRoot(place: Place): string {
  const { env, cwd } = place;
  if (env.RABI_CACHE_DIR) return path.resolve(cwd, env.RABI_CACHE_DIR);
  const usual = (): string => path.join(homeFolder(place), process.platform === "darwin" ? "Library/Caches" : ".cache");
  return path.join(
    xdgFolder(place, "XDG_CACHE_HOME") || (process.platform === "win32" && env.LOCALAPPDATA) || usual(),
    "rabi",
  );
}

export function startupFolder(place: Place): string {
  return path.join(cacheRoot(place), STORE, STARTUP);
}
