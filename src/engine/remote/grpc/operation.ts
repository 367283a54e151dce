// Follows one action from the server's queue to its result.

import { status } from "@grpc/grpc-js";
import type { Digest } from "../blob.js";
import { type ActionResult, decode, type Operation } from "../messages.js";
import { BadItem } from "../server.js";
import type { Connection } from "./connection.js";
import { hasCode, isTransient, requireOk, StatusError } from "./status.js";

export interface Execution {
  actionDigest: Digest;
  skipCacheLookup: boolean;
  /** How long it may wait for a worker, and then run. */
  queueMs: number;
  runMs: number;
}

export interface Executed {
  result: ActionResult;
  /** Whether it came from the server's action cache. */
  cached: boolean;
}

export class NoWorker extends BadItem {}

/** These are the stages `CACHE_CHECK` and `QUEUED`. */
const WAITING_STAGES = [1, 2];
/** A stream is silent while its action runs, so the server is asked this often whether it is still there. */
const PING_MS = 10_000;
const CANCEL_MS = 1000;
const LASTING_MS = 1000;

export async function execute(connection: Connection, execution: Execution): Promise<Executed> {
  const { actionDigest, skipCacheLookup, queueMs, runMs } = execution;
  const overdue = new AbortController();
  const allow = (ms: number, error: BadItem): NodeJS.Timeout => setTimeout(() => overdue.abort(error), ms);
  const tooLong = new BadItem(`did not finish an action in ${runMs / 1000} s`);
  let timer = allow(queueMs, new NoWorker(`had no free worker for ${queueMs / 1000} s`));
  const pings = setInterval(() => connection.ping().catch(() => {}), PING_MS);
  let running = false;
  /** The name of the operation, while the server is at work on it. */
  let name: string | undefined;

  /** Gives undefined if the stream was lost after it had shown the operation to be alive. */
  const follow = async (): Promise<Executed | undefined> => {
    const options = { silenceMs: queueMs + runMs + PING_MS, signal: overdue.signal };
    const began = performance.now();
    let heard = false;
    try {
      const updates = name
        ? connection.stream("WaitExecution", { name }, options)
        : connection.stream("Execute", { actionDigest, skipCacheLookup }, options);
      for await (const operation of updates) {
        name = operation.done ? undefined : operation.name;
        if (operation.done) return resultOf(operation, tooLong);
        heard = true;
        if (running || isWaiting(operation)) continue;
        running = true;
        clearTimeout(timer);
        timer = allow(runMs, tooLong);
      }
      throw new StatusError(status.UNAVAILABLE, "a stream ended early");
    } catch (error) {
      overdue.signal.throwIfAborted();
      if (name && hasCode(error, status.NOT_FOUND, status.UNIMPLEMENTED)) {
        name = undefined;
        throw new StatusError(status.ABORTED, "an operation was lost");
      }
      // A proxy may cut every stream after a while, which is no reason to count towards giving up.
      if (name && heard && isTransient(error) && performance.now() - began > LASTING_MS) return undefined;
      throw error;
    }
  };

  try {
    for (;;) {
      const executed = await connection.retrying(follow);
      if (executed) return executed;
    }
  } finally {
    clearTimeout(timer);
    clearInterval(pings);
    const options = { deadline: Date.now() + CANCEL_MS, lasting: true };
    if (name) await connection.call("CancelOperation", { name }, options).catch(() => {});
  }
}

/** A server that tells no stage is taken to be at work. */
function isWaiting({ metadata }: Operation): boolean {
  return metadata !== null && WAITING_STAGES.includes(decode("ExecuteOperationMetadata", metadata.value).stage);
}

function resultOf({ error, response }: Operation, tooLong: BadItem): Executed {
  requireOk(error);
  const answer = response && decode("ExecuteResponse", response.value);
  if (answer?.status?.code === status.DEADLINE_EXCEEDED) throw tooLong;
  requireOk(answer?.status);
  if (!answer?.result) throw new BadItem("finished an action without a result");
  return { result: answer.result, cached: answer.cachedResult };
}
