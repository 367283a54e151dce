// Which remote cache to use. Only the user can say: no file of a project has a part in it.

import path from "node:path";
import { homeFolder, xdgFolder } from "../base/cache-root.js";
import { type Position, RabiError, UsageError } from "../base/diagnostic.js";
import { wholeEnvironment } from "../base/environment.js";
import type { Host } from "../base/host.js";
import type { RemoteSettings } from "../engine/remote/remote-cache.js";
import { readToml } from "../manifest/toml/toml.js";
import type { BuildOptions } from "./options.js";

export function remoteSettings(host: Host, options: BuildOptions): RemoteSettings | undefined {
  const url = chosenUrl(host, options);
  if (!url) {
    if (!options.remoteUpload) return undefined;
    throw new UsageError("`--remote-upload` needs a remote cache", {
      hint: "name one with `--remote-cache URL` or `RABI_REMOTE_CACHE`",
    });
  }
  const upload = host.env.RABI_REMOTE_UPLOAD || "0";
  if (upload !== "0" && upload !== "1") {
    throw new RabiError(`\`RABI_REMOTE_UPLOAD\` is \`${upload}\``, { hint: "set it to 1 to upload, or to 0" });
  }
  return {
    url: url.origin + url.pathname.replace(/\/*$/, "/"),
    authorization: authorization(host, url),
    upload: options.remoteUpload ?? upload === "1",
  };
}

/** An empty value turns off what a weaker setting turned on. */
function chosenUrl(host: Host, options: BuildOptions): URL | undefined {
  if (options.remoteCache !== undefined) return parseUrl(options.remoteCache, "`--remote-cache`");
  if (host.env.RABI_REMOTE_CACHE !== undefined) return parseUrl(host.env.RABI_REMOTE_CACHE, "`RABI_REMOTE_CACHE`");

  const folder = path.join(xdgFolder(host, "XDG_CONFIG_HOME") ?? path.join(homeFolder(host), ".config"), "rabi");
  const config = readToml(host, path.join(folder, "config.toml"), { folder, unknownKeys: "warning" });
  const value = config?.root.checkKeys(["remote-cache"]).get("remote-cache")?.checkKeys(["url"]).get("url");
  if (!value) return undefined;
  // A position would show the line, and with it any password.
  const position = value.string().includes("@") ? undefined : value.position;
  return parseUrl(value.string(), `\`remote-cache.url\` in ${path.join(folder, "config.toml")}`, position);
}

/** The text is not repeated in the error, since it may hold a password. */
function parseUrl(text: string, setting: string, position?: Position): URL | undefined {
  if (text.trim() === "") return undefined;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.search && !url.hash && !url.pathname.includes("@")) return url;
  throw new RabiError(`${setting} is not the address of an HTTP cache`, {
    position,
    hint: "write it as in `https://cache.example.com/team`, without `?` or `#`; gRPC is not supported",
  });
}

function authorization(host: Host, url: URL): string | undefined {
  // Unwatched, so that not even a digest of them is kept.
  const { RABI_REMOTE_TOKEN, RABI_REMOTE_USER, RABI_REMOTE_PASSWORD = "" } = wholeEnvironment(host.env);
  const basic = (user: string, password: string): string =>
    `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`;
  const decoded = process.getBuiltinModule("node:querystring").unescape;
  if (url.username || url.password) return basic(decoded(url.username), decoded(url.password));
  const token = RABI_REMOTE_TOKEN?.trim();
  if (token && /[^ -~]/.test(token)) {
    throw new RabiError("`RABI_REMOTE_TOKEN` holds a character that no token has", { hint: "copy it again" });
  }
  if (token) return `Bearer ${token}`;
  return RABI_REMOTE_USER ? basic(RABI_REMOTE_USER, RABI_REMOTE_PASSWORD) : undefined;
}
