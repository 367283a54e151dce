import validRange from "semver/ranges/valid.js";
import type { Manifest, ManifestFiles } from "./manifest-files.js";
import type { Dependency, DependencyRequest } from "./model.js";
import { checkName } from "./names.js";
import { stated } from "./platform-tables.js";
import type { TomlValue } from "./toml/value.js";

const TABLES = [
  ["normal", ["dependencies"]],
  ["build", ["build-dependencies", "build_dependencies"]],
  ["dev", ["dev-dependencies", "dev_dependencies"]],
] as const;
export const DEPENDENCY_TABLES: string[] = TABLES.flatMap(([, spellings]) => spellings);

export const KIND_TABLES = { normal: "dependencies", build: "build-dependencies", dev: "dev-dependencies" };

const REVISION_KEYS = ["branch", "tag", "rev"];
export const SOURCE_KEYS = ["version", "path", "git", ...REVISION_KEYS, "registry", "registry-index", "package"];
const FEATURE_KEYS = ["features", "default-features", "default_features"];
const USE_KEYS = [...FEATURE_KEYS, "optional", "workspace"];
/** The keys of an entry of `[workspace.dependencies]` or `[patch]`. */
export const SHARED_DEPENDENCY_KEYS = [...SOURCE_KEYS, ...FEATURE_KEYS];

/** The dependencies in the tables of `owner` and of its platform tables. */
export function readDependencies(
  files: ManifestFiles,
  manifest: Manifest,
  owner: TomlValue,
  platforms: TomlValue[],
): Dependency[] {
  return [owner, ...platforms].flatMap((holder) =>
    TABLES.flatMap(([kind, spellings]) => {
      const table = holder.get(...spellings);
      const place = { kind, platform: holder === owner ? undefined : holder.key };
      if (!table) return [];
      if (manifest.format === "cargo" || table.isTable) {
        return table.entries().map((entry) => readEntry(files, manifest, entry, place));
      }
      return table.items().map((item) => plainDependency(checkName(item, item.string()), item, place));
    }),
  );
}

type Place = Pick<Dependency, "kind" | "platform">;

function plainDependency(name: string, entry: TomlValue, place: Place): Dependency {
  return {
    name,
    ...place,
    request: { package: name },
    packageId: undefined,
    renamed: false,
    optional: false,
    defaultFeatures: true,
    features: [],
    cfg: {},
    position: entry.keyPosition,
  };
}

function readEntry(files: ManifestFiles, manifest: Manifest, entry: TomlValue, place: Place): Dependency {
  const own = entry.isTable ? entry : undefined;
  const inherits = own?.get("workspace") !== undefined;
  const origin = inherits ? files.inherited(manifest, entry, ["dependencies", entry.key]) : entry;
  const shared = inherits && origin.isTable ? origin : undefined;
  own?.checkKeys([...(inherits ? [] : SOURCE_KEYS), ...USE_KEYS, ...(manifest.format === "rabi" ? ["cfg"] : [])]);
  const request = readRequest(origin, files.quiet);
  if (manifest.format === "cargo" && isByName(request)) {
    origin.failAtKey(`the dependency \`${entry.key}\` does not say where it comes from`, {
      hint: "give it a `version`, a `path` or a `git` repository",
    });
  }
  const optional = own?.get("optional");
  if (optional?.boolean() && place.kind === "dev") {
    optional.fail("a dev-dependency cannot be optional", { hint: "move it to `dependencies`, or remove `optional`" });
  }
  const [ownDefaults, sharedDefaults] = [own, shared].map((table) =>
    table?.get("default-features", "default_features")?.boolean(),
  );
  return {
    ...plainDependency(checkName(entry, entry.key), entry, place),
    request,
    renamed: origin.isTable && origin.get("package") !== undefined,
    optional: optional?.boolean() ?? false,
    defaultFeatures: inherits ? ownDefaults === true || sharedDefaults !== false : ownDefaults !== false,
    ...(inherits && ownDefaults === false && sharedDefaults !== false && { declinesDefaults: true }),
    features: [shared, own].flatMap((table) => table?.get("features")?.strings() ?? []),
    cfg: { ...readCfgPicks(shared), ...readCfgPicks(own) },
  };
}

/** The values that a dependent picks under `cfg`. */
export function readCfgPicks(entry: TomlValue | undefined): Dependency["cfg"] {
  const pick = (value: TomlValue): string | boolean => (typeof value.data === "boolean" ? value.data : value.string());
  return Object.fromEntries(
    (entry?.get("cfg")?.entries() ?? []).map((value) => [value.key, value.located(pick(value))]),
  );
}

/** Reads the source of a dependency or a patch. `trusted` says that cargo has checked it already. */
export function readRequest(entry: TomlValue, trusted = false): DependencyRequest {
  if (!entry.isTable && typeof entry.data !== "string") entry.expected('a version such as "1.2", or a table');
  const field = (key: string): TomlValue | undefined => (entry.isTable ? entry.get(key) : undefined);
  const version = entry.isTable ? field("version") : entry;
  if (version && !trusted && validRange(npmRange(version.string())) === null) {
    version.fail(`\`${version.string()}\` is not a version requirement`, {
      hint: 'write one such as "1.2", "=1.2.3" or ">=1, <3"; a folder goes in `{ path = "..." }`',
    });
  }
  const [revision, secondRevision] = REVISION_KEYS.flatMap((key) => field(key) ?? []);
  secondRevision?.failAtKey("only one of `branch`, `tag` and `rev` can be given", { hint: "remove the others" });
  if (!field("git")) revision?.failAtKey(`\`${revision.key}\` needs \`git\``, { hint: "add the repository's address" });
  else field("path")?.failAtKey("a dependency cannot have both `git` and `path`", { hint: "remove one of them" });
  const text = (key: string): string | undefined => field(key)?.string();
  return {
    package: text("package") ?? entry.key,
    ...stated({
      version: version?.string(),
      path: field("path")?.path(),
      git: text("git"),
      branch: text("branch"),
      tag: text("tag"),
      rev: text("rev"),
      registry: text("registry"),
      "registry-index": text("registry-index"),
    }),
  };
}

/** Whether the request means the workspace crate of its name. */
export function isByName(request: DependencyRequest): boolean {
  return request.version === undefined && request.path === undefined && request.git === undefined;
}

export function isDownloaded(request: DependencyRequest): boolean {
  return request.path === undefined && !isByName(request);
}

/** Cargo's requirement in the syntax of the `semver` package, where a bare version would mean exactly that one. */
export function npmRange(requirement: string): string {
  const comparator = (text: string): string => (/^\d[^*xX]*$|^\d+\.\d+\.\d+[-+]/.test(text) ? `^${text}` : text || "?");
  return requirement
    .split(",")
    .map((text) => comparator(text.trim()))
    .join(" ");
}
