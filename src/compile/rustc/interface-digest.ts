// rustc is given a crate's direct dependencies, and reads all that lie below them too.
import { shortDigest } from "../../base/digest.js";

interface Digested {
  digest: string;
}

/** Of a crate's own files, and then of the interfaces of the crates that it uses. */
export function interfaceDigest(parts: readonly Digested[]): string {
  return shortDigest(parts.map(({ digest }) => digest));
}

/** The fact that ties a run of rustc to everything below these interfaces. */
export function furtherDown(externs: readonly Digested[]): Record<string, string> {
  return { "a dependency further down": externs.map(({ digest }) => digest).join() };
}
