import { isUtf8 } from "node:buffer";
import path from "node:path";
import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { ancestors, isInside } from "../base/paths.js";
import { readToml } from "./toml/toml.js";
import type { TomlValue } from "./toml/value.js";

export const RABI_MANIFEST = "rabi.toml";
export const CARGO_MANIFEST = "Cargo.toml";
/** The first wins in a folder that has both. */
const MANIFEST_NAMES = [RABI_MANIFEST, CARGO_MANIFEST];

export interface Manifest {
  file: string;
  folder: string;
  format: "rabi" | "cargo";
  /** Whether cargo could read this very file. */
  suitsCargo: boolean;
  root: TomlValue;
  workspace: TomlValue | undefined;
}

export function manifestIn(host: Host, folder: string): string | undefined {
  return MANIFEST_NAMES.map((name) => path.join(folder, name)).find((file) => host.files.isFile(file));
}

/** The manifest in `folder` or nearest above it. */
export function findManifest(host: Host, folder: string): string | undefined {
  for (const candidate of ancestors(folder)) {
    const file = manifestIn(host, candidate);
    if (file) return file;
  }
  return undefined;
}

/** Reads each manifest once. */
export class ManifestFiles {
  readonly #read = new Map<string, Manifest | undefined>();

  /**
   * `quiet` is for downloaded packages, which the user cannot edit. Nothing is warned of, and only what a build needs
   * is read.
   */
  constructor(
    readonly host: Host,
    readonly quiet = false,
  ) {}

  read(file: string): Manifest {
    const manifest = this.#tryRead(file);
    if (manifest) return manifest;
    throw new RabiError(`there is no manifest at ${file}`, { hint: "name a `rabi.toml` or a `Cargo.toml`" });
  }

  /** The manifests with a `[workspace]` that `manifest` could belong to, nearest first. */
  *workspacesAround(manifest: Manifest): Generator<Manifest> {
    if (manifest.workspace) {
      yield manifest;
      return;
    }
    const pointer = workspacePointer(manifest);
    let found = false;
    for (const folder of pointer ? [pointer.path()] : ancestors(manifest.folder).slice(1)) {
      for (const name of this.quiet ? [CARGO_MANIFEST] : MANIFEST_NAMES) {
        const candidate = this.#tryRead(path.join(folder, name));
        if (!candidate?.workspace || excludes(candidate, manifest.folder)) continue;
        found = true;
        yield candidate;
      }
    }
    if (!found) {
      pointer?.fail(`there is no workspace for this package in ${pointer.path()}`, {
        hint: "name the folder of the manifest that has `[workspace]`",
      });
    }
  }

  /** The value of `workspace.KEYS`, which `request` asks for with `workspace = true`. */
  inherited(manifest: Manifest, request: TomlValue, keys: string[]): TomlValue {
    const flag = request.require("workspace");
    if (!flag.boolean()) flag.fail("`workspace` cannot be `false`", { hint: "remove it, and state the value here" });
    let nearest: Manifest | undefined;
    for (const candidate of this.workspacesAround(manifest)) {
      // One folder can hold a workspace in each format.
      if (nearest && candidate.folder !== nearest.folder) break;
      nearest = candidate;
      const value = keys.reduce((table, key) => table?.get(key), candidate.workspace);
      if (value) return value;
    }
    return request.failAtKey(`\`${request.key}\` is to come from the workspace, which does not have it`, {
      hint: nearest
        ? `add \`workspace.${keys.join(".")}\` to ${nearest.file}`
        : "no manifest here or above has a `[workspace]`; state the value in place",
    });
  }

  #tryRead(file: string): Manifest | undefined {
    if (!this.#read.has(file)) this.#read.set(file, this.#parse(file));
    return this.#read.get(file);
  }

  #parse(file: string): Manifest | undefined {
    const folder = path.dirname(file);
    const format = path.basename(file) === CARGO_MANIFEST ? "cargo" : "rabi";
    const unknownKeys = this.quiet ? "quiet" : format === "rabi" ? "error" : "warning";
    const toml = readToml(this.host, file, { folder, unknownKeys });
    if (!toml) return undefined;
    const suitsCargo = format === "cargo" && isUtf8(toml.bytes) && !toml.bytes.includes(0);
    return { file, folder, format, suitsCargo, root: toml.root, workspace: toml.root.get("workspace") };
  }
}

/** `package.workspace`, with which a Cargo package names its workspace's folder. */
export function workspacePointer({ format, root }: Manifest): TomlValue | undefined {
  return format === "cargo" ? root.get("package")?.get("workspace") : undefined;
}

/** As in Cargo, a folder that `members` names without wildcards outweighs `exclude`. */
export function excludes(root: Manifest, folder: string): boolean {
  const covers = (key: string): boolean =>
    (root.workspace?.get(key)?.items() ?? []).some((item) => isInside(folder, item.path()));
  return covers("exclude") && !covers("members");
}
