import { rmSync } from "node:fs";
import path from "node:path";
import { findProgram } from "../base/command.js";
import { RabiError, systemErrorCode, UsageError } from "../base/diagnostic.js";
import { type Host, warn } from "../base/host.js";
import { ancestors, displayPath } from "../base/paths.js";
import { quotedList, shortList } from "../base/text.js";
import { CARGO_MANIFEST, type Manifest, ManifestFiles, RABI_MANIFEST } from "../manifest/manifest-files.js";
import { EDITIONS } from "../manifest/targets.js";
import { runTool } from "../process/run.js";
import { adoptC } from "./c/adopt-c.js";
import { checkCrateName } from "./crate-name.js";
import { type Dialect, dialectFor } from "./dialect.js";
import { addMember, checkRoom, enclosingWorkspace, listsMember } from "./enclosing-workspace.js";
import { findExistingSources } from "./existing-sources.js";
import { isTaken, type NewFileContents, NewFiles } from "./new-files.js";
import { kindOfSources, projectFiles, workspaceTable } from "./project-files.js";
import { isLibrary, type ProjectKind, snakeCase, template } from "./template.js";

export interface CreateOptions {
  /** Absolute, or relative to the host's working folder. */
  folder: string;
  /** The default is what the sources in the folder suggest, or else `bin`. */
  kind?: ProjectKind | undefined;
  /** The default is the folder's name. */
  name?: string | undefined;
  /** The default is the newest edition that the compiler has. */
  edition?: string | undefined;
  /** The default is git, if it is installed and the folder is in no repository or workspace yet. */
  vcs?: "git" | "none" | undefined;
  /** Whether the folder may exist already, as for `rabi init`. */
  existing: boolean;
  /** A compilation database or its folder, whose C the project is to build. */
  from?: string | undefined;
}

const DESCRIPTIONS: Record<ProjectKind, string> = {
  bin: "program",
  lib: "library",
  staticlib: "static library",
  cdylib: "shared library",
  "no-std": "no_std program",
  mixed: "Rust and C program",
  workspace: "workspace",
};

/** Makes a project from a template or of existing sources. Overwrites nothing, and leaves nothing behind if it fails. */
export async function createProject(host: Host, options: CreateOptions): Promise<void> {
  const { edition, vcs } = options;
  if (edition !== undefined && !EDITIONS.some((known) => known === edition)) {
    throw new UsageError(`\`${edition}\` is not a Rust edition`, { hint: `use ${quotedList(EDITIONS, "or")}` });
  }
  if (options.from !== undefined && (options.kind === "mixed" || options.kind === "no-std")) {
    throw new UsageError(`\`--from\` and \`--${options.kind}\` exclude each other`, { hint: "keep one" });
  }
  const folder = path.resolve(host.cwd, options.folder);
  checkFolder(host, folder, options.existing);

  const dialect = await dialectFor(host, folder);
  const { name, kind, files, workspace, notes } = await planProject(host, folder, options, dialect);

  const usesGit = vcs === "git" || (vcs === undefined && !workspace);
  if (usesGit && !isTaken(path.join(folder, ".gitignore"))) {
    for (const [file, text] of template("git", { name, edition: "" })) files.set(file, text);
  }
  await writeProject(host, folder, files, { workspace, repository: usesGit && needsRepository(host, folder, vcs) });

  const shown = (file: string): string => displayPath(file, host.cwd);
  const place = folder === host.cwd || shown(folder) === name ? "" : ` in ${shown(folder)}`;
  host.emit({ type: "status", verb: "Created", text: `${DESCRIPTIONS[kind]} \`${name}\`${place}` });
  if (workspace) {
    host.emit({ type: "status", verb: "Added", text: `\`${name}\` to the workspace of ${shown(workspace.file)}` });
  }
  if (notes.length > 0) {
    const hint = "finish the manifest by hand where these matter; docs/guides/from-cmake.md has its keys for C";
    warn(host, "some things could not be carried over, or had to be guessed", { notes, hint });
  }
  if (edition !== undefined && edition > dialect.newestEdition) {
    warn(host, `the installed Rust cannot build edition ${edition}`, {
      hint: `run \`rustup update\`, or make the project again with \`--edition ${dialect.newestEdition}\``,
    });
  }
  if (isLibrary(kind) && /[A-Z]|[^-_][-_]{2,}[^-_]/.test(name)) {
    const hint = `rename it to \`${snakeCase(name)}\` in the manifest`;
    const message = `rustc will warn that the library's name \`${name}\` is not in snake case`;
    warn(host, message, { hint });
  }
}

interface PlannedProject {
  /** The name and the kind of its principal crate. */
  name: string;
  kind: ProjectKind;
  files: NewFileContents;
  workspace: Manifest | undefined;
  notes: string[];
}

async function planProject(
  host: Host,
  folder: string,
  options: CreateOptions,
  dialect: Dialect,
): Promise<PlannedProject> {
  const { edition, from } = options;
  const [name, isChosen] = [options.name ?? path.basename(folder), options.name !== undefined];
  const sources = findExistingSources(host.files, folder, name);
  const kind = options.kind ?? kindOfSources(sources);
  // With a database, the old build's own names serve where the folder's would not.
  if (from === undefined || isChosen) checkCrateName(name, kind, isChosen);
  const manifests = new ManifestFiles(host);
  const around = workspaceToJoin(manifests, folder, kind);
  // C alone becomes a crate only outside a Cargo workspace, since Cargo has no crates without Rust. A build script
  // counts as Rust, and compiles the C itself.
  const hasRust =
    Boolean(sources.programRoot ?? sources.libraryRoot) || host.files.isFile(path.join(folder, "build.rs"));
  const joined = around?.format === "cargo" ? undefined : around;
  const adopted =
    from !== undefined || (!hasRust && around === joined)
      ? await adoptC(host, {
          ...{ folder, name, isChosen, edition, kind: options.kind, workspaceRoot: joined?.folder },
          from: from === undefined ? undefined : path.resolve(host.cwd, from),
        })
      : undefined;
  if (!adopted) {
    if (around) checkRoom(manifests, around, folder, name);
    const hasFolder = (subfolder: string): boolean => host.files.isFolder(path.join(folder, subfolder));
    const files = projectFiles({ kind, name, edition, dialect, sources, workspace: around, hasFolder });
    const { otherNative } = sources;
    const notes = otherNative.length > 0 ? [`these are not in \`sources\`: ${shortList(otherNative)}`] : [];
    return { name, kind, files, workspace: around, notes };
  }
  const { crates, files, notes } = adopted;
  if (joined) for (const crate of crates) checkRoom(manifests, joined, folder, crate);
  if (kind === "workspace") files.set(RABI_MANIFEST, `${workspaceTable(sources)}\n${files.get(RABI_MANIFEST)}`);
  const made = adopted.isProgram ? "bin" : isLibrary(kind) && options.kind ? kind : "lib";
  return { name: crates[0] ?? name, kind: kind === "workspace" ? kind : made, files, workspace: joined, notes };
}

function checkFolder(host: Host, folder: string, mayExist: boolean): void {
  if (!isTaken(folder)) return;
  const shown = displayPath(folder, host.cwd);
  if (!host.files.isFolder(folder)) {
    throw new RabiError(`\`${shown}\` already exists and is not a folder`, { hint: "choose another path" });
  }
  const manifest = [RABI_MANIFEST, CARGO_MANIFEST].map((name) => path.join(folder, name)).find(isTaken);
  if (manifest) {
    throw new RabiError(`\`${displayPath(manifest, host.cwd)}\` already exists`, {
      hint: "this is a project already, and `rabi build` builds it as it is",
    });
  }
  if (!mayExist) {
    throw new RabiError(`\`${shown}\` already exists`, {
      hint: "choose another path, or use `rabi init` to make a project of what is there",
    });
  }
}

function workspaceToJoin(manifests: ManifestFiles, folder: string, kind: ProjectKind): Manifest | undefined {
  const { host } = manifests;
  const workspace = enclosingWorkspace(manifests, folder);
  if (!workspace) return undefined;
  if (kind === "workspace") {
    if (!listsMember(workspace, folder)) return undefined;
    throw new RabiError(`a workspace cannot be a member of the one in ${displayPath(workspace.file, host.cwd)}`, {
      hint: "choose a folder that its `members` do not cover, or add this one to its `exclude`",
    });
  }
  return workspace;
}

function needsRepository(host: Host, folder: string, vcs: CreateOptions["vcs"]): boolean {
  const hasRepository = (place: string): boolean => isTaken(path.join(place, ".git"));
  const hasGit = findProgram(host, "git") !== undefined;
  if (vcs !== "git") return hasGit && !ancestors(folder).some(hasRepository);
  if (!hasGit) throw new RabiError("git is not installed", { hint: "install it, or pass `--vcs none`" });
  return !hasRepository(folder);
}

async function writeProject(
  host: Host,
  folder: string,
  files: NewFileContents,
  { workspace, repository }: { workspace: Manifest | undefined; repository: boolean },
): Promise<void> {
  const made = new NewFiles();
  try {
    for (const [file, content] of files) made.write(path.join(folder, file), content);
    if (repository) await initRepository(host, folder);
    // This comes last, since it is the one change to a file of the user's and is not undone.
    if (workspace) addMember(workspace, folder);
  } catch (error) {
    if (repository && isTaken(path.join(folder, ".git"))) rmSync(path.join(folder, ".git"), { recursive: true });
    made.undo();
    const code = systemErrorCode(error);
    if (!code) throw error;
    const file = displayPath((error as NodeJS.ErrnoException).path ?? folder, host.cwd);
    throw code === "EEXIST"
      ? new RabiError(`\`${file}\` already exists`, { hint: "move it away, or choose another kind of project" })
      : new RabiError(`cannot write \`${file}\` (${code})`, {
          hint: "check that it lies in a folder that you may write to",
        });
  }
}

async function initRepository(host: Host, folder: string): Promise<void> {
  // Inside a git hook, these would point git at another repository.
  const env = { GIT_DIR: undefined, GIT_WORK_TREE: undefined };
  const result = await runTool(host, { program: "git", args: ["init", "--quiet"], cwd: folder, env });
  if (result.succeeded) return;
  throw new RabiError(`\`git init\` failed (${result.ending})`, {
    notes: [result.stderr.trim()].filter(Boolean),
    hint: "pass `--vcs none` to make the project without a repository",
  });
}
