import type { Digest } from "../blob.js";
import { Cas } from "../grpc/cas.js";
import type { Connection } from "../grpc/connection.js";
import { isTransient, Refused } from "../grpc/status.js";
import type { ActionResult } from "../messages.js";

/** The files and the action cache that a cluster's workers use. */
export class Storage {
  readonly cas: Cas;

  constructor(readonly connection: Connection) {
    this.cas = new Cas(connection);
  }

  /**
   * Buildbarn's `Execute` never looks in the action cache, so the client has to. A server that has no such cache, or keeps
   * it from this client, may still run the action.
   */
  async resultOf(actionDigest: Digest): Promise<ActionResult | undefined> {
    const { connection } = this;
    await connection.capabilities();
    const ask = (): Promise<ActionResult | undefined> =>
      connection.call("GetActionResult", { actionDigest }).catch((error: unknown) => {
        if (isTransient(error) || connection.signal.aborted) throw error;
        return undefined;
      });
    return connection.retrying(ask).catch((error: unknown) => {
      if (error instanceof Refused) return undefined;
      throw error;
    });
  }
}
