// Reading hundreds of manifests takes longer than compiling a small crate, so the workspace is kept in the user's cache.
// That is right as long as the loader reads every file through its host and looks at no environment variable.

import path from "node:path";
import { deserialize, serialize } from "node:v8";
import { startupFolder } from "../base/cache-root.js";
import { readChecksummed, tryWriteChecksummed } from "../base/checksummed-json.js";
import { shortDigest } from "../base/digest.js";
import { type Memory, recall, remember } from "../base/files/memory.js";
import type { Host } from "../base/host.js";
import type { Workspace } from "./model.js";
import { loadWorkspace } from "./workspace.js";

/** The bundler names this file after its content, so no other build of rabi reads what this one kept. */
export const LOADER_VERSION = path.basename(import.meta.url);

const FORMAT = `rabi workspace ${LOADER_VERSION} ${process.version}`;
/** A smaller workspace is read as quickly as it is recalled. */
const FEWEST_PACKAGES = 10;

/** Like `loadWorkspace`, but takes the result from the user's cache if nothing that it read has changed. */
export function recallWorkspace(host: Host, options: { manifestPath?: string | undefined } = {}): Workspace {
  const file = path.join(startupFolder(host), shortDigest(["workspace", host.cwd, options.manifestPath]));
  const kept = readChecksummed<string>(file, FORMAT);
  const known = recall<Workspace>(host, kept === undefined ? undefined : deserialize(Buffer.from(kept, "base64")));
  if (known) return known;
  const memory: Memory<Workspace> = remember(host, (own) => loadWorkspace(own, options));
  if (memory.reads && memory.value.packages.size >= FEWEST_PACKAGES)
    tryWriteChecksummed(file, FORMAT, serialize(memory).toString("base64"));
  return memory.value;
}
