// Crates as components, the standard library among them.

import { readFileSync } from "node:fs";
import path from "node:path";
import { shortDigest } from "../../base/digest.js";
import { statOf } from "../../base/files/stamp.js";
import { compareText } from "../../base/text.js";
import type { BuildContext } from "../../compile/context.js";
import type { Package } from "../../manifest/model.js";
import { readToml } from "../../manifest/toml/toml.js";
import { lockFileOf } from "../../resolve/cargo.js";
import type { Platform } from "../../resolve/unit.js";
import { type StandardRlib, standardRlibs } from "../standard-crates.js";
import { licensed, publicUrl, purlOf, type SbomComponent, versionAndProperties } from "./cyclonedx.js";

const CRATES_IO =
  /^(registry\+https:\/\/github\.com\/rust-lang\/crates\.io-index|sparse\+https:\/\/index\.crates\.io\/)$/;

/** Gives the checksum of each downloaded archive, by its package's id. */
export function lockedChecksums({ host, workspace }: BuildContext): Map<string, string> {
  const lock = readToml(host, lockFileOf(workspace), { folder: workspace.root, unknownKeys: "quiet" });
  const entries = (lock?.root.get("package")?.items() ?? []).map((entry): [string, string] => {
    const field = (key: string): string => entry.get(key)?.string() ?? "";
    return [`${field("name")}@${field("version")} ${field("source")}`, field("checksum")];
  });
  return new Map(entries.filter(([, checksum]) => /^[\da-f]{64}$/.test(checksum)));
}

/** A source may be a folder of this machine or hold a password, so only its digest tells namesakes apart. */
export function crateRef({ name, version, source }: Package): string {
  const place = source === undefined ? " (local)" : CRATES_IO.test(source) ? "" : ` (${shortDigest(sourceOf(source))})`;
  return `crate:${name}@${version}${place}`;
}

/** `others` are properties to add. */
export function crateComponent(
  owner: Package,
  checksum: string | undefined,
  others: Record<string, string | string[]>,
): SbomComponent {
  const { name, version, source, variables, versioned } = owner;
  const { CARGO_PKG_DESCRIPTION: description, CARGO_PKG_LICENSE_FILE: licenseFile } = variables;
  const qualifiers = source === undefined ? undefined : CRATES_IO.test(source) ? {} : sourceOf(source).qualifiers;
  const links = [
    { type: "vcs", url: publicUrl(variables.CARGO_PKG_REPOSITORY) },
    { type: "website", url: publicUrl(variables.CARGO_PKG_HOMEPAGE) },
  ] as const;
  const externalReferences = links.flatMap(({ type, url }) => (url ? [{ type, url }] : []));
  return {
    type: "library",
    "bom-ref": crateRef(owner),
    name,
    ...versionAndProperties(versioned ? { version, evidence: "the crate's manifest" } : undefined, {
      kind: "crate",
      commit: source && sourceOf(source).commit,
      ...others,
    }),
    ...(description && { description: description.trim() }),
    ...(checksum && { hashes: [{ alg: "SHA-256", content: checksum }] }),
    ...licensed(variables.CARGO_PKG_LICENSE || (licenseFile && `see ${path.basename(licenseFile)} in the crate`)),
    // A package URL with no address means crates.io, where a local crate's name may be somebody else's.
    ...(qualifiers && { purl: purlOf("cargo", name, version, qualifiers) }),
    ...(externalReferences.length > 0 && { externalReferences }),
  };
}

/** Gives the parts of cargo's source string that are fit to publish. */
function sourceOf(source: string): { commit: string | undefined; qualifiers: Record<string, string> | undefined } {
  const [, kind, address, commit] = source.match(/^(\w+)\+([^?#]*)[^#]*(?:#(.*))?$/s) ?? [];
  const url = publicUrl(address);
  if (!url) return { commit, qualifiers: undefined };
  return { commit, qualifiers: kind === "git" ? { vcs_url: `git+${url}@${commit}` } : { repository_url: url } };
}

/** `hasStd` is false for code that needs only `core`, and perhaps `alloc`. */
export function standardComponent(context: BuildContext, platform: Platform, hasStd: boolean): SbomComponent {
  const rlibs = standardRlibs(context, platform);
  const std = hasStd ? rlibs.find(({ name }) => name === "std") : undefined;
  const name = std ? "std" : "core";
  const metadata = std && metadataOf(std);
  const components = rlibs
    .filter(({ suffix }) => metadata?.includes(suffix))
    .flatMap(publishedCrate)
    .sort((a, b) => compareText(a.name, b.name));
  return {
    type: "library",
    "bom-ref": `rust:${name}`,
    name: `rust-${name}`,
    ...versionAndProperties({ version: context.rust.release, evidence: "rustc -vV" }, { kind: "standard library" }),
    description: std ? "Rust's standard library" : "Rust's standard library, without `std`",
    ...licensed("MIT OR Apache-2.0"),
    ...(components.length > 0 && { components }),
  };
}

/** Newer releases of Rust keep a crate's metadata in a file beside the rlib. */
function metadataOf({ file }: StandardRlib): Buffer {
  const apart = file.replace(/rlib$/, "rmeta");
  return readFileSync(statOf(apart) ? apart : file);
}

/** A crate that `std` takes from crates.io was compiled in a folder that has its version. Rust's own crates were not. */
function publishedCrate(rlib: StandardRlib): SbomComponent[] {
  const folder = new RegExp(
    `[/\\\\](${rlib.name.replaceAll("_", "[-_]")})-(\\d+\\.\\d+\\.\\d+[\\w.+-]*)[/\\\\]src[/\\\\]`,
  );
  const [, name, version] = metadataOf(rlib).toString("latin1").match(folder) ?? [];
  if (!name || !version) return [];
  const evidence = "the source paths in the standard library's metadata";
  return [
    {
      type: "library",
      "bom-ref": `rust:std/${name}`,
      name,
      ...versionAndProperties({ version, evidence }, { kind: "crate of the standard library" }),
      purl: purlOf("cargo", name, version),
    },
  ];
}
