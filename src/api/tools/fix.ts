// Applies clippy's suggestions in rounds, for `clippy --fix`.

import { readFileSync } from "node:fs";
import path from "node:path";
import { stripVTControlCharacters } from "node:util";
import { unique } from "../../base/collections.js";
import { findProgram } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import type { BuildEvent, RustcMessage } from "../../base/events.js";
import { FileView } from "../../base/files/file-view.js";
import type { Host } from "../../base/host.js";
import { ancestors, displayPath, isInside } from "../../base/paths.js";
import { shortList } from "../../base/text.js";
import { rewriteFile } from "../../base/write-file.js";
import { loadConfig } from "../../manifest/config/config.js";
import { loadWorkspace } from "../../manifest/workspace.js";
import { runTool } from "../../process/run.js";
import type { SessionOptions } from "../../session/options.js";
import { buildFolderOf } from "../../session/target-folder.js";
import type { BuildResult } from "../build.js";
import { buildWorkspace } from "../build.js";
import { fixedFiles } from "./suggestions.js";

/** Each of these is true if the user accepts that risk. */
export type FixRisks = Record<"dirty" | "staged" | "noVcs" | "broken", boolean | undefined>;

/** A fix can reveal another, and one that overlaps another has to wait. */
const MOST_ROUNDS = 4;

export async function fixLints(host: Host, options: SessionOptions, allowed: FixRisks): Promise<BuildResult> {
  const workspace = loadWorkspace(host, options);
  if (!allowed.noVcs) await requireCommitted(host, workspace.root, allowed);
  const built = buildFolderOf(host, workspace, loadConfig(host), options);
  const isOwn = (file: string): boolean =>
    !isInside(file, built) && workspace.members.some(({ folder }) => isInside(file, folder));
  const originals = new Map<string, Buffer>();
  const counts = new Map<string, number>();
  try {
    for (let round = 0; ; round++) {
      const { messages, failure } = await lintQuietly(host, options);
      if (failure && !allowed.broken) {
        if (round === 0) break;
        const errors = messages
          .filter(({ level }) => level === "error")
          .map(({ rendered }) => stripVTControlCharacters(rendered ?? "").trimEnd());
        throw new RabiError("the code does not compile with clippy's suggestions, so none was kept", {
          notes: unique(errors),
          hint: "`--broken-code` keeps them, for you to mend",
        });
      }
      const fixed = round < MOST_ROUNDS ? fixedFiles(messages, workspace.root).filter(({ file }) => isOwn(file)) : [];
      if (fixed.length === 0) break;
      for (const { file, text, count } of fixed) {
        if (!originals.has(file)) originals.set(file, readFileSync(file));
        counts.set(file, (counts.get(file) ?? 0) + count);
        rewriteFile(file, text);
      }
    }
  } catch (error) {
    for (const [file, bytes] of originals) rewriteFile(file, bytes);
    throw error;
  }
  for (const [file, count] of counts) {
    host.emit({
      type: "status",
      verb: "Fixed",
      text: `${displayPath(file, host.cwd)} (${count} ${count === 1 ? "fix" : "fixes"})`,
    });
  }
  return buildWorkspace({ ...host, files: new FileView() }, "clippy", options);
}

/** Collects the lints, all as warnings, since a denied one would keep its crate's dependents from being linted. */
async function lintQuietly(
  host: Host,
  options: SessionOptions,
): Promise<{ messages: RustcMessage[]; failure: boolean }> {
  const messages: RustcMessage[] = [];
  const emit = (event: BuildEvent): void => {
    if (event.type === "rustc-message") messages.push(event.message);
    else if (event.type.startsWith("action-") || event.type === "status") host.emit(event);
  };
  const lintArguments = [...(options.lintArguments ?? []), "--cap-lints=warn"];
  try {
    // A fix needs the warnings, and must not take them for a failure.
    const config = [...(host.config ?? []), 'build.warnings="warn"'];
    await buildWorkspace({ ...host, config, files: new FileView(), emit }, "clippy", {
      ...options,
      lintArguments,
      abi: "off",
      keepGoing: true,
    });
    return { messages, failure: false };
  } catch (error) {
    if (!(error instanceof RabiError)) throw error;
    return { messages, failure: true };
  }
}

async function requireCommitted(host: Host, root: string, allowed: FixRisks): Promise<void> {
  const git = findProgram(host, "git");
  const status =
    git === undefined
      ? undefined
      : await runTool(host, { program: git, args: ["status", "--porcelain", "--", "."], cwd: root });
  if (!status?.succeeded) {
    if (ancestors(root).some((folder) => host.files.isFolder(path.join(folder, ".hg")))) return;
    throw new RabiError("`--fix` changes files, and these are not under version control", {
      hint: "pass `--allow-no-vcs` to go on",
    });
  }
  const changed = status.stdout.split("\n").filter((line) => line && !(allowed.staged && line[1] === " "));
  if (allowed.dirty || changed.length === 0) return;
  throw new RabiError("`--fix` changes files, and some have changes that are not committed", {
    notes: [shortList(changed.map((line) => line.slice(3)))],
    hint: "commit them, or pass `--allow-dirty` or `--allow-staged`",
  });
}
