// Reading hundreds of manifests takes longer than compiling a small crate, so the result is kept while they stay the same.

import path from "node:path";
import { deserialize, serialize } from "node:v8";
import { startupFolder } from "../base/cache-root.js";
import { readChecksummed, tryWriteChecksummed } from "../base/checksummed-json.js";
import { shortDigest } from "../base/digest.js";
import type { BuildEvent } from "../base/events.js";
import { FileView } from "../base/files/file-view.js";
import { listingOf, type Observations } from "../base/files/observations.js";
import { stampOf } from "../base/files/stamp.js";
import type { Host } from "../base/host.js";
import type { Workspace } from "./model.js";
import { loadWorkspace } from "./workspace.js";

/** The bundler names this file after its content, so no other build of rabi reads what this one kept. */
export const LOADER_VERSION = path.basename(import.meta.url);

const FORMAT = `rabi workspace ${LOADER_VERSION} ${process.version}`;
/** A smaller workspace is read as quickly as it is recalled. */
const FEWEST_PACKAGES = 10;

interface Memory {
  workspace: Workspace;
  seen: Observations;
  events: BuildEvent[];
}

/** `loadWorkspace`, from the user's cache when nothing that it read has changed. */
export function recallWorkspace(host: Host, options: { manifestPath?: string | undefined } = {}): Workspace {
  const file = path.join(startupFolder(host), shortDigest(["workspace", host.cwd, options.manifestPath]));
  const kept = readChecksummed<string>(file, FORMAT);
  const memory = kept === undefined ? undefined : (deserialize(Buffer.from(kept, "base64")) as Memory);
  if (memory && stillHolds(host.files, memory.seen)) {
    for (const event of memory.events) host.emit(event);
    return memory.workspace;
  }

  const files = new FileView();
  const events: BuildEvent[] = [];
  const emit = (event: BuildEvent): void => {
    events.push(event);
    host.emit(event);
  };
  let workspace: Workspace;
  try {
    workspace = loadWorkspace({ ...host, files, emit }, options);
  } finally {
    // Also after a failure, since `watch` waits for the manifest to be mended.
    host.files.adopt(files);
  }
  const seen = files.observations;
  if (seen && workspace.packages.size >= FEWEST_PACKAGES) {
    tryWriteChecksummed(file, FORMAT, serialize({ workspace, seen, events } satisfies Memory).toString("base64"));
  }
  return workspace;
}

/** Looks at it all again through `files`, which then watches it as if it had done the reading. */
function stillHolds(files: FileView, seen: Observations): boolean {
  const same = (known: Map<string, string>, look: (file: string) => string): boolean =>
    [...known].every(([file, value]) => look(file) === value);
  return (
    same(seen.stamps, (file) => stampOf(files.stat(file))) &&
    same(seen.kinds, (file) => files.kind(file)) &&
    same(seen.listings, (folder) => listingOf(files.list(folder))) &&
    same(seen.realPaths, (file) => files.realPath(file))
  );
}
