import { mkdirSync } from "node:fs";
import { createServer, request as httpRequest } from "node:http";
import { connect } from "node:net";
import { homedir } from "node:os";
import path from "node:path";
import { buffer } from "node:stream/consumers";
import { execaSync } from "execa";
import { expect, onTestFinished } from "vitest";
import { digestOf } from "../../src/base/digest.js";
import { explainedRun } from "../cache/support.js";
import { scratchFolder } from "../support/folder.js";
import { Project, RABI } from "../support/project.js";
import { listening } from "../support/server.js";
import { occurrences } from "../support/tools.js";
import { startBuildBox } from "./buildbox.mjs";
import { ActionResult } from "./messages.js";
import { startNginx } from "./nginx.mjs";

export async function nginx(options) {
  const server = await startNginx(scratchFolder(), options);
  onTestFinished(server.stop);
  return server;
}

export async function buildBox(options) {
  const server = await startBuildBox(scratchFolder(), options);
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

/** Writes the user's own configuration. */
export function configured(project, text) {
  project.write({ "../home/.config/rabi/config.toml": text });
  return project;
}

/** A machine that compiles on `server`. `more` goes under `[remote-executor]`. */
export function client(files, server, more = "", env = {}) {
  return configured(machine(files, undefined, env), `[remote-executor]\nurl = "${server.url}"\n${more}`);
}

/** Like `explainedRun`, with the compiles that ran on workers, and for the others why they did not. */
export async function placedRun(project, options) {
  const run = await explainedRun(project, options);
  const notes = [...run.said.matchAll(/Note compiling (.*?) (?:ran on a worker|runs here, since (.*))/g)];
  return {
    ...run,
    remote: notes.flatMap(([, subject, reason]) => (reason ? [] : subject)).sort(),
    local: Object.fromEntries(notes.flatMap(([, subject, reason]) => (reason ? [[subject, reason]] : []))),
    warnings: occurrences(run.said, "warning"),
  };
}

/** The program prints what `TWO_CRATES` does, and there is one warning, which says `words`. */
export async function expectOneWarning(project, words) {
  const { printed, said, warnings } = await placedRun(project);
  expect([printed, warnings], said).toEqual(["11", 1]);
  expect(said).toMatch(words);
  return said;
}

/** A folder with `key` and `cert`, for this machine's loopback. */
export function certificate(files = {}) {
  const folder = scratchFolder(files);
  const request =
    "req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test -addext subjectAltName=IP:127.0.0.1,DNS:localhost";
  execaSync("openssl", request.split(" "), { cwd: folder });
  return folder;
}

/** An HTTP proxy that leads only to `server`. `seen` has the method and the login of each request. */
export async function proxyTo(server) {
  const seen = [];
  const port = Number(new URL(server.url).port);
  const note = ({ method, headers }) => seen.push(`${method} ${atob(headers["proxy-authorization"]?.slice(6) ?? "")}`);
  const proxy = createServer((request, response) => {
    note(request);
    const options = {
      host: "127.0.0.1",
      port,
      path: new URL(request.url).pathname,
      method: request.method,
      headers: request.headers,
    };
    request.pipe(httpRequest(options, (answer) => answer.pipe(response.writeHead(answer.statusCode))));
  });
  proxy.on("connect", (request, socket) => {
    note(request);
    const onward = connect(port, "127.0.0.1", () => socket.write("HTTP/1.1 200 OK\r\n\r\n"));
    socket
      .on("error", () => onward.destroy())
      .pipe(onward.on("error", () => socket.destroy()))
      .pipe(socket);
  });
  await new Promise((resolve) => proxy.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => proxy.close().closeAllConnections());
  return { url: `http://pat:p%40ss@127.0.0.1:${proxy.address().port}`, seen };
}
