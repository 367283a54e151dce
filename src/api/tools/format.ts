import path from "node:path";
import { addTo, unique } from "../../base/collections.js";
import type { Command } from "../../base/command.js";
import { findProgram } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import { glob } from "../../base/files/glob.js";
import type { Host } from "../../base/host.js";
import { ancestors, isInside } from "../../base/paths.js";
import type { Package } from "../../manifest/model.js";
import { startingManifest } from "../../manifest/workspace.js";
import { selectPackages } from "../../resolve/selection.js";
import type { BuildOptions } from "../../session/options.js";
import { buildFolderOf, targetFolderOf } from "../../session/target-folder.js";
import { findComponent } from "../../toolchain/components.js";
import { installAdvice } from "../../toolchain/install-advice.js";
import { openProject } from "../dependencies/project.js";

export interface FormatOptions extends Pick<BuildOptions, "manifestPath" | "packages" | "workspace"> {
  /** Change nothing, and fail if something would change. */
  check: boolean;
  rustfmtArguments: readonly string[];
}

/** Gives the runs of rustfmt and clang-format that format the selected crates. */
export async function formatCommands(host: Host, options: FormatOptions): Promise<Command[]> {
  const { workspace, config, cargo } = await openProject(host, options);
  const isAtRoot =
    path.dirname(startingManifest(host, options.manifestPath)) === workspace.root &&
    (workspace.suitsCargo || host.cwd === workspace.root);
  const packages = options.workspace
    ? [...workspace.packages.values()]
    : isAtRoot && !options.packages?.length
      ? workspace.members
      : selectPackages(workspace, { command: "check", packages: options.packages }, host);

  const byEdition = new Map<string, string[]>();
  for (const { root, edition } of packages.flatMap(({ targets }) => targets)) if (root) addTo(byEdition, edition, root);
  const check = options.check && !options.rustfmtArguments.includes("--check") ? ["--check"] : [];
  const rust = [...byEdition].flatMap(([edition, roots]) => {
    const program = host.env.RUSTFMT || findComponent(host, cargo.toolchain, "rustfmt", "rustfmt");
    const own = options.rustfmtArguments.some((word) => word.startsWith("--edition")) ? [] : ["--edition", edition];
    return batches(unique(roots)).map((files) => ({
      program,
      args: [...files, ...own, ...check, ...options.rustfmtArguments],
      cwd: host.cwd,
    }));
  });

  const skipped = [targetFolderOf, buildFolderOf].map((folderOf) => folderOf(host, workspace, config, {}));
  const native = unique(packages.flatMap((owner) => nativeFiles(host, owner, skipped))).filter((file) =>
    hasStyle(host, file, workspace.root),
  );
  if (native.length === 0) return rust;
  const program = findProgram(host, host.env.CLANG_FORMAT || "clang-format");
  if (!program) {
    throw new RabiError("the project has a `.clang-format`, but `clang-format` is not installed", {
      hint: `${installAdvice("clang-format")}, or name it with \`CLANG_FORMAT\``,
    });
  }
  // If the arguments keep rustfmt from changing files, clang-format must not change any either.
  const writes =
    !options.check &&
    !options.rustfmtArguments.some(
      (word, at, all) =>
        /^(--check|--emit(?!=files)|--print-config|--help|--version)/.test(word) && all[at + 1] !== "files",
    );
  const mode = writes ? ["-i"] : ["--dry-run", "--Werror"];
  return [
    ...rust,
    ...batches(native).map((files) => ({ program, args: ["--style=file", ...mode, ...files], cwd: host.cwd })),
  ];
}

const SOURCE = /\.(c|cc|cpp|cxx|c\+\+|m|mm)$/i;
const HEADERS = "*.{h,hh,hpp,hxx}";

/** Gives the C and C++ of every platform, with the headers next to it and in the crate's own include folders. */
function nativeFiles({ files }: Host, { folder, settings }: Package, skipped: readonly string[]): string[] {
  const tables = [settings.common, ...settings.conditional.map((table) => table.settings)];
  const find = (cwd: string, patterns: string[]): string[] =>
    glob(files, patterns, { cwd, only: "files", skip: (one) => skipped.includes(one) });
  const sources = tables
    .flatMap((table) =>
      find(
        folder,
        (table.sources ?? []).map(({ value }) => value),
      ),
    )
    .filter((file) => SOURCE.test(file));
  const includes = tables.flatMap((table) => [...(table.include ?? []), ...(table.privateInclude ?? [])]);
  const headers = [
    ...unique(sources.map((file) => path.dirname(file))).flatMap((beside) => find(beside, [HEADERS])),
    ...includes.filter((one) => isInside(one, folder)).flatMap((one) => find(one, [`**/${HEADERS}`])),
  ];
  return [...sources, ...headers];
}

/** A style from outside the workspace is not the project's. */
function hasStyle({ files }: Host, file: string, root: string): boolean {
  return ancestors(path.dirname(file)).some(
    (folder) =>
      isInside(folder, root) &&
      [".clang-format", "_clang-format"].some((name) => files.isFile(path.join(folder, name))),
  );
}

/** This many paths fit on the command line of any system. */
const BATCH = 100;

function batches(files: readonly string[]): string[][] {
  return Array.from({ length: Math.ceil(files.length / BATCH) }, (_, at) => files.slice(at * BATCH, (at + 1) * BATCH));
}
