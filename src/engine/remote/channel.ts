import { setMaxListeners } from "node:events";
import type { Agent, IncomingMessage, request } from "node:http";
import { Readable } from "node:stream";

export interface Server {
  /** Without credentials, and ending in `/`. */
  url: string;
  /** The value of the header of that name. */
  authorization: string | undefined;
}

export interface Body {
  size: number;
  chunks(): Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
}

/** The server cannot be used. The message says why, and holds nothing that the server sent. */
export class ServerTrouble extends Error {}

const MOST_AT_ONCE = 12;
/** The longest wait for the next byte. Much of an upload may still lie in the system's buffers. */
const SILENCE_MS = { GET: 5000, PUT: 15_000 };
/** A transfer may fall behind this pace by no more than the silence. */
const SLOWEST_BYTES_A_MS = 64;
/** An answer that takes longer is late, and only so much of a build's time is spent on late answers. */
const PROMPT_MS = 300;
const PATIENCE_MS = 10_000;

/** Requests of one kind to one server. After the first that fails, all fail at once. */
export class Channel {
  readonly #server: Server;
  readonly #request: typeof request;
  readonly #agent: Agent;
  readonly #broken = new AbortController();
  readonly #signal: AbortSignal;
  readonly #waiting: (() => void)[] = [];
  #running = 0;
  #late = { total: 0, until: 0 };

  constructor(server: Server, signal: AbortSignal) {
    const secure = server.url.startsWith("https:");
    const protocol = secure ? process.getBuiltinModule("node:https") : process.getBuiltinModule("node:http");
    this.#server = server;
    this.#request = protocol.request;
    this.#agent = new protocol.Agent({ keepAlive: true, maxSockets: MOST_AT_ONCE });
    this.#signal = AbortSignal.any([signal, this.#broken.signal]);
    setMaxListeners(0, this.#signal);
  }

  /** Hands the content to `receive`. Undefined when the server does not have it. */
  get<Result>(name: string, receive: (chunks: AsyncIterable<Buffer>) => Promise<Result>): Promise<Result | undefined> {
    return this.#inTurn(() => this.#exchange(name, undefined, receive));
  }

  async put(name: string, body: Body): Promise<void> {
    await this.#inTurn(() => this.#exchange(name, body, drain));
  }

  close(): void {
    this.#agent.destroy();
  }

  async #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#running < MOST_AT_ONCE) this.#running++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      this.#signal.throwIfAborted();
      return await work();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (error instanceof ServerTrouble) this.#broken.abort(error);
      else if (code !== undefined) this.#broken.abort(new ServerTrouble(`cannot be reached (${code})`));
      throw this.#signal.reason ?? error;
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#running--;
    }
  }

  async #exchange<Result>(
    name: string,
    body: Body | undefined,
    receive: (chunks: AsyncIterable<Buffer>) => Promise<Result>,
  ): Promise<Result | undefined> {
    const silence = SILENCE_MS[body ? "PUT" : "GET"];
    const began = performance.now();
    let moved = 0;
    const tooSlow = (): void => this.#broken.abort(new ServerTrouble("is too slow"));
    const timer = setTimeout(tooSlow, silence);
    async function* paced<Chunk extends Uint8Array>(
      chunks: Iterable<Chunk> | AsyncIterable<Chunk>,
    ): AsyncIterable<Chunk> {
      for await (const chunk of chunks) {
        moved += chunk.length;
        if (performance.now() - began > silence + moved / SLOWEST_BYTES_A_MS) tooSlow();
        timer.refresh();
        yield chunk;
      }
    }
    try {
      const response = await this.#send(name, body && { size: body.size, chunks: () => paced(body.chunks()) });
      if (this.#isOutOfPatience(began + PROMPT_MS + moved / SLOWEST_BYTES_A_MS)) tooSlow();
      const status = response.statusCode ?? 0;
      if (status >= 200 && status < 300) return await receive(paced(response));
      // A redirect is not followed: the credentials are for this server alone.
      if (body || status !== 404) throw new ServerTrouble(refusal(status, body !== undefined));
      await drain(paced(response));
      return undefined;
    } finally {
      clearTimeout(timer);
    }
  }

  #send(name: string, body: Body | undefined): Promise<IncomingMessage> {
    const { url, authorization } = this.#server;
    const headers = {
      ...(authorization && { authorization }),
      ...(body && { "content-length": body.size, "content-type": "application/octet-stream" }),
    };
    return new Promise((resolve, reject) => {
      const options = { method: body ? "PUT" : "GET", headers, agent: this.#agent, signal: this.#signal };
      const sent = this.#request(url + name, options);
      let answered = false;
      sent.on("response", (response) => {
        answered = true;
        resolve(response.on("error", () => {}));
      });
      sent.on("error", (error: NodeJS.ErrnoException) => {
        // The server may close an idle connection just as it is used again.
        const wasIdle = sent.reusedSocket && !answered && /^(ECONNRESET|EPIPE)$/.test(error.code ?? "");
        if (wasIdle) resolve(this.#send(name, body));
        else reject(error);
      });
      if (!body) return void sent.end();
      const source = Readable.from(body.chunks(), { objectMode: false });
      source.on("error", (error) => sent.destroy(error)).pipe(sent);
      sent.on("close", () => source.destroy());
    });
  }

  /** Time in which several answers were late counts once. */
  #isOutOfPatience(due: number): boolean {
    const now = performance.now();
    if (now > due) this.#late = { total: this.#late.total + now - Math.max(due, this.#late.until), until: now };
    return this.#late.total > PATIENCE_MS;
  }
}

/** Reads an answer that is of no interest, so that its connection can be used again. */
async function drain(chunks: AsyncIterable<Buffer>): Promise<void> {
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > 65_536) return;
  }
}

function refusal(status: number, uploading: boolean): string {
  const what = status === 401 || status === 403 ? "refused the credentials" : "refused";
  return `${what}${uploading ? " for an upload" : ""} (HTTP ${status})`;
}
