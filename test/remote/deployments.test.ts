// BuildBox does the work, behind relays that behave as the sources of Buildbarn and NativeLink do.

import { expect, test } from "vitest";
import { TWO_CRATES } from "../cache/support.js";
import { apiType } from "./messages.js";
import { freePort } from "./ports.mjs";
import { refusal, relay } from "./relay.js";
import { buildBox, client, expectOneWarning, machine, placedRun, UPLOAD } from "./support.js";

const CLEAN = { printed: "11", remote: ["app", "app/c.c", "base"], warnings: 0 };
const SHA256 = 1;
const OF_EXECUTION = /Execut|Operation/;

const methodsOf = ({ calls }) => [...new Set(calls.map(({ method }) => method))].sort();

/** A scheduler with no storage, and a storage with no scheduler. Both have only the instance `instance`. */
async function splitCluster(instance = "") {
  const real = await buildBox();
  const serving = (isServed) => ({
    onRequest: ({ method }, request) => {
      if (method !== "GetCapabilities" && !isServed(method)) throw refusal("UNIMPLEMENTED");
      if (!(request.resourceName ?? request.instanceName ?? "").startsWith(instance)) throw refusal("INVALID_ARGUMENT");
      const resourceName = instance ? request.resourceName?.slice(instance.length + 1) : request.resourceName;
      Object.assign(request, { instanceName: "", resourceName });
    },
    // NativeLink's limit.
    onAnswer: (_, { cacheCapabilities }) => Object.assign(cacheCapabilities ?? {}, { maxBatchTotalSizeBytes: 65_536 }),
  });
  const scheduler = await relay(
    real,
    serving((method) => OF_EXECUTION.test(method)),
  );
  const storage = await relay(
    real,
    serving((method) => !OF_EXECUTION.test(method)),
  );
  return { scheduler, storage };
}

test("files and results go to the cache's address, and only the actions to the scheduler", async () => {
  const { scheduler, storage } = await splitCluster();
  const build = (options) => placedRun(client(TWO_CRATES, scheduler, "", { RABI_REMOTE_CACHE: storage.url }), options);
  expect(await build()).toMatchObject(CLEAN);
  expect(methodsOf(scheduler)).toEqual(["Execute", "GetCapabilities"]);
  expect(await build()).toMatchObject(CLEAN);
  expect(scheduler.callsOf("Execute")).toHaveLength(3);

  const named = [...scheduler.calls, ...storage.calls].filter(({ method }) => /Execute|Blobs|Result/.test(method));
  expect(named.filter(({ requests }) => requests[0].digestFunction !== SHA256)).toEqual([]);
  const sizes = storage
    .callsOf("BatchUpdateBlobs")
    .map(({ requests }) => apiType("BatchUpdateBlobsRequest").encode(requests[0]).finish().length);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(65_536);
});

test("without caches the storage still takes the files, under the executor's instance name", async () => {
  const { scheduler, storage } = await splitCluster("main");
  const project = client(TWO_CRATES, scheduler, 'instance = "main"', { RABI_REMOTE_CACHE: storage.url });
  expect(await placedRun(project, { args: ["--no-cache"] })).toMatchObject(CLEAN);
  expect(methodsOf(storage)).not.toContain("GetActionResult");
});

test("a scheduler whose storage is down or not named says what it lacks", async () => {
  const { scheduler } = await splitCluster();
  await expectOneWarning(client(TWO_CRATES, scheduler), "--remote-cache");
  const down = `grpc://127.0.0.1:${await freePort()}`;
  const run = await placedRun(client(TWO_CRATES, scheduler, "", { RABI_REMOTE_CACHE: down }));
  expect([run.printed, run.local.base]).toEqual(["11", expect.stringContaining(`${down}, which cannot be reached`)]);
});

test("a cache that is no part of the cluster leaves the executor its own storage", async () => {
  const [executor, cache] = [await buildBox(), await buildBox()];
  // The second time, the executor has the inputs and a result, and it is the cache that lacks the outputs.
  for (const _ of [1, 2]) {
    const run = await placedRun(client(TWO_CRATES, executor, "", { RABI_REMOTE_CACHE: cache.url }));
    expect(run, run.said).toMatchObject(CLEAN);
  }
});

test.each([
  ["a failure", () => [{ exitCode: 1 }], true],
  ["a result whose files are gone", () => [{ stdoutDigest: { hash: "1".repeat(64), sizeBytes: 1 } }], true],
  ["a refusal", () => Promise.reject(refusal("PERMISSION_DENIED")), false],
])("after %s from the action cache, the action is run", async (_, answer, skipsLookup) => {
  const server = await relay(await buildBox(), { onRequest: ({ method }) => method === "GetActionResult" && answer() });
  expect(await placedRun(client(TWO_CRATES, server))).toMatchObject(CLEAN);
  const skips = server.callsOf("Execute").map(({ requests }) => Boolean(requests[0].skipCacheLookup));
  expect(skips).toEqual([skipsLookup, skipsLookup, skipsLookup]);
});

test.each([
  ["", undefined],
  ["timeout = 90", 90],
])("with %j, the server is given the timeout %s", async (setting, seconds) => {
  const server = await relay(await buildBox());
  await client(TWO_CRATES, server, setting).run();
  const { hash } = server.callsOf("Execute")[0].requests[0].actionDigest;
  const sent = server.callsOf("BatchUpdateBlobs").flatMap(({ requests }) => requests[0].requests);
  const { timeout } = apiType("Action").decode(sent.find(({ digest }) => digest.hash === hash).data);
  expect(timeout ? Number(timeout.seconds) : undefined).toBe(seconds);
});

test("a cache that takes no results from clients is sent no files", async () => {
  const server = await relay(await buildBox(), {
    onAnswer: (_, { cacheCapabilities }) =>
      Object.assign(cacheCapabilities ?? {}, { actionCacheUpdateCapabilities: {} }),
  });
  await expectOneWarning(machine(TWO_CRATES, server.url, UPLOAD), "takes no results from this client");
  expect(methodsOf(server)).toEqual(["GetActionResult", "GetCapabilities"]);
});
