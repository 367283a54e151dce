import { readFileSync } from "node:fs";
import path from "node:path";
import { RabiError, UsageError } from "../../base/diagnostic.js";
import type { Host } from "../../base/host.js";
import { relativePath } from "../../base/paths.js";
import { didYouMean } from "../../base/suggest.js";
import { quotedList } from "../../base/text.js";
import { isDownloaded } from "../../manifest/dependencies.js";
import { tableTitle } from "../../manifest/edit/dependency-table.js";
import { TomlEditor, tomlValue } from "../../manifest/edit/toml-editor.js";
import { type EntryOptions, type Fields, writeEntry } from "../../manifest/edit/write-entry.js";
import { featureWords } from "../../manifest/features.js";
import { CARGO_MANIFEST, ManifestFiles, manifestIn } from "../../manifest/manifest-files.js";
import type { Package, Workspace } from "../../manifest/model.js";
import { PackageLoader } from "../../manifest/package-loader.js";
import { libraryOf } from "../../manifest/targets.js";
import { inScratchFolder } from "../../resolve/cargo.js";
import { hasFeature } from "../../resolve/requested-features.js";
import { runCargo } from "../../resolve/run-cargo.js";
import type { EditOptions, ManifestEdit } from "./edit.js";
import { editManifest } from "./edit.js";

export interface AddOptions
  extends EditOptions,
    EntryOptions,
    Partial<Record<(typeof SOURCE_FLAGS)[number] | "path" | "rename", string | undefined>> {}

const SOURCE_FLAGS = ["git", "branch", "tag", "rev", "registry"] as const;

/** A package, and the keys that say where it comes from. Without `source`, an existing entry keeps its own. */
interface Choice {
  name: string;
  source: Fields | undefined;
}

export function addDependencies(host: Host, options: AddOptions): Promise<void> {
  checkAddOptions(options);
  const change = async (edit: ManifestEdit): Promise<void> => {
    for (const spec of options.specs.length > 0 ? options.specs : [undefined]) {
      const { name, source } = await choose(host, edit, spec, options);
      const key = options.rename ?? name;
      writeEntry(edit, key, source && { ...source, ...(key !== name && { package: name }) }, options);
      const version = typeof source?.version === "string" ? ` ${source.version}` : "";
      host.emit({ type: "status", verb: "Adding", text: `${name}${version} to ${tableTitle(options)}` });
    }
  };
  return editManifest(host, options, change, checkLocalFeatures);
}

function checkAddOptions(options: AddOptions): void {
  const { specs, path: folder, git, rename, features = [] } = options;
  const refuse = (message: string, hint: string): never => {
    throw new UsageError(message, { hint });
  };
  if (specs.length === 0 && folder === undefined && git === undefined)
    refuse("`rabi add` needs a dependency", "name one, or give `--path` or `--git`");
  const remote = SOURCE_FLAGS.find((name) => options[name] !== undefined);
  if (folder !== undefined && remote) refuse(`\`--path\` and \`--${remote}\` exclude each other`, "keep one");
  if (specs.length < 2) return;
  if (rename !== undefined) refuse("`--rename` is for one dependency", "add them one by one");
  const names = specs.map((spec) => spec.replace(/@.*/s, ""));
  const stray = featureWords(features).find((word) => !names.some((name) => word.startsWith(`${name}/`)));
  if (stray) refuse(`it is not clear whose feature \`${stray}\` is`, `write it as in \`${names[0]}/${stray}\``);
}

async function choose(host: Host, edit: ManifestEdit, spec: string | undefined, options: AddOptions): Promise<Choice> {
  const { workspace, owner, editor, table, isCargo } = edit;
  const [, name, version] = /^([^@]*)(?:@(.*))?$/s.exec(spec ?? "") ?? [];
  const onDisk = (other: Package): Choice => {
    if (other === owner && options.kind !== "dev")
      throw new RabiError(`\`${owner.name}\` cannot depend on itself`, {
        hint: "choose the crate that needs it with `-p`",
      });
    // A package can be published only with the versions of its dependencies.
    const stated = version ?? (isCargo && other.versioned && options.kind !== "dev" ? other.version : undefined);
    const folder = relativePath(
      path.dirname(owner.manifestPath),
      isCargo ? path.dirname(other.manifestPath) : other.folder,
    );
    return { name: other.name, source: { ...(stated && { version: stated }), path: folder || "." } };
  };
  if (options.path !== undefined) return onDisk(packageAt(host, workspace, path.resolve(host.cwd, options.path), name));
  if (name && version === undefined && SOURCE_FLAGS.every((flag) => options[flag] === undefined)) {
    const root = new ManifestFiles(host, true).read(workspace.manifestPath);
    const member = workspace.members.find((one) => one.name === name);
    const sibling = owner.dependencies.find(({ request }) => request.package === name)?.request;
    if (editor.get([...table, options.rename ?? name]) !== undefined) return { name, source: undefined };
    if (root.workspace?.get("dependencies")?.get(name) && !options.rename) return { name, source: { workspace: true } };
    if (member) return isCargo || member === owner ? onDisk(member) : { name, source: {} };
    if (sibling && isDownloaded(sibling)) {
      const { package: _, ...source } = sibling;
      return { name, source };
    }
  }
  return chosenByCargo(host, edit, spec, options);
}

function packageAt(host: Host, workspace: Workspace, folder: string, name: string | undefined): Package {
  const file = manifestIn(host, folder);
  const files = new ManifestFiles(host);
  const there = file
    ? new PackageLoader(files, []).packagesIn(files.read(file))
    : [...workspace.packages.values()].filter((one) => one.folder === folder);
  const fitting = there.filter((one) => (name ? one.name === name : there.length === 1 || libraryOf(one)));
  const [found] = fitting;
  if (found && fitting.length === 1) {
    const loaded = workspace.packages.get(found.id);
    return loaded?.folder === found.folder ? loaded : found;
  }
  if (there.length === 0)
    throw new RabiError(`there is no crate in ${folder}`, {
      hint: "`--path` names a crate's folder, from the working folder",
    });
  const names = there.map((one) => one.name);
  throw new RabiError(name ? `there is no crate \`${name}\` in ${folder}` : `there are several crates in ${folder}`, {
    hint: `name ${quotedList(names, "or")}`,
  });
}

/** Has cargo add the dependency to an empty package, and takes what it wrote. */
function chosenByCargo(
  host: Host,
  { owner, cargo, workspace }: ManifestEdit,
  spec: string | undefined,
  options: AddOptions,
): Promise<Choice> {
  const rustVersion = options.ignoreRustVersion ? "" : owner.variables.CARGO_PKG_RUST_VERSION;
  const fields = { name: "rabi-scratch", version: "0.0.0", ...(rustVersion && { "rust-version": rustVersion }) };
  const manifest = `package = ${tomlValue(fields)}\nworkspace = ${tomlValue({ resolver: workspace.resolver })}\n`;
  return inScratchFolder({ [CARGO_MANIFEST]: manifest, "src/lib.rs": "" }, async (folder) => {
    const file = path.join(folder, CARGO_MANIFEST);
    const args = [
      ...["add", "--manifest-path", file],
      ...SOURCE_FLAGS.flatMap((flag) => (options[flag] === undefined ? [] : `--${flag}=${options[flag]}`)),
      ...(options.ignoreRustVersion ? ["--ignore-rust-version"] : []),
      ...(spec === undefined ? [] : ["--", spec]),
    ];
    await runCargo({ ...host, emit: () => {} }, args, { ...cargo, locked: false });
    const written = new TomlEditor(readFileSync(file)).get(["dependencies"]) as Record<string, string | Fields>;
    const [name = "", entry = {}] = Object.entries(written)[0] ?? [];
    return { name, source: typeof entry === "string" ? { version: entry } : { ...entry } };
  });
}

/** Refuses a feature that a local dependency lacks. cargo checks those of downloaded packages. */
function checkLocalFeatures(owner: Package, workspace: Workspace): void {
  for (const { packageId, features } of owner.dependencies) {
    const other = workspace.packages.get(packageId ?? "");
    const unknown =
      other &&
      features.find((feature) => !feature.includes("/") && feature !== "default" && !hasFeature(other, feature));
    if (other && unknown)
      throw new RabiError(`\`${other.name}\` has no feature \`${unknown}\``, {
        hint: didYouMean(unknown, Object.keys(other.features)),
      });
  }
}
