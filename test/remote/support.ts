import { mkdirSync } from "node:fs";
import { homedir } from "node:os";
import path from "node:path";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { digestOf } from "../../src/base/digest.js";
import { scratchFolder } from "../support/folder.js";
import { Project, RABI } from "../support/project.js";
import { listening } from "../support/server.js";
import { ActionResult } from "./messages.js";
import { startNginx } from "./nginx.mjs";

export async function nginx(options) {
  const server = await startNginx(scratchFolder(), options);
  onTestFinished(server.stop);
  return server;
}

/** A checkout with a path, a home folder and a local cache of its own. */
export function machine(files, url, env = {}) {
  const RUSTUP_HOME = process.env.RUSTUP_HOME ?? path.join(homedir(), ".rustup");
  const project = new Project(files, { env: { RUSTUP_HOME, RABI_REMOTE_CACHE: url, ...env } });
  const HOME = path.join(project.scratch, "home");
  Object.assign(project.env, { HOME, CARGO_HOME: path.join(HOME, ".cargo"), XDG_CONFIG_HOME: undefined });
  return project;
}

/** Gives the machine the same toolchains under its own home folder, by a mount that only its commands see. */
export function moveToolchainHome(project) {
  const [real, own] = [project.env.RUSTUP_HOME, path.join(project.env.HOME, ".rustup")];
  mkdirSync(own, { recursive: true });
  project.env.RUSTUP_HOME = own;
  const commands = 'mount --bind "$1" "$2" && shift 2 && exec "$@"';
  project.rabi = (args, options) =>
    project.start(
      "unshare",
      ["--map-root-user", "--mount", "sh", "-c", commands, "sh", real, own, RABI, ...args],
      options,
    );
}

export const UPLOAD = { RABI_REMOTE_UPLOAD: "1" };

/**
 * A server with the rules of a validating Bazel cache: a file must match its name, an entry must be an `ActionResult`
 * with relative paths and sound digests, the server adds its own field, and an entry whose files are gone is absent.
 * `intercept` may answer a request in its place.
 */
export async function strictServer(intercept = () => false) {
  const stored = new Map();
  const refused = [];
  const isSound = ({ path: name, digest }) => /^[^/]/.test(name) && /^[0-9a-f]{64}$/.test(digest?.hash);
  const isHeld = ({ digest }) =>
    Number(digest.sizeBytes) === 0 || stored.get(`/cas/${digest.hash}`)?.length === Number(digest.sizeBytes);
  const accepted = (url, body) => {
    if (url.startsWith("/cas/")) return url === `/cas/${digestOf(body)}` ? body : undefined;
    const entry = ActionResult.decode(body);
    if (!/^\/ac\/[0-9a-f]{64}$/.test(url) || !entry.outputFiles.every(isSound)) return undefined;
    return ActionResult.encode({ ...entry, executionMetadata: { worker: "127.0.0.1" } }).finish();
  };
  const url = await listening(async (request, response) => {
    if (await intercept(request, response)) return;
    if (request.method === "PUT") {
      const body = request.headers["content-length"] && accepted(request.url, await buffer(request));
      if (body) stored.set(request.url, body);
      else refused.push(request.url);
      return response.writeHead(body ? 200 : 400).end();
    }
    const body = stored.get(request.url);
    const whole = body && (request.url.startsWith("/cas/") || ActionResult.decode(body).outputFiles.every(isHeld));
    response.writeHead(whole ? 200 : 404).end(whole ? body : "Not found");
  });
  return { url, stored, refused };
}
