// A real server that is killed, or whose answers are disturbed on the way.

import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { ServerCredentials } from "@grpc/grpc-js";
import { expect, test } from "vitest";
import { TWO_CRATES } from "../cache/support.js";
import { until } from "../support/tools.js";
import { apiType } from "./messages.js";
import { freePort } from "./ports.mjs";
import { refusal, relay } from "./relay.js";
import { buildBox, certificate, client, expectOneWarning, machine, placedRun, proxyTo } from "./support.js";

const CLEAN = { printed: "11", remote: ["app", "app/c.c", "base"], warnings: 0 };
const QUEUED = {
  name: "waiting",
  metadata: { value: apiType("ExecuteOperationMetadata").encode({ stage: 2 }).finish() },
};
const never = () => new Promise(() => {});

/** A hook that edits the result of each finished action. */
const editingResults =
  (edit) =>
  (_, { response }) => {
    if (!response) return;
    const answer = apiType("ExecuteResponse").decode(response.value);
    edit(answer.result);
    response.value = apiType("ExecuteResponse").encode(answer).finish();
  };

/** Leaves each action in the queue for ever. */
const queueing = {
  onRequest: ({ method }) => (method === "Execute" ? [QUEUED, {}] : undefined),
  onAnswer: ({ method }, answer) => (method === "Execute" && !answer.name ? never() : undefined),
};

test("a server that is down costs one warning, even as both cache and executor", async () => {
  const url = `grpc://127.0.0.1:${await freePort()}`;
  await expectOneWarning(
    client(TWO_CRATES, { url }, "", { RABI_REMOTE_CACHE: url }),
    /cannot be reached \(.*ECONNREFUSED/,
  );
});

test.each([
  ["SIGKILL", "cannot be reached"],
  ["SIGSTOP", "is too slow"],
])("after %s to the server in mid-build, the rest is built here", async (signal, words) => {
  const server = await buildBox();
  const build = client(TWO_CRATES, server).rabi(["run", "--explain"]);
  let sent = false;
  for await (const line of build.iterable({ from: "stderr" })) {
    if (!sent && line.includes("Compiling app:")) sent = process.kill(-server.pid, signal);
  }
  const { stdout, stderr } = await build;
  expect([stdout, stderr.match(/warning/g)?.length], stderr).toEqual(["11", 1]);
  expect(stderr).toContain("compiling base ran on a worker");
  expect(stderr).toContain(`compiling app runs here, since the remote executor ${words}`);
});

test("a server with no free worker is given up, and its operations are cancelled", async () => {
  const server = await relay(await buildBox(), queueing);
  await expectOneWarning(client(TWO_CRATES, server, "queue-timeout = 1"), "had no free worker for 1 s");
  expect(server.callsOf("CancelOperation")).toHaveLength(server.callsOf("Execute").length);
  expect(server.callsOf("Execute").length).toBeLessThan(3);
});

test("more actions wait on a server than one connection may carry", async () => {
  const sources = Object.fromEntries(Array.from({ length: 110 }, (_, n) => [`app/${n}.c`, `int n${n};`]));
  const server = await relay(await buildBox(), queueing);
  const build = client({ ...TWO_CRATES, ...sources }, server, "jobs = 110\nqueue-timeout = 600").rabi(["build"]);
  await until(() => server.callsOf("Execute").length === 110);
  build.kill("SIGINT");
  expect((await build).all).not.toContain("warning");
});

test("an interrupt cancels remote work", async () => {
  let answered = 0;
  const onAnswer = (call, answer) => {
    if (call.method === "Execute" && !answer.name) answered++;
    return queueing.onAnswer(call, answer);
  };
  const server = await relay(await buildBox(), { ...queueing, onAnswer });
  const build = client(TWO_CRATES, server, "jobs = 1\nqueue-timeout = 600").rabi(["build"]);

  await until(() => answered > 0);
  // For the name of the operation to arrive.
  await sleep(1000);
  build.kill("SIGINT");
  const { signal, all } = await build;
  expect([signal, all]).toEqual(["SIGINT", expect.not.stringContaining("warning")]);
  expect(server.callsOf("CancelOperation").map(({ requests }) => requests[0].name)).toEqual(["waiting"]);
});

test("a lost operation, upload or download is resumed", async () => {
  const once = new Set();
  const isFirst = (method) => !once.has(method) && once.add(method);
  const finished = new Map();
  const seen = new WeakMap();
  const server = await relay(await buildBox(), {
    onRequest: ({ method }, request) => {
      if (method === "Write" && request.writeOffset > 0 && isFirst(method)) throw refusal("UNAVAILABLE");
      if (method === "WaitExecution") return [finished.get(request.name)];
    },
    onAnswer: (call, answer) => {
      const isLater = seen.has(call);
      seen.set(call, true);
      if (call.method === "Execute" && answer.done && isLater) finished.set(answer.name, answer);
      else if (call.method !== "Read" || !isLater || !isFirst("Read")) return;
      throw refusal("UNAVAILABLE");
    },
  });
  const files = {
    ...TWO_CRATES,
    "app/c.c": `/* ${"long ".repeat(500_000)} */ char big[9000000] = {1};\n${TWO_CRATES["app/c.c"]}`,
  };
  const run = await placedRun(client(files, server));
  expect(run, run.said).toMatchObject(CLEAN);
  expect([server.callsOf("Execute").length, server.callsOf("WaitExecution").length]).toEqual([3, 3]);
  expect(server.callsOf("QueryWriteStatus")).toHaveLength(1);
  expect(server.callsOf("Read").filter(({ requests }) => requests[0].readOffset > 0)).toHaveLength(1);
});

test("an input that was evicted is sent again", async () => {
  let evicted = true;
  const server = await relay(await buildBox(), {
    onAnswer: ({ method }, answer) => {
      // As if the server had held these when it was asked.
      if (method === "FindMissingBlobs" && evicted) answer.missingBlobDigests = [];
    },
    onRequest: ({ method }) => {
      if (method === "Execute") evicted = false;
    },
  });
  const run = await placedRun(client(TWO_CRATES, server, "jobs = 1"));
  expect(run, run.said).toMatchObject(CLEAN);
  expect(server.callsOf("Execute")).toHaveLength(4);
});

const reads =
  (edit) =>
  ({ method }, { responses }) =>
    method === "BatchReadBlobs" && responses.forEach(edit);

test.each([
  [
    "an evicted output",
    reads((one) => Object.assign(one, { data: undefined, status: { code: 5 } })),
    "has lost a file",
  ],
  ["a damaged output", reads((one) => one.data.fill(0, 0, 1)), "does not match its digest"],
  [
    "a stray output",
    editingResults(({ outputFiles }) => outputFiles.push({ ...outputFiles[0], path: "rabi-input/workspace/stray" })),
    "is not its action's",
  ],
  [
    "a missing output",
    editingResults((result) =>
      Object.assign(result, { outputFiles: result.outputFiles.filter((file) => !file.path.endsWith(".rlib")) }),
    ),
    "lacks an output",
  ],
])("%s costs a local run and one warning", async (_, onAnswer, words) => {
  const project = client(TWO_CRATES, await relay(await buildBox(), { onAnswer }));
  await expectOneWarning(project, words);
  expect(project.has("stray")).toBe(false);
});

test("the user's instance, platform, headers and TLS reach the server through a proxy, and a project can name none", async () => {
  const keys = certificate();
  const [cert, key] = ["cert", "key"].map((name) => readFileSync(`${keys}/${name}`));
  const named = new Set();
  const server = await relay(await buildBox(), {
    security: ServerCredentials.createSsl(cert, [{ cert_chain: cert, private_key: key }], true),
    // BuildBox has only the nameless instance.
    onRequest: (_, request) => {
      named.add(request.instanceName ?? request.resourceName.split("/blobs")[0]);
      Object.assign(request, { instanceName: "", resourceName: request.resourceName?.replace("team/", "") });
    },
  });
  const proxy = await proxyTo(server);
  const trust = `ca-certificate = "${keys}/cert"\n`;
  const settings = `${trust}client-certificate = "${keys}/cert"\nclient-key = "${keys}/key"
    instance = "team"\nheaders = { X-Api-Key = "word" }\nproperties = { OSFamily = "linux" }`;
  const run = await placedRun(client(TWO_CRATES, server, settings, { HTTPS_PROXY: proxy.url }));
  expect(run, run.said).toMatchObject(CLEAN);
  expect([[...named], proxy.seen]).toEqual([["team"], ["CONNECT pat:p@ss"]]);
  expect(server.calls.filter(({ headers }) => headers["x-api-key"] !== "word")).toEqual([]);
  const sent = server.callsOf("BatchUpdateBlobs").flatMap(({ requests }) => requests[0].requests);
  expect(sent.filter(({ data }) => data.includes("OSFamily")).length).toBeGreaterThanOrEqual(3);

  server.calls.length = 0;
  await expectOneWarning(client(TWO_CRATES, server, trust), "cannot be reached");
  const naming = {
    ...TWO_CRATES,
    ".cargo/config.toml": `[env]\nRABI_REMOTE_EXECUTOR = { value = "${server.url}", force = true }`,
    ".config/rabi/config.toml": `[remote-executor]\nurl = "${server.url}"\n${settings}`,
  };
  expect(await machine(naming, undefined).passes()).not.toMatch(/workers|remote executor/);
  expect(server.calls).toEqual([]);
});
