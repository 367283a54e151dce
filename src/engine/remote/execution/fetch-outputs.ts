// Brings a worker's outputs here. Whatever the server says, only the action's own outputs are written.

import { mkdirSync } from "node:fs";
import path from "node:path";
import { digestOf } from "../../../base/digest.js";
import { creationMode } from "../../../base/write-file.js";
import { readContent } from "../../content.js";
import { type Chunks, type Digest, joined, save } from "../blob.js";
import type { Cas } from "../grpc/cas.js";
import { type ActionResult, decode } from "../messages.js";
import { BadItem } from "../server.js";
import { LARGEST_ENTRY } from "../store.js";
import { TREE } from "./places.js";
import { NeedsThisMachine } from "./rejection.js";
import type { Request } from "./request.js";
import { REPORT_FILE, TRACE_FILE } from "./worker-script.js";

interface Output {
  file: string;
  digest: Digest;
  isExecutable: boolean;
}

/** What a result holds in addition to its outputs. */
export type Accounts = Record<"trace" | "report" | "stdout" | "stderr", string>;

const NOTHING: Digest = { hash: digestOf(""), sizeBytes: 0 };
const MOST_ENTRIES = 100_000;

export async function fetchAccounts(cas: Cas, result: ActionResult): Promise<Accounts> {
  const digestAt = (place: string): Digest | null | undefined =>
    result.outputFiles.find((file) => file.path === place)?.digest;
  const digests = [digestAt(TRACE_FILE), digestAt(REPORT_FILE), result.stdoutDigest, result.stderrDigest];
  const [trace = "", report = "", stdout = "", stderr = ""] = (await readSmall(cas, digests)).map(String);
  return { trace, report, stdout: stdout || String(result.stdoutRaw), stderr: stderr || String(result.stderrRaw) };
}

/** `root` is where the input root lay on the worker. */
export async function fetchOutputs(cas: Cas, request: Request, result: ActionResult, root: string): Promise<void> {
  const { plan, places } = request;
  const { files, folders } = await outputsIn(cas, request, result);
  for (const folder of folders) mkdirSync(folder, { recursive: true });
  const workerPaths = [
    `${root}/${TREE}/`,
    ...places.tools.flatMap(([here, there]) => (here === there ? [] : `${there}/`)),
  ];
  const receive = async ({ file, isExecutable }: Output, chunks: Chunks): Promise<void> => {
    const [format, mode] = [plan.reportFormat(file), creationMode(isExecutable)];
    if (format) {
      const spell = (folder: string): string => (format === "make" ? folder.replaceAll(" ", "\\ ") : folder);
      return save([Buffer.from(places.inward(String(await joined(chunks)), root, spell))], file, mode);
    }
    await save(chunks, file, mode);
    if ((await readContent(file, workerPaths)).mentioned.length > 0)
      throw new NeedsThisMachine(`its output ${path.basename(file)} would name a folder of the worker`);
  };
  await cas.download(files.map((output) => ({ digest: output.digest, receive: (chunks) => receive(output, chunks) })));
}

async function outputsIn(
  cas: Cas,
  request: Request,
  result: ActionResult,
): Promise<{ files: Output[]; folders: string[] }> {
  const files = result.outputFiles
    .filter((output) => output.path !== TRACE_FILE && output.path !== REPORT_FILE)
    .map(({ path: place, digest, isExecutable }) => ({
      file: request.outputFiles.get(place) ?? refuse(),
      digest: digest ?? refuse(),
      isExecutable,
    }));
  const folders: string[] = [];
  const tops = result.outputDirectories.map((output) => request.outputFolders.get(output.path) ?? refuse());
  const trees = await readSmall(
    cas,
    result.outputDirectories.map(({ treeDigest }) => treeDigest),
  );
  for (const [at, top] of tops.entries()) {
    const tree = decode("Tree", trees[at] ?? refuse());
    const children = new Map(tree.children.map((bytes) => [digestOf(bytes), bytes]));
    const visit = (folder: string, bytes: Buffer): void => {
      const listed = decode("Directory", bytes);
      if (listed.symlinks.length > 0 || folders.push(folder) + files.length > MOST_ENTRIES) refuse();
      const inFolder = (name: string): string => (/^\.{0,2}$|[/\0]/.test(name) ? refuse() : path.join(folder, name));
      for (const { name, digest, isExecutable } of listed.files)
        files.push({ file: inFolder(name), digest: digest ?? refuse(), isExecutable });
      for (const { name, digest } of listed.directories)
        visit(inFolder(name), digest?.sizeBytes ? (children.get(digest.hash) ?? refuse()) : Buffer.alloc(0));
    };
    visit(top, tree.root);
  }
  return { files, folders };
}

function readSmall(cas: Cas, digests: readonly (Digest | null | undefined)[]): Promise<Buffer[]> {
  if (digests.some((digest) => digest && digest.sizeBytes > LARGEST_ENTRY)) refuse();
  return cas.read(digests.map((digest) => (digest?.sizeBytes ? digest : NOTHING)));
}

function refuse(): never {
  throw new BadItem("sent a result that is not its action's");
}
