// What holds for a whole workspace, and so is read from its root.
import { PUBLISHING_KEYS } from "./cargo/package.js";
import { readTestSettings } from "./crate/test-settings.js";
import { readRequest, SHARED_DEPENDENCY_KEYS } from "./dependencies.js";
import type { Manifest } from "./manifest-files.js";
import type { Package, Patch, Workspace } from "./model.js";
import { readAbi, readNativeLibrary } from "./native.js";
import { INHERITABLE_KEYS } from "./package-fields.js";
import { readManifestProfiles } from "./profiles.js";
import { EDITIONS, isTestSettings } from "./targets.js";
import type { TomlValue } from "./toml/value.js";

const KEYS = ["members", "exclude", "default-members", "resolver", "package", "dependencies", "lints", "metadata"];

export function checkWorkspaceKeys({ workspace, format }: Manifest): void {
  workspace?.checkKeys(format === "rabi" ? [...KEYS, "edition"] : KEYS);
  workspace?.get("package")?.checkKeys([...INHERITABLE_KEYS, ...PUBLISHING_KEYS, "badges"]);
  for (const entry of workspace?.get("dependencies")?.entries() ?? []) checkDependencyKeys(entry, format);
}

function checkDependencyKeys(entry: TomlValue, format: Manifest["format"]): void {
  if (entry.isTable) entry.checkKeys(format === "rabi" ? [...SHARED_DEPENDENCY_KEYS, "cfg"] : SHARED_DEPENDENCY_KEYS);
}

export function readPatches({ root, format }: Manifest): Patch[] {
  const patch = (source: string | undefined, entry: TomlValue): Patch => {
    checkDependencyKeys(entry, format);
    const request = readRequest(entry);
    // The key of a replacement is a package ID specification.
    if (source === undefined) request.package = entry.key.replace(/^.*[#/]/, "").replace(/[:@].*/, "");
    return { source, name: entry.key, request, position: entry.keyPosition };
  };
  return [
    ...(root.get("patch")?.entries() ?? []).flatMap((table) => table.entries().map((entry) => patch(table.key, entry))),
    ...(root.get("replace")?.entries() ?? []).map((entry) => patch(undefined, entry)),
  ];
}

export function readWorkspaceSettings(
  root: Manifest,
  memberManifests: Manifest[],
  allManifests: Manifest[],
  rootPackage: Package | undefined,
): Pick<Workspace, "native" | "abi" | "test" | "profiles" | "resolver"> {
  for (const manifest of memberManifests) {
    if (manifest === root) continue;
    const tables = ["profile", "patch", "replace", "abi"].map((key) => manifest.root.get(key));
    for (const table of [...tables, testTable(manifest)])
      table?.warn(`\`${table.key}\` has no effect outside the workspace's root`, `move it to ${root.file}`);
  }
  const test = testTable(root);
  return {
    native: readNative(allManifests),
    abi: readAbi(rabiTables(root)?.get("abi"), root.format === "rabi" ? "error" : "warn"),
    ...(test && { test: readTestSettings(test) }),
    profiles: readManifestProfiles(root.root.get("profile")),
    resolver: readResolver(root, rootPackage),
  };
}

/** The table that holds `native`, `abi` and `test`. */
function rabiTables({ format, root, workspace }: Manifest): TomlValue | undefined {
  if (format === "rabi") return root;
  const metadata = workspace?.get("metadata");
  return metadata?.isTable ? metadata.get("rabi")?.checkKeys(["native", "abi", "test"], true) : undefined;
}

/** A Cargo package that is its own workspace may have the table among its own metadata. */
function testTable(manifest: Manifest): TomlValue | undefined {
  const metadata = manifest.root.get("package")?.get("metadata");
  const ofPackage = metadata?.isTable ? metadata.get("rabi")?.get("test") : undefined;
  return rabiTables(manifest)?.get("test") ?? (ofPackage && isTestSettings(ofPackage) ? ofPackage : undefined);
}

/** The root, which comes first, overrides the others. Among those, no two may describe one library differently. */
function readNative(manifests: Manifest[]): Workspace["native"] {
  const native: Workspace["native"] = new Map();
  const meaning = (library: unknown): string =>
    JSON.stringify(library, (key, value) => (key === "position" || key === "folder" ? undefined : value));
  for (const table of manifests.flatMap((manifest) => rabiTables(manifest)?.get("native")?.entries() ?? [])) {
    const [library, earlier] = [readNativeLibrary(table), native.get(table.key)];
    if (!earlier) native.set(table.key, library);
    else if (earlier.common.position.file !== manifests[0]?.file && meaning(earlier) !== meaning(library)) {
      table.failAtKey(`the native library \`${table.key}\` is described twice, in different ways`, {
        labels: [{ position: earlier.common.position }],
        hint: "make them agree, or describe it in the workspace's root, which overrides both",
      });
    }
  }
  return native;
}

function readResolver(root: Manifest, rootPackage: Package | undefined): Workspace["resolver"] {
  const stated = root.workspace?.get("resolver") ?? root.root.get("package")?.get("resolver");
  if (stated) return stated.oneOf(["1", "2", "3"]);
  if (root.format === "rabi") return root.workspace?.get("edition")?.oneOf(EDITIONS) === "2024" ? "3" : "2";
  const edition = rootPackage?.edition;
  return edition === "2024" ? "3" : edition === "2021" ? "2" : "1";
}
