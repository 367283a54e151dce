/** The part of `cargo metadata` that rabi reads. Its features are left alone: they merge every kind of build. */
export interface Metadata {
  packages: { id: string; source: string | null; manifest_path: string }[];
  resolve: { nodes: { id: string; deps: MetadataEdge[] }[] };
}

export interface MetadataEdge {
  /** As Rust code spells it. */
  name: string;
  pkg: string;
  dep_kinds: { kind: "build" | "dev" | null; target: string | null }[];
}

/** The command that downloads all that a build for these platforms could need. None means every platform. */
export function metadataArguments(triples: readonly (string | undefined)[]): string[] {
  return [
    "metadata",
    "--format-version=1",
    "--all-features",
    ...triples.map((triple) => `--filter-platform=${triple}`),
  ];
}
