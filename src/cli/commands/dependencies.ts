import type { InferredOptionTypes } from "yargs";
import { addDependencies } from "../../api/dependencies/add.js";
import type { EditOptions } from "../../api/dependencies/edit.js";
import { fetchDependencies, updateLockFile } from "../../api/dependencies/lock.js";
import { locateProject, workspaceMetadata } from "../../api/dependencies/metadata.js";
import { removeDependencies } from "../../api/dependencies/remove.js";
import { UsageError } from "../../base/diagnostic.js";
import { defineCommand } from "../command.js";
import {
  buildOptions,
  DOWNLOAD_FLAGS,
  FEATURE_FLAGS,
  flag,
  grouped,
  list,
  PROFILE_FLAGS,
  PROJECT_FLAGS,
  single,
  switchOf,
} from "../flags.js";

const MANY = Number.POSITIVE_INFINITY;

const LOCK_FLAGS = { "manifest-path": PROJECT_FLAGS["manifest-path"], ...DOWNLOAD_FLAGS } as const;
const DRY_RUN = { "dry-run": { ...flag("Only say what would change"), alias: "n" } } as const;
const EDIT_FLAGS = {
  ...LOCK_FLAGS,
  ...DRY_RUN,
  package: PROJECT_FLAGS.package,
  ...grouped("Kind of dependency", {
    dev: flag("A dev-dependency"),
    build: flag("A build-dependency"),
    target: single("target", "PLATFORM", "A dependency only for this target or cfg(...) expression"),
  }),
} as const;

function editOptions({ dev, build, target, ...flags }: InferredOptionTypes<typeof EDIT_FLAGS>): EditOptions {
  if (dev && build) throw new UsageError("`--dev` and `--build` exclude each other", { hint: "keep one" });
  return {
    ...buildOptions(flags),
    kind: dev ? "dev" : build ? "build" : "normal",
    platform: target,
    dryRun: flags["dry-run"],
  };
}

export const add = defineCommand({
  name: "add",
  describe: "Add dependencies to the manifest",
  operands: { usage: "[NAME[@VERSION]]...", least: 0, most: MANY },
  flags: {
    ...EDIT_FLAGS,
    features: FEATURE_FLAGS.features,
    "no-default-features": FEATURE_FLAGS["no-default-features"],
    ...grouped("Features", {
      "default-features": flag("Turn the default features back on"),
      optional: flag("Make the dependency optional"),
      "no-optional": flag("Make the dependency required again"),
    }),
    ...grouped("Source", {
      path: single("path", "DIR", "The crate's folder"),
      git: single("git", "URL", "The crate's git repository"),
      branch: single("branch", "NAME", "The branch of that repository"),
      tag: single("tag", "NAME", "The tag of that repository"),
      rev: single("rev", "COMMIT", "The commit of that repository"),
      registry: single("registry", "NAME", "A registry from cargo's configuration"),
      rename: single("rename", "NAME", "The name by which your code uses the crate"),
    }),
  },
  run: async (console, { flags, operands: specs }) => {
    const { path: folder, git, branch, tag, rev, registry, rename, features } = flags;
    const options = {
      ...editOptions(flags),
      ...{ specs, path: folder, git, branch, tag, rev, registry, rename, features },
      optional: switchOf(flags, "optional"),
      defaultFeatures: switchOf(flags, "default-features"),
    };
    await console.attend((host) => addDependencies(host, options));
    return 0;
  },
});

export const removeCommand = defineCommand({
  name: "remove",
  aliases: ["rm"],
  describe: "Remove dependencies from the manifest",
  operands: { usage: "<NAME>...", least: 1, most: MANY },
  flags: EDIT_FLAGS,
  run: async (console, { flags, operands }) => {
    await console.attend((host) => removeDependencies(host, operands, editOptions(flags)));
    return 0;
  },
});

export const update = defineCommand({
  name: "update",
  describe: "Choose newer versions in Cargo.lock",
  operands: { usage: "[PACKAGE]...", least: 0, most: MANY },
  flags: {
    ...LOCK_FLAGS,
    ...DRY_RUN,
    package: { ...list("PACKAGE", "A package to update; the same as naming it without the flag"), alias: "p" },
    precise: single("precise", "VERSION", "Take exactly this version or commit"),
    recursive: flag("Also update what the packages depend on"),
    workspace: { ...flag("Change only what the manifests now require"), alias: "w" },
  },
  run: async (console, { flags, operands }) => {
    const { precise, recursive, "dry-run": dryRun } = flags;
    const specs = [...operands, ...(flags.package ?? [])];
    await console.attend((host) => updateLockFile(host, { ...buildOptions(flags), specs, precise, recursive, dryRun }));
    return 0;
  },
});

export const fetchCommand = defineCommand({
  name: "fetch",
  describe: "Download the dependencies, for later builds without a network",
  flags: { ...LOCK_FLAGS, target: PROFILE_FLAGS.target },
  run: async (console, { flags }) => {
    await console.attend((host) => fetchDependencies(host, buildOptions(flags)));
    return 0;
  },
});

export const metadata = defineCommand({
  name: "metadata",
  describe: "Print the packages and their dependencies as cargo's JSON",
  flags: {
    ...LOCK_FLAGS,
    ...FEATURE_FLAGS,
    "format-version": single("format-version", "N", "The version of the format", ["1"]),
    "no-deps": flag("List only the members, and download nothing"),
    "filter-platform": list("TRIPLE", "List only the dependencies of this target"),
  },
  run: async (console, { flags }) => {
    const options = { ...buildOptions(flags), noDeps: flags["no-deps"], platforms: flags["filter-platform"] };
    console.terminal.out(`${await console.attend((host) => workspaceMetadata(host, options))}\n`);
    return 0;
  },
});

export const locate = defineCommand({
  name: "locate-project",
  describe: "Print the path of the manifest",
  flags: {
    "manifest-path": PROJECT_FLAGS["manifest-path"],
    workspace: flag("Print the manifest of the workspace's root"),
    "message-format": single("message-format", "FORMAT", "How to print it", ["json", "plain"]),
  },
  run: async ({ host, terminal }, { flags }) => {
    const root = locateProject(host, { manifestPath: flags["manifest-path"], workspace: flags.workspace });
    terminal.out(`${flags["message-format"] === "plain" ? root : JSON.stringify({ root })}\n`);
    return 0;
  },
});
