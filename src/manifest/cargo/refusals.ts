// What rabi can make sense of in a Cargo.toml, but cargo refuses. Each is a warning, so that it shows before cargo is next run.

import path from "node:path";
import { diagnostic } from "../../base/diagnostic.js";
import { CARGO_REFUSES } from "../../base/host.js";
import { ancestors, isInside, relativePath } from "../../base/paths.js";
import { DEPENDENCY_TABLES } from "../dependencies.js";
import { tomlValue } from "../edit/toml-editor.js";
import { lintFlagsOf } from "../lints.js";
import type { Manifest } from "../manifest-files.js";
import { CARGO_MANIFEST, type ManifestFiles, workspacePointer } from "../manifest-files.js";
import type { Package } from "../model.js";
import { unlessRefused } from "../refusal.js";
import { PROGRAM_KINDS } from "../targets.js";
import type { TomlValue } from "../toml/value.js";
import { at, partsOf } from "./lenient-access.js";
import { PUBLISHING_KEYS } from "./package.js";

/** Warns that cargo refuses a value, if there is such a value. */
function refuse(where: TomlValue | undefined, problem: string, hint: string): void {
  where?.warn(`${CARGO_REFUSES} ${problem}`, hint);
}

/** `owner` is the manifest's package, if it has one. */
export function warnOfRefusals({ root, workspace }: Manifest, owner: Package | undefined): void {
  const fields = at(root, "package") ?? at(root, "project");
  const holders = [root, ...partsOf(at(root, "target"))];
  const dependencies = holders.flatMap((holder) => DEPENDENCY_TABLES.flatMap((name) => partsOf(at(holder, name))));
  if (workspace) {
    refuse(at(fields, "workspace"), "a manifest cannot have both `package.workspace` and `[workspace]`", "remove one");
    if (at(workspace, "resolver"))
      refuse(at(fields, "resolver"), "`resolver` is set for both the package and the workspace", "remove this one");
    if (!fields)
      refuse(at(root, "badges"), "a manifest without `[package]` cannot have `[badges]`", "remove the table");
    checkShared(workspace);
  }
  for (const badge of partsOf(at(root, "badges")))
    unlessRefused(root.source.warn, () => badge.entries().map((value) => value.string()));
  checkReplacements(root);
  for (const entry of [
    ...dependencies,
    ...partsOf(at(workspace, "dependencies")),
    ...partsOf(at(root, "patch")).flatMap(partsOf),
  ])
    checkDependency(entry);
  for (const profile of partsOf(at(root, "profile"))) checkProfile(profile);
  for (const lint of [root, workspace].flatMap((table) => partsOf(at(table, "lints"))).flatMap(partsOf)) {
    if (lint.key.includes("::"))
      refuse(lint, `\`${lint.key}\` is not the name of a lint`, "write the tool as the table, as in `[lints.clippy]`");
  }
  for (const table of [fields, at(workspace, "package")]) checkPublishingKeys(table);
  if (!owner || !fields) return;
  checkPackage(owner, fields);
  checkTargets(root);
  for (const item of partsOf(at(root, "features")).flatMap(partsOf)) {
    if (/\/.*\//.test(String(item.data)))
      refuse(item, `\`${item.data}\` has more than one slash`, "a feature can name only those of direct dependencies");
  }
  const tables = [
    ...holders,
    ...dependencies,
    at(root, "lib"),
    ...PROGRAM_KINDS.flatMap((kind) => partsOf(at(root, kind))),
  ];
  for (const old of [at(root, "project"), ...tables.flatMap((table) => OLD_SPELLINGS.map((key) => at(table, key)))]) {
    if (old) checkOldSpelling(old, owner);
  }
}

/** cargo reads these whether or not a member inherits them. */
function checkShared(workspace: TomlValue): void {
  const lints = at(workspace, "lints");
  if (lints) unlessRefused(lints.source.warn, () => lintFlagsOf(lints));
  for (const optional of partsOf(at(workspace, "dependencies")).map((entry) => at(entry, "optional"))) {
    if (optional?.data === true)
      refuse(optional, "a dependency of the workspace cannot be optional", "say so in the member that inherits it");
  }
}

function checkOldSpelling(old: TomlValue, { edition }: Package): void {
  const current = old.key === "project" ? "package" : old.key.replace("_", "-");
  if (Number(edition) >= 2024) refuse(old, `\`${old.key}\` is gone in edition 2024`, `write \`${current}\``);
  else if (at(old.parent, current)) old.warn(`\`${old.key}\` has no effect beside \`${current}\``, "merge them");
  else old.warn(`\`${old.key}\` is an old spelling, which edition 2024 refuses`, `write \`${current}\``);
}

const OLD_SPELLINGS = ["dev_dependencies", "build_dependencies", "default_features", "crate_type", "proc_macro"];
const FIRST_RELEASES: Record<string, number> = { 2018: 31, 2021: 56, 2024: 85 };

function checkPackage(owner: Package, fields: TomlValue): void {
  const first = FIRST_RELEASES[owner.edition] ?? 0;
  if (predates(owner, first)) {
    refuse(
      at(fields, "rust-version"),
      `edition ${owner.edition} is newer than this \`rust-version\``,
      `raise it to 1.${first}`,
    );
  }
  const publish = at(fields, "publish");
  if (!owner.versioned && (publish?.data === true || (publish?.isList && partsOf(publish).length > 0))) {
    refuse(publish, "a package that is published needs a `version`", "add one, or remove `publish`");
  }
  const sources = new Map<string, string>();
  for (const { name, request, position } of owner.dependencies) {
    const { package: _, version: __, ...source } = request;
    const spelt = JSON.stringify(source);
    if ((sources.get(name) ?? spelt) !== spelt) {
      const hint = "give each source its own name, with `package`";
      fields.source.warn(
        diagnostic("warning", `${CARGO_REFUSES} \`${name}\` comes from different places in different tables`, {
          position,
          hint,
        }),
      );
    }
    sources.set(name, spelt);
  }
  for (const table of DEPENDENCY_TABLES.map((name) => at(fields.parent, name))) {
    const names = new Map<string, string>();
    for (const entry of partsOf(table).filter((one) => at(one, "path"))) {
      const folder = String(at(entry, "path")?.data);
      if (names.has(folder))
        refuse(entry, `\`${names.get(folder)}\` and \`${entry.key}\` are two names for one package`, "keep one");
      names.set(folder, entry.key);
    }
  }
}

/** Whether the package says that it builds with a release before 1.`minor`. */
export function predates({ variables }: Package, minor: number): boolean {
  const [major, own = 0] = variables.CARGO_PKG_RUST_VERSION
    ? variables.CARGO_PKG_RUST_VERSION.split(".").map(Number)
    : [];
  return major !== undefined && major <= 1 && own < minor;
}

function checkPublishingKeys(table: TomlValue | undefined): void {
  for (const key of PUBLISHING_KEYS) {
    const value = at(table, key);
    if (!value || at(value, "workspace")) continue;
    const isTexts = value.isList && partsOf(value).every(({ data }) => typeof data === "string");
    const fits =
      key === "documentation"
        ? typeof value.data === "string"
        : isTexts || (key === "publish" && typeof value.data === "boolean");
    if (!fits)
      refuse(
        value,
        `\`${key}\` has the wrong type`,
        key === "documentation" ? "write a string" : "write a list of strings",
      );
  }
}

function checkTargets(root: TomlValue): void {
  const name = at(root, "lib", "name");
  if (String(name?.data).includes("-")) refuse(name, "a library's name cannot have a hyphen", "write `_`");
  for (const program of partsOf(at(root, "bin"))) {
    const types = at(program, "crate-type") ?? at(program, "crate_type");
    const macro = at(program, "proc-macro") ?? at(program, "proc_macro");
    if (partsOf(types).length > 0) refuse(types, "a program cannot have a `crate-type`", "remove it");
    if (macro?.data === true) refuse(macro, "a program cannot be a `proc-macro`", "move the key to `[lib]`");
  }
  for (const item of PROGRAM_KINDS.flatMap((kind) => partsOf(at(root, kind))).flatMap((target) =>
    partsOf(at(target, "required-features")),
  )) {
    if (/^dep:|\?\//.test(String(item.data)))
      refuse(item, `\`required-features\` cannot hold \`${item.data}\``, "name a feature, without `dep:` or `?`");
  }
}

/** Cargo's grammar is narrower than that of the `semver` package: no `||`, no `v`, and a comma between comparisons. */
const COMPARISON =
  /^\s*(?:[=<>]=?|[~^])?\s*(?:(?:0|[1-9]\d*)|[*xX])(?:\.(?:0|[1-9]\d*|[*xX])){0,2}(?:-[\dA-Za-z.-]+)?(?:\+[\dA-Za-z.-]+)?\s*$/;

function checkDependency(entry: TomlValue): void {
  const version = entry.isTable ? at(entry, "version") : entry;
  if (typeof version?.data === "string" && !version.data.split(",").every((part) => COMPARISON.test(part))) {
    refuse(version, `\`${version.data}\` is not a version requirement`, 'write one such as "1.2" or ">=1, <3"');
  }
  for (const item of partsOf(at(entry, "features"))) {
    if (/^dep:|\//.test(String(item.data))) {
      refuse(
        item,
        `a dependency's \`features\` cannot hold \`${item.data}\``,
        "name one of that package's own features",
      );
    }
  }
  if (at(entry, "git") ?? at(entry, "registry"))
    refuse(at(entry, "registry-index"), "`registry-index` cannot stand with `git` or `registry`", "remove one of them");
}

function checkReplacements(root: TomlValue): void {
  const table = at(root, "replace");
  if (at(root, "patch"))
    refuse(table, "a manifest cannot have both `[replace]` and `[patch]`", "use `[patch]` for all");
  for (const entry of partsOf(table)) {
    if (!/[:@#]\d+\.\d+\.\d+/.test(entry.key))
      refuse(entry, "what is replaced must be named with its version", `write \`"${entry.key}:1.2.3"\``);
    refuse(
      entry.isTable ? at(entry, "version") : entry,
      "a replacement cannot have a version",
      "give only its `path` or `git`",
    );
  }
}

const RESERVED_PROFILE =
  /^(cargo.*|build(-override)?|check|clean|config|fetch|fix|install|metadata|package|publish|report|root|run|rust|rustc|rustdoc|target|tmp|uninstall)$/i;

function checkProfile(profile: TomlValue): void {
  if (RESERVED_PROFILE.test(profile.key))
    refuse(profile, `\`${profile.key}\` is reserved, and cannot name a profile`, "choose another name");
  refuse(at(profile, "dir-name"), "a profile's folder has the profile's name", "remove `dir-name`");
  for (const table of [profile, at(profile, "build-override"), ...partsOf(at(profile, "package"))]) {
    for (const value of ["opt-level", "debug", "lto", "strip"].flatMap((key) => at(table, key) ?? [])) {
      if (typeof value.data === "string" && /^(\d|true|false)$/.test(value.data)) {
        refuse(value, `\`${value.key}\` cannot be the string "${value.data}"`, "remove the quotes");
      }
    }
  }
}

/** cargo finds a member's workspace from the member, and insists on coming to the same one. */
export function warnOfStrayMember(files: ManifestFiles, member: Manifest, root: Manifest): void {
  if (member === root || root.format !== "cargo") return;
  const pointer = workspacePointer(member);
  if (pointer ? pointer.path() === root.folder : isInside(member.folder, root.folder)) return;
  const leadsThere = (folder: string): boolean => {
    const file = path.join(folder, CARGO_MANIFEST);
    return files.host.files.isFile(file) && workspacePointer(files.read(file))?.path() === root.folder;
  };
  if (!pointer && ancestors(member.folder).some(leadsThere)) return;
  refuse(
    pointer ?? at(member.root, "package"),
    pointer ? "this member names another workspace" : "this member lies outside its workspace's folder",
    `write \`workspace = ${tomlValue(relativePath(member.folder, root.folder))}\` under \`[package]\``,
  );
}
