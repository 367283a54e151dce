import type { Agent, request } from "node:http";
import type { Server } from "../server.js";

/** Node's module for a server's scheme. */
export function protocolOf({ url }: Server): { request: typeof request; Agent: typeof Agent } {
  return url.startsWith("https:") ? process.getBuiltinModule("node:https") : process.getBuiltinModule("node:http");
}

/** A pool of connections to a server, through its proxy if it has one. */
export async function openAgent(server: Server): Promise<Agent> {
  const options = { keepAlive: true };
  if (!server.proxy) return new (protocolOf(server).Agent)(options);
  return server.url.startsWith("https:")
    ? new (await import("https-proxy-agent")).HttpsProxyAgent(server.proxy, options)
    : new (await import("http-proxy-agent")).HttpProxyAgent(server.proxy, options);
}
