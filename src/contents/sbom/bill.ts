// The bill of materials of a build's products.

import path from "node:path";
import { distinct, unique } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { digestOf } from "../../base/digest.js";
import type { Host } from "../../base/host.js";
import { packageVersion } from "../../base/package-root.js";
import { isInside, relativePath } from "../../base/paths.js";
import { compareText } from "../../base/text.js";
import type { Plan } from "../../plan/core/plan.js";
import { neighboursOf } from "../../plan/link-set/link-edges.js";
import type { Unit } from "../../resolve/unit.js";
import { isBare } from "../../toolchain/cfg.js";
import { targetNameOf } from "../../toolchain/platform-rules.js";
import { type Product, sharedProduct } from "../products.js";
import { isBundledFile } from "./bundled-version.js";
import { crateComponent, crateRef, lockedChecksums, standardComponent } from "./crates.js";
import { properties, type Sbom, type SbomComponent } from "./cyclonedx.js";
import { libraryComponents } from "./libraries.js";
import { type Reach, reachOf } from "./reach.js";

/** Components and their edges. Two components with the same `bom-ref` become one, with the properties of both. */
class Graph {
  readonly #components = new Map<string, SbomComponent>();
  readonly #edges = new Map<string, string[]>();

  add(component: SbomComponent, dependsOn: readonly string[] = []): string {
    const ref = component["bom-ref"];
    const all = distinct([...(this.#components.get(ref)?.properties ?? []), ...component.properties]);
    all.sort((a, b) => compareText(a.name, b.name) || compareText(a.value, b.value));
    this.#components.set(ref, { ...component, properties: all });
    this.link(ref, dependsOn);
    return ref;
  }

  link(ref: string, dependsOn: readonly string[]): void {
    const edges = unique([...(this.#edges.get(ref) ?? []), ...dependsOn]).filter((other) => other !== ref);
    this.#edges.set(ref, edges.sort());
  }

  /** Gives the subject, the other components and the edges, in an order that does not depend on the order of adding. */
  around(subject: string): Pick<Sbom, "components" | "dependencies"> & { component: SbomComponent } {
    const refs = [...this.#components.keys()].sort();
    const componentOf = (ref: string): SbomComponent => this.#components.get(ref) as SbomComponent;
    return {
      component: componentOf(subject),
      components: refs.filter((ref) => ref !== subject).map(componentOf),
      dependencies: refs.map((ref) => ({ ref, dependsOn: this.#edges.get(ref) ?? [] })),
    };
  }
}

/** The products must be built. */
export async function billOf(plan: Plan, products: readonly [Product, ...Product[]]): Promise<Sbom> {
  const { platform } = products[0].unit;
  const reaches = await withLoadedLibraries(plan, products);
  const libraries = await libraryComponents(
    plan,
    platform,
    [...reaches.values()].flatMap((reach) => reach.libraries),
  );
  const checksums = lockedChecksums(plan.context);
  const graph = new Graph();
  for (const [product, reach] of reaches) {
    const { unit } = product;
    // The library of a program's own package is part of the program.
    const refOf = (crate: Unit): string =>
      crate.package === unit.package ? productRef(product) : crateRef(crate.package);
    for (const crate of reach.crates) {
      const used = (await neighboursOf(plan, crate)).map((edge) => edge.unit.package);
      const below = reach.crates.filter((other) => used.includes(other.package)).map(refOf);
      const details = { feature: crate.features, "c-source": sourcesOf(plan, reach, crate) };
      const component = crateComponent(crate.package, checksums.get(crate.package.id), details);
      graph.add(crate.package === unit.package ? asProduct(component, product, reach) : component, below);
    }
    // Two products may take different C from one crate, so libraries hang on the product.
    const linked = [
      ...(reach.standard ? [standardComponent(plan.context, platform, reach.standard === "std")] : []),
      ...reach.libraries.flatMap((library) => libraries.get(library) ?? []),
    ];
    graph.link(productRef(product), [
      ...linked.map((component) => graph.add(component)),
      ...reach.sharedUnits.map((shared) => productRef(sharedProduct(shared))),
    ]);
  }
  const refs = products.map(productRef);
  const { component, ...rest } = graph.around(refs.length > 1 ? graph.add(groupOf(products), refs) : (refs[0] ?? ""));
  const metadata: Sbom["metadata"] = {
    ...timestampOf(plan.context.host),
    lifecycles: [{ phase: "build" }],
    tools: { components: [{ type: "application", name: "rabi", version: packageVersion() }] },
    component,
    properties: properties({ target: targetNameOf(platform.triple), profile: plan.graph.profile.name }),
  };
  return {
    $schema: "http://cyclonedx.org/schema/bom-1.6.schema.json",
    bomFormat: "CycloneDX",
    specVersion: "1.6",
    serialNumber: `urn:uuid:${uuidOf(JSON.stringify([metadata, rest]))}`,
    version: 1,
    metadata,
    ...rest,
  };
}

/** A shared library of the workspace is shipped with the program that loads it, so it is described too. */
async function withLoadedLibraries(plan: Plan, products: readonly Product[]): Promise<Map<Product, Reach>> {
  const reaches = new Map<Product, Reach>();
  const seen = new Set<string>();
  const isNew = (product: Product): boolean => {
    if (seen.has(productRef(product))) return false;
    seen.add(productRef(product));
    return true;
  };
  for (let level = products.filter(isNew); level.length > 0; ) {
    const found = await Promise.all(level.map(async (product) => [product, await reachOf(plan, product)] as const));
    for (const [product, reach] of found) reaches.set(product, reach);
    level = found.flatMap(([, reach]) => reach.sharedUnits.map(sharedProduct)).filter(isNew);
  }
  return reaches;
}

function productRef({ unit, name }: Product): string {
  const { kind } = unit.target;
  return `product:${unit.package.name}/${unit.test || kind === "example" ? `${kind}/` : ""}${name}`;
}

function asProduct(crate: SbomComponent, product: Product, { isExact }: Reach): SbomComponent {
  const { unit, kind, name } = product;
  return {
    ...crate,
    type: kind !== "program" ? "library" : isBare(unit.platform) ? "firmware" : "application",
    "bom-ref": productRef(product),
    name,
    properties: [
      ...properties({ kind, crate: unit.package.name, "c-evidence": isExact ? "link map" : "link inputs" }),
      ...crate.properties.filter((property) => property.name !== "rabi:kind"),
    ],
  };
}

/** A bill has one subject. The workspace's folder cannot name it, since that differs between checkouts. */
function groupOf(products: readonly Product[]): SbomComponent {
  const name = unique(products.map(({ unit }) => unit.package.name)).sort();
  return {
    type: "application",
    "bom-ref": "products",
    name: name.join(", "),
    properties: properties({ kind: "products" }),
  };
}

function sourcesOf(plan: Plan, { sources }: Reach, crate: Unit): string[] {
  const shown = (source: string): string =>
    isInside(source, plan.context.layout.target) || !isBundledFile(plan, source)
      ? path.basename(source)
      : relativePath(crate.package.folder, source);
  return sources.filter((one) => one.crate === crate).map(({ source }) => shown(source));
}

function timestampOf({ env: { SOURCE_DATE_EPOCH: seconds } }: Host): { timestamp?: string } {
  if (!seconds) return {};
  if (/^\d{1,11}$/.test(seconds))
    return { timestamp: new Date(1000 * Number(seconds)).toISOString().replace(".000", "") };
  throw new RabiError(`\`SOURCE_DATE_EPOCH\` cannot be \`${seconds}\``, {
    hint: "give the seconds since 1970, or unset it",
  });
}

/** Gives a UUID of version 8, the version for those that an application derives in its own way. */
function uuidOf(text: string): string {
  return digestOf(text).replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, "$1-$2-8$3-8$4-$5");
}
