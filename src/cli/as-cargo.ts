// Answers `$CARGO metadata` and `$CARGO locate-project` for a build script or macro. The build that started it holds the
// target folder's lock, so nothing here may take that.

import path from "node:path";
import { parseArgs } from "node:util";
import { locateProject, workspaceMetadata } from "../api/dependencies/metadata.js";
import { RabiError } from "../base/diagnostic.js";
import { FileView } from "../base/files/file-view.js";
import type { Host } from "../base/host.js";
import { renderDiagnostic } from "../base/render-diagnostic.js";
import { CARGO_MANIFEST, RABI_MANIFEST } from "../manifest/manifest-files.js";
import type { Package, Workspace } from "../manifest/model.js";
import { packageIdSpec } from "../manifest/package-id.js";
import { loadWorkspace } from "../manifest/workspace.js";
import { inWords } from "../session/failures.js";
import { type Exit, FAILED, type Terminal } from "./terminal.js";

interface Metadata {
  packages: { id: string; manifest_path: string }[];
  workspace_default_members: string[];
  resolve: { root: string | null } | null;
}

/**
 * The tracer makes the caller depend on the content of each file that is asked about. Of a source file only its presence
 * matters here, so that is read from its folder, and an edit of it does not run the caller again.
 */
class ListingFileView extends FileView {
  override isFile(file: string): boolean {
    if (!/\.(rs|c|cc|cpp|cxx)$/.test(file)) return super.isFile(file);
    const entry = this.list(path.dirname(file)).find(({ name }) => name === path.basename(file));
    return entry !== undefined && (entry.isFile() || super.isFile(file));
  }
}

/**
 * These are read by Node's own parser. yargs lists every folder above the working one, which would all become
 * inputs of the caller.
 */
const FLAGS = {
  "manifest-path": { type: "string", short: "m" },
  "format-version": { type: "string" },
  "message-format": { type: "string" },
  "filter-platform": { type: "string", multiple: true },
  features: { type: "string", short: "F", multiple: true },
  config: { type: "string", multiple: true },
  color: { type: "string" },
  quiet: { type: "boolean", short: "q" },
  verbose: { type: "boolean", short: "v" },
  "all-features": { type: "boolean" },
  "no-default-features": { type: "boolean" },
  "no-deps": { type: "boolean" },
  workspace: { type: "boolean" },
  locked: { type: "boolean" },
  offline: { type: "boolean" },
  frozen: { type: "boolean" },
} as const;

type Flags = ReturnType<typeof parseArgs<{ options: typeof FLAGS }>>["values"];

export async function answerAsCargo(terminal: Terminal): Promise<Exit> {
  const [, cargo = "cargo", ...args] = terminal.args;
  const { command, flags = {} } = questionIn(args) ?? {};
  const manifest = flags["manifest-path"] && path.resolve(terminal.cwd, flags["manifest-path"]);
  const host: Host = {
    cwd: manifest ? path.dirname(manifest) : terminal.cwd,
    env: terminal.env,
    config: flags.config,
    files: new ListingFileView(),
    signal: new AbortController().signal,
    emit: () => {},
  };
  const workspace = command && rabiWorkspace(host, manifest);
  if (!workspace) return terminal.launch({ program: cargo, args, cwd: terminal.cwd }, true);
  try {
    const answer = command === "metadata" ? await metadata(host, workspace, flags, manifest) : location(host, flags);
    terminal.out(`${answer}\n`);
    return 0;
  } catch (thrown) {
    const error = inWords(thrown);
    if (!(error instanceof RabiError)) throw error;
    for (const problem of error.diagnostics) terminal.err(renderDiagnostic(problem, { cwd: host.cwd, color: false }));
    return FAILED;
  }
}

/** Gives undefined for a command line that only cargo can make sense of. */
function questionIn(args: string[]): { command: string; flags: Flags } | undefined {
  try {
    const { values: flags, positionals } = parseArgs({ args, options: FLAGS, allowPositionals: true });
    const command = positionals.join(" ");
    const isKnown =
      command === "locate-project" || (command === "metadata" && (flags["format-version"] ?? "1") === "1");
    return isKnown ? { command, flags } : undefined;
  } catch {
    return undefined;
  }
}

function location(host: Host, flags: Flags): string {
  const root = locateProject(host, { workspace: flags.workspace });
  return flags["message-format"] === "plain" ? root : JSON.stringify({ root });
}

async function metadata(host: Host, workspace: Workspace, flags: Flags, manifest: string | undefined): Promise<string> {
  const text = await workspaceMetadata(host, {
    features: flags.features,
    allFeatures: flags["all-features"],
    noDefaultFeatures: flags["no-default-features"],
    noDeps: flags["no-deps"],
    platforms: flags["filter-platform"],
    locked: flags.locked || flags.frozen,
    offline: flags.offline || flags.frozen,
  });
  return JSON.stringify(forAsker(JSON.parse(text) as Metadata, askerIn(workspace, host, manifest), manifest));
}

/** Gives undefined if the question is about some other package, which is cargo's to answer. */
function rabiWorkspace(host: Host, manifest: string | undefined): Workspace | undefined {
  try {
    const workspace = loadWorkspace(host);
    const folders = [...workspace.packages.values()].flatMap((pkg) => [pkg.folder, path.dirname(pkg.manifestPath)]);
    const isOwn = manifest === undefined || [workspace.root, ...folders].includes(host.cwd);
    return isOwn && !workspace.suitsCargo ? workspace : undefined;
  } catch (error) {
    if (error instanceof RabiError) return undefined;
    throw error;
  }
}

/** Gives the crate that asks. Several may share a folder or a `rabi.toml`, so the path alone does not tell. */
function askerIn({ members }: Workspace, { cwd, env }: Host, manifest: string | undefined): Package | undefined {
  return members.find(
    (pkg) => pkg.name === env.CARGO_PKG_NAME && (pkg.folder === cwd || pkg.manifestPath === manifest),
  );
}

/** Makes the asking crate the root, with the manifest's path that it asked about, since callers find it by one of the two. */
function forAsker(document: Metadata, asker: Package | undefined, manifest: string | undefined): Metadata {
  const root = asker && packageIdSpec(asker);
  const named = (file: string): string =>
    path.basename(file) === RABI_MANIFEST ? file.slice(0, -RABI_MANIFEST.length) + CARGO_MANIFEST : file;
  const own = asker && (manifest ?? path.join(asker.folder, CARGO_MANIFEST));
  return {
    ...document,
    packages: document.packages.map((entry) => ({
      ...entry,
      manifest_path: (entry.id === root && own) || named(entry.manifest_path),
    })),
    ...(root && { workspace_default_members: [root], resolve: document.resolve && { ...document.resolve, root } }),
  };
}
