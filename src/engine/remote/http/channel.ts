import { setMaxListeners } from "node:events";
import type { Agent, IncomingMessage } from "node:http";
import { Readable } from "node:stream";
import { showSize } from "../../../base/text.js";
import { retrying } from "../retry.js";
import { BadItem, type Server, ServerTrouble } from "../server.js";
import { takingTurns } from "../turns.js";
import { protocolOf } from "./agent.js";

export interface Body {
  size: number;
  chunks(): AsyncIterable<Buffer>;
}

type Receiver<Result> = (chunks: AsyncIterable<Buffer>) => Promise<Result>;

class Refusal extends Error {
  constructor(readonly status: number) {
    super();
  }
}

class Stall extends Error {}

const MOST_AT_ONCE = 12;
/** The longest wait for the next byte. Much of an upload may still lie in the system's buffers. */
const SILENCE_MS = { GET: 5000, PUT: 15_000 };
/** A transfer may fall behind this pace by no more than the silence. */
const SLOWEST_BYTES_A_MS = 64;
/** An answer that takes longer is late, and only so much of a build's time is spent on late answers. */
const PROMPT_MS = 300;
const PATIENCE_MS = 9000;

const TRANSIENT_STATUSES = [429, 500, 502, 503, 504];
const LOST_CONNECTION = /^(ECONNRESET|EPIPE|ETIMEDOUT)$/;
/** What servers say to a file that is too large for them. */
const SIZE_STATUSES = [400, 413, 507];
/** An upload above this size that fails again and again is taken to be at fault itself. */
const SMALL_BYTES = 65_536;

/** Requests of one kind to one server. Once the server is found to be of no use, all fail at once. */
export class Channel {
  readonly #server: Server;
  readonly #agent: Agent;
  readonly #broken = new AbortController();
  readonly #signal: AbortSignal;
  readonly #inTurn = takingTurns(MOST_AT_ONCE);
  #late = { total: 0, until: 0 };

  constructor(server: Server, agent: Agent, signal: AbortSignal) {
    this.#server = server;
    this.#agent = agent;
    this.#signal = AbortSignal.any([signal, this.#broken.signal]);
    setMaxListeners(0, this.#signal);
  }

  /** Hands the content to `receive`, and again if that is cut short. Gives undefined if the server does not have it. */
  get<Result>(name: string, receive: Receiver<Result>): Promise<Result | undefined> {
    return this.#request(name, undefined, receive);
  }

  async put(name: string, body: Body): Promise<void> {
    await this.#request(name, body, drain);
  }

  close(): void {
    this.#agent.destroy();
  }

  #request<Result>(name: string, body: Body | undefined, receive: Receiver<Result>): Promise<Result | undefined> {
    return this.#inTurn(async () => {
      try {
        return await retrying(this.#signal, isTransient, () => this.#exchange(name, body, receive));
      } catch (error) {
        const trouble = troubleOf(error, body);
        if (trouble instanceof ServerTrouble) this.#broken.abort(trouble);
        throw this.#signal.reason ?? trouble;
      }
    });
  }

  async #exchange<Result>(
    name: string,
    body: Body | undefined,
    receive: Receiver<Result>,
  ): Promise<Result | undefined> {
    const silence = SILENCE_MS[body ? "PUT" : "GET"];
    const began = performance.now();
    let moved = 0;
    const due = (): number => began + PROMPT_MS + moved / SLOWEST_BYTES_A_MS;
    const ended = new AbortController();
    const end = (): void => ended.abort();
    let stalled = false;
    const stall = (): void => {
      stalled = true;
      this.#countLateness(due());
      end();
    };
    const timer = setTimeout(stall, silence);
    async function* paced(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
      for await (const chunk of chunks) {
        moved += chunk.length;
        if (performance.now() - began > silence + moved / SLOWEST_BYTES_A_MS) stall();
        timer.refresh();
        yield chunk;
      }
    }
    this.#signal.addEventListener("abort", end);
    try {
      const pacedBody = body && { size: body.size, chunks: () => paced(body.chunks()) };
      const response = await this.#send(name, pacedBody, ended.signal);
      this.#countLateness(due());
      const status = response.statusCode ?? 0;
      const isMiss = !body && (status === 404 || status === 204);
      if (!isMiss && status >= 200 && status < 300) return await receive(paced(response));
      if (isMiss) return void (await drain(paced(response)));
      // The rest of a refused upload is not sent. A redirect is not followed: the credentials are for this server alone.
      end();
      throw new Refusal(status);
    } catch (error) {
      throw stalled ? new Stall() : error;
    } finally {
      clearTimeout(timer);
      this.#signal.removeEventListener("abort", end);
    }
  }

  #send(name: string, body: Body | undefined, signal: AbortSignal): Promise<IncomingMessage> {
    const { url, tls } = this.#server;
    const headers = {
      ...this.#server.headers,
      ...(body && { "content-length": body.size, "content-type": "application/octet-stream" }),
    };
    return new Promise((resolve, reject) => {
      const options = { ...tls, method: body ? "PUT" : "GET", headers, agent: this.#agent, signal };
      const sent = protocolOf(this.#server).request(url + name, options);
      sent.on("response", (response) => resolve(response.on("error", () => {})));
      sent.on("error", reject);
      // A request that waits for a proxy's answer does not end by itself.
      signal.addEventListener("abort", () => reject(signal.reason));
      if (!body) return void sent.end();
      const source = Readable.from(body.chunks(), { objectMode: false });
      source.on("error", (error) => sent.destroy(error)).pipe(sent);
      sent.on("close", () => source.destroy());
    });
  }

  /** Time in which several answers were late counts once. */
  #countLateness(due: number): void {
    const now = performance.now();
    if (now > due) this.#late = { total: this.#late.total + now - Math.max(due, this.#late.until), until: now };
    if (this.#late.total > PATIENCE_MS) this.#broken.abort(new ServerTrouble("is too slow"));
  }
}

/** Reads an answer that is of no interest, so that its connection can be used again. */
async function drain(chunks: AsyncIterable<Buffer>): Promise<void> {
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > SMALL_BYTES) return;
  }
}

function isTransient(error: unknown): boolean {
  if (error instanceof Refusal) return TRANSIENT_STATUSES.includes(error.status);
  return error instanceof Stall || LOST_CONNECTION.test((error as NodeJS.ErrnoException).code ?? "");
}

/** The message holds nothing that the server sent. */
function troubleOf(error: unknown, upload: Body | undefined): unknown {
  if (error instanceof BadItem) return error;
  if (error instanceof Stall) return new ServerTrouble("is too slow");
  const status = error instanceof Refusal ? error.status : 0;
  const cause = status ? `HTTP ${status}` : ((error as NodeJS.ErrnoException).code ?? "no answer");
  if (upload && (SIZE_STATUSES.includes(status) || (upload.size > SMALL_BYTES && isTransient(error))))
    return new BadItem(`refused an upload of ${showSize(upload.size)} (${cause})`);
  if (cause === "HPE_INVALID_CONSTANT")
    return new ServerTrouble("does not speak HTTP; its address may start with `grpc://`");
  if (!status) return new ServerTrouble(`cannot be reached (${cause})`);
  const what = status === 401 || status === 403 ? "refused the credentials" : "refused";
  return new ServerTrouble(`${what}${upload ? " for an upload" : ""} (${cause})`);
}
