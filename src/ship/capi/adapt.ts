// Makes a package that was set up for cargo-c into the library that cargo-c would build.

import path from "node:path";
import { RabiError } from "../../base/diagnostic.js";
import type { Host } from "../../base/host.js";
import { type Capi, readCapi } from "../../manifest/crate/capi.js";
import { CARGO_MANIFEST, ManifestFiles } from "../../manifest/manifest-files.js";
import type { CrateSettings, Package, Target, Workspace } from "../../manifest/model.js";
import { stated } from "../../manifest/platform-tables.js";
import { isProcMacro, isUsable, libraryOf } from "../../manifest/targets.js";
import { versionParts } from "../../plan/core/shared-libraries.js";
import { cbindgenConfigOf } from "./cbindgen.js";

export interface CapiBuild {
  features: string[];
  rustflags: string[];
}

/** Changes those of `packages` that have the `capi` feature or its table. `triple` is undefined for this machine. */
export function adaptToCapi(
  host: Host,
  workspace: Workspace,
  packages: readonly Package[],
  triple: string | undefined,
): CapiBuild {
  const files = new ManifestFiles(host);
  const adapted = packages.flatMap((owner) => {
    const library = libraryOf(owner);
    if (!library || isProcMacro(library) || path.basename(owner.manifestPath) !== CARGO_MANIFEST) return [];
    const metadata = files.read(owner.manifestPath).root.get("package", "project")?.get("metadata");
    const table = metadata?.isTable ? metadata.get("capi") : undefined;
    if (!table && !("capi" in owner.features)) return [];
    const capi = readCapi(table, owner, library);
    adapt(host, workspace, owner, capi, triple ?? "");
    return [{ owner, flags: capi.library.rustflags }];
  });

  const [first] = adapted;
  const other = adapted.find(({ flags }) => flags.value.join() !== first?.flags.value.join());
  if (first && other) {
    throw new RabiError(`\`${first.owner.name}\` and \`${other.owner.name}\` ask for different \`rustflags\``, {
      labels: [{ position: first.flags.position }, { position: other.flags.position }],
      hint: "install them one at a time, with `-p`",
    });
  }
  const featured = adapted.filter(({ owner }) => "capi" in owner.features);
  return { features: featured.map(({ owner }) => `${owner.name}/capi`), rustflags: first?.flags.value ?? [] };
}

function adapt(host: Host, workspace: Workspace, owner: Package, capi: Capi, triple: string): void {
  const library = libraryOf(owner) as Target;
  const { name, version, versioning, suffixParts } = capi.library;
  const { release, compatible } = versionParts(version);
  const suffix = suffixParts ? release.split(".").slice(0, suffixParts).join(".") : compatible;
  const { enabled, generation, subdirectory } = capi.header;
  const header = path.posix.join(subdirectory, `${capi.header.name}.h`);
  const generates = enabled && generation && !cbindgenConfigOf(host, owner);
  const settings: Partial<CrateSettings> = {
    outputName: name,
    libraryVersion: version,
    soversion: versioning && !triple.includes("android") ? suffix : "",
    ...(generates && { header: { value: header, position: owner.position } }),
  };
  // What the manifest says to rabi itself counts over this.
  owner.settings = { ...owner.settings, common: { ...owner.settings.common, ...settings, ...ownChoices(owner) } };
  owner.capi = capi;
  owner.cfgChoices = [
    ...owner.cfgChoices,
    { key: "cargo_c", values: undefined, default: true, position: owner.position },
  ];
  // Building an rlib as well rules out LTO, so the rlib stays only where other Rust may use it.
  const users = [...workspace.packages.values()].flatMap(({ dependencies }) => dependencies);
  const isUsed =
    isUsable(library) &&
    (owner.targets.some(({ kind }) => kind === "bin") || users.some(({ packageId }) => packageId === owner.id));
  const isBare = /-none(-|$)/.test(triple);
  library.crateTypes = [...(isUsed ? (["lib"] as const) : []), "staticlib", ...(isBare ? [] : (["cdylib"] as const))];
}

function ownChoices({ settings: { common } }: Package): Partial<CrateSettings> {
  return stated({ outputName: common.outputName, soversion: common.soversion, header: common.header });
}
