// The part of CycloneDX 1.6 that rabi writes.

import parseSpdx from "spdx-expression-parse";

export interface Sbom {
  $schema: string;
  bomFormat: "CycloneDX";
  specVersion: "1.6";
  /** This is derived from the rest, so equal bills have equal numbers. */
  serialNumber: string;
  version: 1;
  metadata: {
    /** This is present only if `SOURCE_DATE_EPOCH` is set. */
    timestamp?: string;
    lifecycles: { phase: "build" }[];
    tools: { components: { type: "application"; name: string; version: string }[] };
    component: SbomComponent;
    properties: SbomProperty[];
  };
  components: SbomComponent[];
  dependencies: { ref: string; dependsOn: string[] }[];
}

export interface SbomComponent {
  type: "application" | "firmware" | "library";
  "bom-ref": string;
  name: string;
  /** This is absent where the version is unknown. The property `rabi:version-evidence` says where it comes from. */
  version?: string;
  description?: string;
  hashes?: { alg: "SHA-256"; content: string }[];
  licenses?: [{ expression: string } | { license: { name: string } }];
  purl?: string;
  externalReferences?: { type: "vcs" | "website"; url: string }[];
  properties: SbomProperty[];
  components?: SbomComponent[];
}

export interface SbomProperty {
  name: string;
  value: string;
}

/** A version, and in words how it is known. */
export interface Version {
  version: string;
  evidence: string;
}

/** Gives properties in rabi's namespace. A list gives one for each of its values. */
export function properties(values: Record<string, string | readonly string[] | undefined>): SbomProperty[] {
  return Object.entries(values).flatMap(([name, value]) =>
    [value ?? []].flat().map((one) => ({ name: `rabi:${name}`, value: one })),
  );
}

/** Gives a component's version with its evidence, and its other properties. */
export function versionAndProperties(
  known: Version | undefined,
  others: Parameters<typeof properties>[0],
): Pick<SbomComponent, "version" | "properties"> {
  return {
    ...(known && { version: known.version }),
    properties: properties({ ...others, "version-evidence": known?.evidence ?? "unknown" }),
  };
}

/** Old crates write `MIT/Apache-2.0` for a choice. What is no SPDX expression is kept as a licence's name. */
export function licensed(text: string | undefined): Pick<SbomComponent, "licenses"> {
  if (!text?.trim()) return {};
  const expression = text.trim().replace(/\s*\/\s*/g, " OR ");
  try {
    parseSpdx(expression);
    return { licenses: [{ expression }] };
  } catch {
    return { licenses: [{ license: { name: text } }] };
  }
}

/** Gives a package URL. `type` may have a namespace after it, as in `deb/debian`. */
export function purlOf(
  type: string,
  name: string,
  version: string,
  qualifiers: Record<string, string | undefined> = {},
): string {
  const encoded = (text: string): string => encodeURIComponent(text).replaceAll("%3A", ":");
  const pairs = Object.entries(qualifiers).flatMap(([key, value]) => (value ? `${key}=${encoded(value)}` : []));
  return `pkg:${type}/${encoded(name)}@${encoded(version)}${pairs.length > 0 ? "?" : ""}${pairs.sort().join("&")}`;
}

/** Removes the credentials from a URL. Gives undefined for a text that is no URL, or that leads into this machine's files. */
export function publicUrl(text: string | undefined): string | undefined {
  const url = text && URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.host || url.protocol.endsWith("file:")) return undefined;
  [url.username, url.password] = ["", ""];
  return url.href.replace(/[ "<>\\^`{|}]/g, encodeURIComponent);
}
