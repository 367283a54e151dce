// The proxy variables, read as curl reads them.

import { wholeEnvironment } from "../../base/environment.js";
import { type Host, warnInPassing } from "../../base/host.js";

/** Gives the address of the proxy for a server, if it has one. */
export function proxyFor(host: Host, url: URL): string | undefined {
  // The environment is read unwatched, so that not even a digest of a password is kept.
  const env = wholeEnvironment(host.env);
  const secure = url.protocol.endsWith("s:");
  const names = secure ? ["https_proxy", "HTTPS_PROXY"] : ["http_proxy", "HTTP_PROXY"];
  const name = names.find((one) => env[one]?.trim());
  const port = url.port || (secure ? "443" : "80");
  const exceptions = (env.no_proxy || env.NO_PROXY || "").toLowerCase().split(/[\s,]+/);
  if (!name || exceptions.some((entry) => covers(entry, url.hostname.toLowerCase(), port))) return undefined;
  const text = (env[name] ?? "").trim();
  const address = text.includes("://") ? text : `http://${text}`;
  const schemes = url.protocol.startsWith("grpc") ? ["http:"] : ["http:", "https:"];
  if (URL.canParse(address) && schemes.includes(new URL(address).protocol)) return address;
  // The text is not repeated, since it may hold a password.
  warnInPassing(host, `\`${name}\` is not the address of an HTTP proxy, and is not used`, {
    hint: `write it as in \`http://proxy.example.com:3128\`, or add \`${url.hostname}\` to \`NO_PROXY\``,
  });
  return undefined;
}

/** An entry is `*`, a domain, an address or a range of addresses, and all but a range may have a port. */
function covers(entry: string, hostname: string, port: string): boolean {
  if (entry === "*") return true;
  const { BlockList, isIP } = process.getBuiltinModule("node:net");
  const bare = (name: string): string => name.replace(/^\[|\]$|\.$/g, "");
  const [, name = "", ownPort = port, bits] = entry.match(isIP(entry) ? /^(.*)$/ : /^(.*?)(?::(\d+)|\/(\d+))?$/) ?? [];
  const [host, pattern] = [bare(hostname), bare(name)];
  if (pattern === "" || ownPort !== port) return false;
  const version = isIP(host);
  if (!version) return `.${host}`.endsWith(`.${pattern.replace(/^\*?\./, "")}`);
  const [family, allBits] = version === 4 ? (["ipv4", 32] as const) : (["ipv6", 128] as const);
  if (isIP(pattern) !== version || Number(bits) > allBits) return false;
  const range = new BlockList();
  range.addSubnet(pattern, Number(bits ?? allBits), family);
  return range.check(host, family);
}
