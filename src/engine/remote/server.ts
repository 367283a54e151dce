import { memoizeWeakly } from "../../base/collections.js";
import { type Host, warnInPassing } from "../../base/host.js";

/** How to reach a cache or an executor. */
export interface Server {
  /** It holds no credentials, and ends in `/`. */
  url: string;
  /** Their names are in lower case, and their values may hold secrets. */
  headers: Readonly<Record<string, string>>;
  /** The Remote Execution API's instance name. */
  instance: string;
  /** In PEM: the authorities to trust in place of the usual ones, and the client's certificate and key. */
  tls: { ca?: Buffer; cert?: Buffer; key?: Buffer };
  proxy: string | undefined;
}

/** The server cannot be used for the rest of this build. The message says why, and follows the server's name. */
export class ServerTrouble extends Error {}

/** One entry, file or action has failed, though the server can be used. The message follows the server's name. */
export class BadItem extends Error {}

export function speaksGrpc({ url }: Pick<Server, "url">): boolean {
  return url.startsWith("grpc");
}

const warnedOf = memoizeWeakly((_: Host) => new Set<string>());

/** A server costs a build one warning, even if it is both its cache and its executor. */
export function warnOnce(host: Host, role: "cache" | "executor", { url }: Server, trouble: string, hint: string): void {
  if (host.signal.aborted || warnedOf(host).has(url)) return;
  warnedOf(host).add(url);
  warnInPassing(host, `the remote ${role} at ${url.replace(/^(grpc.*)\/$/, "$1")} ${trouble}`, {
    hint: /^refused the credentials/.test(trouble)
      ? "the build goes on; set `RABI_REMOTE_TOKEN`, or `RABI_REMOTE_USER` and `RABI_REMOTE_PASSWORD`, or `headers` in rabi's config.toml"
      : hint,
  });
}
