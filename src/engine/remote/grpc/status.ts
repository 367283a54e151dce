// What a gRPC status means for a build.

import { status } from "@grpc/grpc-js";
import { withoutControls } from "../../../base/text.js";
import type { Status } from "../messages.js";
import { BadItem, ServerTrouble } from "../server.js";

export class StatusError extends Error {
  constructor(
    readonly code: number = status.UNKNOWN,
    details = "",
  ) {
    super(details);
  }
}

export class Refused extends BadItem {}

/** These are the statuses after which Bazel tries again. */
const TRANSIENT = [
  status.CANCELLED,
  status.UNKNOWN,
  status.DEADLINE_EXCEEDED,
  status.ABORTED,
  status.INTERNAL,
  status.UNAVAILABLE,
  status.RESOURCE_EXHAUSTED,
];
const LONGEST_DETAILS = 200;

export function hasCode(error: unknown, ...codes: number[]): boolean {
  return error instanceof StatusError && codes.includes(error.code);
}

export function isTransient(error: unknown): boolean {
  return hasCode(error, ...TRANSIENT);
}

/** Throws unless the status of one part of an answer is OK. */
export function requireOk(part: Status | null | undefined): void {
  if (part?.code) throw new StatusError(part.code, part.message);
}

export function unlessNotFound(error: unknown): undefined {
  if (hasCode(error, status.NOT_FOUND)) return undefined;
  throw error;
}

/** Puts into words an error that will not be tried again. */
export function troubleOf(error: unknown): unknown {
  if (!(error instanceof StatusError)) return error;
  const name = status[error.code] ?? `status ${error.code}`;
  // The server's own text is left out, since it could repeat the credentials.
  if (hasCode(error, status.UNAUTHENTICATED, status.PERMISSION_DENIED))
    return new ServerTrouble(`refused the credentials (${name})`);
  if (hasCode(error, status.DEADLINE_EXCEEDED)) return new ServerTrouble("is too slow");
  if (/wrong version number|packet length too long/.test(error.message))
    return new ServerTrouble("does not speak TLS; its address may start with `grpc://`");
  const details = withoutControls(
    error.message.replace(/^No connection established\. Last error: (Error: )?|\.? Resolution note:.*/gs, ""),
  )
    .slice(0, LONGEST_DETAILS)
    .trim();
  if (hasCode(error, status.UNAVAILABLE)) return new ServerTrouble(`cannot be reached (${details || name})`);
  const message = `refused a request (${[name, details].filter(Boolean).join(": ")})`;
  return hasCode(error, status.UNIMPLEMENTED) ? new ServerTrouble(message) : new Refused(message);
}
