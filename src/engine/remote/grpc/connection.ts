import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import { unescape as decodePercents } from "node:querystring";
import { PassThrough } from "node:stream";
import { type CallOptions, type ChannelOptions, Client, credentials, Metadata, status } from "@grpc/grpc-js";
import { lazy } from "../../../base/collections.js";
import { packageVersion } from "../../../base/package-root.js";
import { decode, encode, type Received } from "../messages.js";
import { retrying } from "../retry.js";
import { type Server, ServerTrouble } from "../server.js";
import { hasCode, isTransient, StatusError, troubleOf } from "./status.js";

const API = "build.bazel.remote.execution.v2";

/** Each method's service and answer. Its request is the message `NAMERequest`. */
const METHODS = {
  GetCapabilities: [`${API}.Capabilities`, "ServerCapabilities"],
  GetActionResult: [`${API}.ActionCache`, "ActionResult"],
  UpdateActionResult: [`${API}.ActionCache`, "ActionResult"],
  FindMissingBlobs: [`${API}.ContentAddressableStorage`, "FindMissingBlobsResponse"],
  BatchUpdateBlobs: [`${API}.ContentAddressableStorage`, "BatchUpdateBlobsResponse"],
  BatchReadBlobs: [`${API}.ContentAddressableStorage`, "BatchReadBlobsResponse"],
  Read: ["google.bytestream.ByteStream", "ReadResponse"],
  Write: ["google.bytestream.ByteStream", "WriteResponse"],
  QueryWriteStatus: ["google.bytestream.ByteStream", "QueryWriteStatusResponse"],
  Execute: [`${API}.Execution`, "Operation"],
  WaitExecution: [`${API}.Execution`, "Operation"],
  CancelOperation: ["google.longrunning.Operations", "Empty"],
} as const;

type Method = keyof typeof METHODS;
type Answer<Name extends Method> = Received[(typeof METHODS)[Name][1]];

interface Limits {
  /** How many bytes the call moves. */
  bytes?: number;
  deadline?: number;
  /** Lets the call go on after an interrupt. */
  lasting?: boolean;
}

/** The longest wait for an answer, in addition to the time that its bytes take at the slowest pace. */
const SILENCE_MS = 15_000;
const GREETING_MS = 5000;
const SLOWEST_BYTES_A_MS = 64;
const LARGEST_MESSAGE = 64 * 1024 * 1024;
/** Many servers allow 100 streams on a connection, and other calls must still get through. */
const MOST_STREAMS = 64;
export const SHA256 = 1;

/** Calls to one server. Once the server is found to be of no use, all fail at once. */
export class Connection {
  readonly url: string;
  readonly instance: string;
  /** It is aborted by an interrupt, or with the server's trouble. */
  readonly signal: AbortSignal;
  readonly #broken = new AbortController();
  readonly #client: Client;
  readonly #server: Server;
  /** The connections that carry streams, the first of which is `#client`. */
  readonly #lanes: { client: Client; streams: number }[];
  readonly #metadata = new Metadata();

  constructor(server: Server, signal: AbortSignal) {
    this.url = server.url;
    this.instance = server.instance;
    this.signal = AbortSignal.any([signal, this.#broken.signal]);
    setMaxListeners(0, this.signal);
    this.#server = server;
    this.#client = clientOf(server);
    this.#lanes = [{ client: this.#client, streams: 0 }];
    for (const [name, value] of Object.entries(server.headers)) this.#metadata.set(name, value);
    const toolDetails = { toolName: "rabi", toolVersion: packageVersion() };
    const about = encode("RequestMetadata", { toolDetails, toolInvocationId: randomUUID() });
    this.#metadata.set(`${API}.requestmetadata-bin`, about);
  }

  readonly capabilities: () => Promise<Received["ServerCapabilities"]> = lazy(async () => {
    const found = await this.ping();
    if (found.cacheCapabilities?.digestFunctions.includes(SHA256) === false)
      throw this.giveUp(new ServerTrouble("does not name files by SHA-256"));
    return found;
  });

  /** Gives up on a server that does not answer the simplest question. */
  async ping(): Promise<Received["ServerCapabilities"]> {
    try {
      return await this.retrying(() => this.call("GetCapabilities", {}, { deadline: Date.now() + GREETING_MS }));
    } catch (error) {
      throw this.giveUp(new ServerTrouble((error as Error).message));
    }
  }

  /** Gives the reason that all calls now fail with. */
  giveUp(trouble: ServerTrouble): unknown {
    this.#broken.abort(trouble);
    return this.signal.reason;
  }

  /** Tries `work` until it succeeds or is hopeless, and then throws trouble in words. */
  async retrying<Result>(work: () => Promise<Result>): Promise<Result> {
    let timeouts = 0;
    // Each timeout costs seconds, so only the first is followed by another try.
    const isWorthIt = (error: unknown): boolean =>
      hasCode(error, status.DEADLINE_EXCEEDED) ? timeouts++ === 0 : isTransient(error);
    try {
      return await retrying(this.signal, isWorthIt, work);
    } catch (error) {
      const trouble = troubleOf(error);
      throw trouble instanceof ServerTrouble ? this.giveUp(trouble) : (this.signal.reason ?? trouble);
    }
  }

  /** Makes one try of a method with one answer. */
  call<Name extends Method>(
    method: Name,
    request: object,
    { bytes = 0, deadline = Date.now() + SILENCE_MS + bytes / SLOWEST_BYTES_A_MS, lasting = false }: Limits = {},
  ): Promise<Answer<Name>> {
    return new Promise((resolve, reject) => {
      if (!lasting) this.signal.throwIfAborted();
      const options: CallOptions = { deadline };
      const call = this.#client.makeUnaryRequest(
        ...this.#codec(method),
        request,
        this.#metadata,
        options,
        (error, answer) => {
          forget();
          if (answer) resolve(answer);
          else reject(new StatusError(error?.code, error?.details));
        },
      );
      const forget = lasting ? (): void => {} : onAbort([this.signal], () => call.cancel());
    });
  }

  /**
   * Makes one try of a method that answers with a stream. It fails after `silenceMs` without a message, or on `signal`.
   */
  async *stream<Name extends Method>(
    method: Name,
    request: object,
    { silenceMs = SILENCE_MS, signal = this.signal } = {},
  ): AsyncIterable<Answer<Name>> {
    for (const one of [this.signal, signal]) one.throwIfAborted();
    const lane = this.#lanes.find(({ streams }) => streams < MOST_STREAMS) ?? {
      client: clientOf(this.#server),
      streams: 0,
    };
    if (!this.#lanes.includes(lane)) this.#lanes.push(lane);
    lane.streams++;
    const call = lane.client.makeServerStreamRequest(...this.#codec(method), request, this.#metadata);
    const silence = watchSilence(silenceMs, () => call.cancel());
    const forget = onAbort([this.signal, signal], () => call.cancel());
    call.on("error", () => {});
    const ending = new Promise<{ code: number; details: string }>((resolve) => call.on("status", resolve));
    // `pipe` passes the messages on, but not the error, which would drop those that are still buffered.
    const messages = call.pipe(new PassThrough({ objectMode: true, highWaterMark: 1 }));
    try {
      for await (const message of messages) {
        silence.refresh();
        yield message as Answer<Name>;
      }
      const { code, details } = await ending;
      if (code !== status.OK) throw new StatusError(silence.struck ? status.DEADLINE_EXCEEDED : code, details);
    } finally {
      lane.streams--;
      silence.stop();
      forget();
      call.cancel();
    }
  }

  /** Makes one try of `ByteStream.Write`. The server may end it early, when it has the blob already. */
  async write(requests: AsyncIterable<object>): Promise<Answer<"Write">> {
    this.signal.throwIfAborted();
    let answered = (): void => {};
    const ending = new Promise<void>((resolve) => {
      answered = resolve;
    });
    let outcome: Answer<"Write"> | StatusError | undefined;
    const call = this.#client.makeClientStreamRequest(...this.#codec("Write"), this.#metadata, (error, answer) => {
      outcome = answer ?? new StatusError(silence.struck ? status.DEADLINE_EXCEEDED : error?.code, error?.details);
      answered();
    });
    // Much of an upload may still lie in buffers after its last write.
    const silence = watchSilence(4 * SILENCE_MS, () => call.cancel());
    const forget = onAbort([this.signal], () => call.cancel());
    try {
      for await (const request of requests) {
        if (outcome) break;
        await Promise.race([new Promise((sent) => call.write(request, sent)), ending]);
        silence.refresh();
      }
      call.end();
      await ending;
      if (outcome instanceof StatusError || !outcome) throw outcome;
      return outcome;
    } finally {
      silence.stop();
      forget();
      call.cancel();
    }
  }

  close(): void {
    for (const { client } of this.#lanes) client.close();
  }

  #codec<Name extends Method>(method: Name): [string, (request: object) => Buffer, (bytes: Buffer) => Answer<Name>] {
    const [service, answer] = METHODS[method];
    return [
      `/${service}/${method}`,
      // NativeLink takes a request that names no digest function for one of its own default, which may be BLAKE3.
      (request) => encode(`${method}Request`, { instanceName: this.instance, digestFunction: SHA256, ...request }),
      (bytes) => decode(answer, bytes) as Answer<Name>,
    ];
  }
}

function clientOf({ url, tls, proxy }: Server): Client {
  const { protocol, hostname, port } = new URL(url);
  const secure = protocol === "grpcs:";
  const address = `${hostname}:${port || (secure ? 443 : 80)}`;
  const options: ChannelOptions = {
    "grpc.enable_channelz": 0,
    "grpc.enable_retries": 0,
    "grpc.use_local_subchannel_pool": 1,
    "grpc.service_config_disable_resolution": 1,
    // The library would take its proxy from the process, and only from variables in lower case.
    "grpc.enable_http_proxy": 0,
    "grpc.max_receive_message_length": LARGEST_MESSAGE,
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 500,
    "grpc-node.flow_control_window": 4 * 1024 * 1024,
  };
  const security = secure ? credentials.createSsl(tls.ca, tls.key, tls.cert) : credentials.createInsecure();
  if (!proxy) return new Client(`dns:${address}`, security, options);
  const via = new URL(proxy);
  return new Client(`dns:${via.hostname}:${via.port || 80}`, security, {
    ...options,
    "grpc.default_authority": address,
    "grpc.http_connect_target": `dns:${address}`,
    ...(via.username && { "grpc.http_connect_creds": decodePercents(`${via.username}:${via.password}`) }),
  });
}

function onAbort(signals: readonly AbortSignal[], act: () => void): () => void {
  for (const signal of signals) signal.addEventListener("abort", act);
  return () => {
    for (const signal of signals) signal.removeEventListener("abort", act);
  };
}

function watchSilence(ms: number, act: () => void): { struck: boolean; refresh(): void; stop(): void } {
  const timer = setTimeout(() => {
    watch.struck = true;
    act();
  }, ms);
  const watch = { struck: false, refresh: (): void => void timer.refresh(), stop: (): void => clearTimeout(timer) };
  return watch;
}
