import { type Blob, blobOf, type Digest, save } from "../blob.js";
import { encode } from "../messages.js";
import { BadItem, type Server, ServerTrouble } from "../server.js";
import { type Entry, LARGEST_ENTRY, type Store } from "../store.js";
import { Cas } from "./cas.js";
import { Connection } from "./connection.js";
import { unlessNotFound } from "./status.js";

const COMMAND = blobOf(encode("Command", { arguments: ["rabi-cache-entry"] }));
const EMPTY_FOLDER = blobOf(Buffer.alloc(0));

/** The action cache and the storage of a Remote Execution API server. */
export class GrpcStore implements Store {
  readonly #reading: { connection: Connection; cas: Cas };
  /** Uploads have their own connection, so that a server that takes no uploads is still read. */
  readonly #writing: { connection: Connection; cas: Cas };

  constructor(server: Server, signal: AbortSignal) {
    const [reading, writing] = [new Connection(server, signal), new Connection(server, signal)];
    this.#reading = { connection: reading, cas: new Cas(reading) };
    this.#writing = { connection: writing, cas: new Cas(writing) };
  }

  async getEntry(key: string): Promise<Entry | undefined> {
    const { connection, cas } = this.#reading;
    await connection.capabilities();
    const request = { actionDigest: actionOf(key).digest, inlineStdout: true };
    const result = await connection.retrying(() => connection.call("GetActionResult", request).catch(unlessNotFound));
    if (!result) return undefined;
    const { outputFiles: files, stdoutRaw, stdoutDigest } = result;
    if (stdoutRaw.length > 0 || !stdoutDigest) return { files, note: String(stdoutRaw) };
    if (stdoutDigest.sizeBytes > LARGEST_ENTRY) throw new BadItem("holds a damaged entry");
    return { files, note: String((await cas.read([stdoutDigest]))[0]) };
  }

  async putEntry(key: string, { files, note }: Entry): Promise<void> {
    const { connection, cas } = await this.#writable();
    const [action, stdout] = [actionOf(key), blobOf(Buffer.from(note))];
    await cas.upload([action, COMMAND, stdout]);
    const request = { actionDigest: action.digest, actionResult: { outputFiles: files, stdoutDigest: stdout.digest } };
    await connection.retrying(() => connection.call("UpdateActionResult", request));
  }

  getFile(digest: Digest, file: string, mode: number): Promise<void> {
    return this.#reading.cas.download([{ digest, receive: (chunks) => save(chunks, file, mode) }]);
  }

  async putFiles(blobs: readonly Blob[]): Promise<void> {
    await (await this.#writable()).cas.upload(blobs);
  }

  close(): void {
    this.#reading.connection.close();
    this.#writing.connection.close();
  }

  /** A cluster often takes files from anyone and results from its workers alone. Files would then be sent in vain. */
  async #writable(): Promise<{ connection: Connection; cas: Cas }> {
    const { cacheCapabilities } = await this.#writing.connection.capabilities();
    if (cacheCapabilities?.actionCacheUpdateCapabilities?.updateEnabled !== false) return this.#writing;
    throw new ServerTrouble("takes no results from this client, so it is only read");
  }
}

/** The API wants a real `Action` behind each entry, so rabi's key is the salt of one that is never run. */
function actionOf(key: string): Blob {
  return blobOf(
    encode("Action", { commandDigest: COMMAND.digest, inputRootDigest: EMPTY_FOLDER.digest, salt: Buffer.from(key) }),
  );
}
