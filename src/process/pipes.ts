// Node connects a child's streams to sockets, and on Linux a socket cannot be opened as `/dev/stderr`, which scripts do.
// So tools write to named pipes, which are made in batches, removed at once, and then opened through `/proc`.

import { spawnSync } from "node:child_process";
import { closeSync, constants, mkdtempSync, openSync, rmSync } from "node:fs";
import { Socket } from "node:net";
import { tmpdir } from "node:os";
import path from "node:path";

export interface Pipe {
  reader: Socket;
  /** The caller closes this descriptor once the tool has it. */
  writer: number;
}

const BATCH = 16;
const O_PATH = 0o10000000;
/** These descriptors keep idle pipes in existence without being an end of them. */
const idle: number[] = [];
let canMakePipes = process.platform === "linux";

/** Gives undefined where the system has no such pipes. `searchPath` is where `mkfifo` is looked for last. */
export function openPipe(searchPath = ""): Pipe | undefined {
  if (idle.length === 0 && canMakePipes) canMakePipes = makePipes(searchPath);
  const handle = idle.pop();
  if (handle === undefined) return undefined;
  const name = `/proc/self/fd/${handle}`;
  const reader = new Socket({ fd: openSync(name, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
  // A pipe is used again only after the end of its stream, since until then some process can still write to it.
  reader.on("close", () => (reader.readableEnded ? idle.push(handle) : closeSync(handle)));
  return { reader, writer: openSync(name, constants.O_WRONLY) };
}

function makePipes(searchPath: string): boolean {
  let folder: string | undefined;
  try {
    closeSync(openSync("/proc/self/fd", O_PATH));
    folder = mkdtempSync(path.join(tmpdir(), "rabi-pipes-"));
    const names = Array.from({ length: BATCH }, (_, at) => path.join(folder ?? "", `${at}`));
    spawnSync("mkfifo", ["-m", "600", ...names], { env: { PATH: `/usr/bin:/bin:${searchPath}` }, stdio: "ignore" });
    idle.push(...names.map((name) => openSync(name, O_PATH)));
    return true;
  } catch {
    return false;
  } finally {
    if (folder) rmSync(folder, { recursive: true, force: true });
  }
}
