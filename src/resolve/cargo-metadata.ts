import { unique } from "../base/collections.js";
import type { Workspace } from "../manifest/model.js";

/** The part of `cargo metadata` that rabi reads. Its features are not read, since they merge every kind of build. */
export interface Metadata {
  packages: { id: string; source: string | null; manifest_path: string }[];
  resolve: { nodes: { id: string; deps: MetadataEdge[] }[] };
}

export interface MetadataEdge {
  /** This is the dependency's name as Rust code spells it. */
  name: string;
  pkg: string;
  dep_kinds: { kind: "build" | "dev" | null; target: string | null }[];
}

/** Gives the platforms whose packages a build for `targets` needs. In both, an empty list means every platform. */
export function neededTriples({ resolver }: Workspace, hostTriple: string, targets: readonly string[]): string[] {
  // Under resolver 1, a package for another platform still adds to the features of those that are built.
  return resolver === "1" || targets.length === 0 ? [] : unique([hostTriple, ...targets]);
}

/** Gives the command that downloads all that a build for these platforms could need. */
export function metadataArguments(triples: readonly string[]): string[] {
  return [
    "metadata",
    "--format-version=1",
    "--all-features",
    ...triples.map((triple) => `--filter-platform=${triple}`),
  ];
}
