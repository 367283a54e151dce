// How to reach a remote cache or executor. Only the user can say: no file of a project has a part in it.

import path from "node:path";
import { homeFolder, xdgFolder } from "../../base/cache-root.js";
import { memoizeWeakly } from "../../base/collections.js";
import { type Position, RabiError } from "../../base/diagnostic.js";
import { wholeEnvironment } from "../../base/environment.js";
import { decodeText } from "../../base/files/decode.js";
import type { Host } from "../../base/host.js";
import { type Server, speaksGrpc } from "../../engine/remote/server.js";
import { readToml } from "../../manifest/toml/toml.js";
import type { TomlValue } from "../../manifest/toml/value.js";
import { proxyFor } from "./proxy.js";

export type Role = "cache" | "executor";

const SERVER_KEYS = ["url", "instance", "headers", "ca-certificate", "client-certificate", "client-key"];
const KEYS: Record<Role, string[]> = {
  cache: SERVER_KEYS,
  executor: [...SERVER_KEYS, "jobs", "properties", "rust-sysroot", "paths", "queue-timeout", "timeout"],
};
const ADDRESSES: Record<Role, { schemes: RegExp; what: string; example: string }> = {
  cache: {
    schemes: /^(http|grpc)s?:$/,
    what: "a cache",
    example: "`https://cache.example.com/team` or `grpcs://cache.example.com`",
  },
  executor: {
    schemes: /^grpcs?:$/,
    what: "a Remote Execution API server",
    example: "`grpcs://cluster.example.com`, with no login",
  },
};

const configOf = memoizeWeakly((host: Host): Record<Role, TomlValue | undefined> => {
  const folder = path.join(xdgFolder(host, "XDG_CONFIG_HOME") ?? path.join(homeFolder(host), ".config"), "rabi");
  const config = readToml(host, path.join(folder, "config.toml"), { folder, unknownKeys: "warning" });
  const root = config?.root.checkKeys(["remote-cache", "remote-executor"]);
  const table = (role: Role): TomlValue | undefined => root?.get(`remote-${role}`)?.checkKeys(KEYS[role]);
  return { cache: table("cache"), executor: table("executor") };
});

/** The role's table in the user's configuration. */
export function tableOf(host: Host, role: Role): TomlValue | undefined {
  return configOf(host)[role];
}

/** An empty value turns off what a weaker setting turned on. */
export function chosenUrl(host: Host, role: Role, flag: string | undefined): URL | undefined {
  const variable = `RABI_REMOTE_${role.toUpperCase()}`;
  if (flag !== undefined) return parseUrl(role, flag, `\`--remote-${role}\``);
  if (host.env[variable] !== undefined) return parseUrl(role, host.env[variable], `\`${variable}\``);
  const value = tableOf(host, role)?.get("url");
  return value && parseUrl(role, value.string(), `\`${value.name}\` in ${value.source.file}`, positionOf(value));
}

/** Each key is taken from the first of `tables` that has it. */
export function serverAt(host: Host, url: URL, tables: readonly (TomlValue | undefined)[]): Server {
  const get = (key: string): TomlValue | undefined => tables.map((table) => table?.get(key)).find(Boolean);
  const login = authorization(host, url);
  const grpc = speaksGrpc({ url: url.href });
  return {
    url: `${url.protocol}//${url.host}${url.pathname.replace(/\/*$/, "/")}`,
    headers: {
      ...Object.fromEntries(get("headers")?.entries().map(header) ?? []),
      ...(login && { authorization: login }),
    },
    instance: (grpc && (url.pathname.replace(/^\/+|\/+$/g, "") || get("instance")?.string())) || "",
    tls: tlsOf(host, get),
    proxy: proxyFor(host, url),
  };
}

/** A position would show the line, and with it any password. */
function positionOf(value: TomlValue): Position | undefined {
  return value.string().includes("@") ? undefined : value.position;
}

/** The text is not repeated in the error, since it may hold a password. */
function parseUrl(role: Role, text: string, setting: string, position?: Position): URL | undefined {
  if (text.trim() === "") return undefined;
  const { schemes, what, example } = ADDRESSES[role];
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const isPlain = url?.hostname && !url.search && !url.hash && !(role === "cache" ? url.pathname : text).includes("@");
  if (url && isPlain && schemes.test(url.protocol)) return url;
  throw new RabiError(`${setting} is not the address of ${what}`, {
    position,
    hint: `write it as in ${example}, without \`?\` or \`#\``,
  });
}

function header(value: TomlValue): [string, string] {
  const name = value.key.toLowerCase();
  if (
    /^[a-z\d_.-]+$/.test(name) &&
    !name.endsWith("-bin") &&
    typeof value.data === "string" &&
    !/[^ -~]/.test(value.data)
  )
    return [name, value.data];
  throw new RabiError(`\`${value.name}\` in ${value.source.file} is not a header`, {
    hint: "its name takes letters, digits and `-`, and its value is a string of printable ASCII",
  });
}

function tlsOf(host: Host, get: (key: string) => TomlValue | undefined): Server["tls"] {
  const [ca, cert, key] = ["ca-certificate", "client-certificate", "client-key"].map(get);
  const read = (value: TomlValue): Buffer => {
    const text = decodeText(host.files.read(value.path()) ?? value.fail(`cannot read ${value.path()}`));
    if (!text.includes("-----BEGIN "))
      value.fail(`${value.path()} is not in PEM form`, { hint: "convert it with `openssl x509` or `openssl pkey`" });
    return Buffer.from(text);
  };
  if (!cert !== !key)
    (cert ?? key)?.failAtKey("`client-certificate` and `client-key` go together", { hint: "set both or neither" });
  const tls = { ...(ca && { ca: read(ca) }), ...(cert && key && { cert: read(cert), key: read(key) }) };
  try {
    if (key) process.getBuiltinModule("node:tls").createSecureContext(tls);
  } catch (error) {
    key?.fail(`the client's key cannot be used (${(error as Error).message})`, {
      hint: "it must fit the certificate, and have no password",
    });
  }
  return tls;
}

function authorization(host: Host, url: URL): string | undefined {
  // The credentials are read unwatched, so that not even a digest of them is kept.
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
