// rustc is given a crate's direct dependencies, and reads all that lie below them too.
import { shortDigest } from "../../base/digest.js";

interface Digested {
  digest: string;
}

/** `parts` are the crate's own files, and then the interfaces of the crates that it uses. */
export function interfaceDigest(parts: readonly Digested[]): string {
  return shortDigest(parts.map(({ digest }) => digest));
}

/** Gives the key input that ties a run of rustc to all crates below these interfaces. */
export function furtherDown(externs: readonly Digested[]): Record<string, string> {
  return { "a dependency further down": externs.map(({ digest }) => digest).join() };
}
