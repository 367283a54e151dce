import { readFileSync, rmSync } from "node:fs";
import path from "node:path";
import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { warn } from "../base/host.js";
import { runProcess } from "../base/process.js";
import { statOf } from "../base/stamp.js";
import { writeIfChanged } from "../base/write-file.js";
import type { RustToolchain } from "../toolchain/rust-toolchain.js";

/** The part of `cargo metadata` that rabi reads. Its features are left alone: they merge every kind of build. */
export interface Metadata {
  packages: { id: string; source: string | null; manifest_path: string }[];
  resolve: { nodes: { id: string; deps: MetadataEdge[] }[] };
}

export interface MetadataEdge {
  /** As Rust code spells it. */
  name: string;
  pkg: string;
  dep_kinds: { kind: "build" | "dev" | null; target: string | null }[];
}

export interface MetadataRequest {
  toolchain: RustToolchain & { cargo: string };
  manifestPath: string;
  /** The workspace's own, which need not lie beside `manifestPath`. */
  lockFile: string;
  /** The platforms to download for; none means all. */
  triples: string[];
  locked: boolean;
  offline: boolean;
  /** Takes the paths of synthetic workspaces out of what cargo says. */
  inUsersTerms(text: string): string;
}

/** Has cargo choose versions and download them. The lock file changes only if all of that succeeds. */
export async function askCargo(host: Host, request: MetadataRequest): Promise<Metadata> {
  const { toolchain, manifestPath, lockFile } = request;
  const cargoLock = path.join(path.dirname(manifestPath), "Cargo.lock");
  const before = contentOf(lockFile);
  setContent(cargoLock, before);
  const args = [
    ...["metadata", "--format-version=1", "--all-features", "--color=never", "--manifest-path", manifestPath],
    ...request.triples.map((triple) => `--filter-platform=${triple}`),
    ...(request.locked ? ["--locked"] : []),
    ...(request.offline ? ["--offline"] : []),
  ];
  const env = {
    ...toolchain.env,
    RUSTC: toolchain.rustc,
    CARGO_CACHE_RUSTC_INFO: "0",
    CARGO_TERM_PROGRESS_WHEN: "never",
  };
  const remarks: string[] = [];
  const onStderrLine = (line: string): void => {
    const [, verb, text] =
      /^ +(Updating|Locking|Adding|Removing|Downgrading|Downloading|Downloaded|Blocking) (.*)/.exec(line) ?? [];
    if (verb && text) host.emit({ type: "status", verb, text });
    else remarks.push(line);
  };
  try {
    // cargo finds its configuration from the folder that it starts in.
    const command = { program: toolchain.cargo, args, cwd: host.cwd, env };
    const result = await runProcess(host, command, { keepTerminal: true, onStderrLine });
    const said = request.inUsersTerms(remarks.join("\n").replaceAll(cargoLock, lockFile).trim());
    if (!result.succeeded) throw downloadError(said || result.ending, request);
    for (const warning of said.match(/^warning: patch .*/gim) ?? []) {
      warn(host, warning.slice("warning: ".length));
    }
    setContent(lockFile, contentOf(cargoLock));
    return JSON.parse(result.stdout) as Metadata;
  } catch (error) {
    setContent(cargoLock, before);
    throw error;
  }
}

function downloadError(said: string, { locked, offline }: MetadataRequest): RabiError {
  const hint =
    locked && /--locked|--frozen/.test(said)
      ? "build once without `--locked` or `--frozen` to bring Cargo.lock up to date"
      : offline
        ? "build once with the network, or run `cargo fetch`, so that the packages are on this machine"
        : "check the dependency's name, version and address, and the network; `--offline` uses what is here already";
  return new RabiError("could not get the dependencies", {
    notes: [`cargo says: ${said.replace(/^error: /m, "")}`, "Cargo.lock is as it was"],
    hint,
  });
}

export function contentOf(file: string): Buffer | undefined {
  return statOf(file)?.isFile() ? readFileSync(file) : undefined;
}

function setContent(file: string, content: Buffer | undefined): void {
  if (content) writeIfChanged(file, content);
  else rmSync(file, { force: true });
}
