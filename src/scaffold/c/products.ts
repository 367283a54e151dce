// Merges the forms of each library into one. A program that holds a library's files links that library instead.

import path from "node:path";
import { reachable, unique } from "../../base/collections.js";
import { type Compile, isAlike, newProduct, type Product, type Survey, shown } from "./model.js";

/** A library in all the forms that the old build gives it. */
export interface Library extends Linking {
  forms: Product[];
  /** Whether it only holds another product's further compiles of the same files. */
  isVariant?: boolean;
}

/** A product whose libraries are settled. */
interface Linking extends Product {
  uses: Library[];
  /** Those among them that it takes in their shared form. */
  loads: Library[];
}

export type Program = Linking;

export interface Products {
  libraries: Library[];
  programs: Program[];
}

export function settleProducts(
  survey: Survey,
  products: readonly Product[],
  isInstalled: (product: Product) => boolean | undefined,
): Products {
  const libraries: Library[] = [];
  const standIns = new Map<Product, Library>();
  const rank = ({ kind, compiles }: Product): number => (kind === "shared" ? -1e9 : 0) - compiles.length;
  for (const product of products.filter(({ kind }) => kind !== "program").sort((a, b) => rank(a) - rank(b))) {
    // A library that is not installed never counts as a second form of one that is.
    const twin = libraries.find(
      (library) => isTwin(library, product) && (isInstalled(product) !== false || !library.forms.some(isInstalled)),
    );
    // libtool's convenience libraries and meson's `link_whole` end up inside a larger library.
    const whole =
      product.kind === "shared" || isInstalled(product)
        ? undefined
        : libraries.find((library) => isPartOf(product, library));
    const library = twin ?? whole ?? { ...product, forms: [product], uses: [], loads: [] };
    if (twin) joinForms(survey, twin, product);
    else if (!whole) libraries.push(library);
    standIns.set(product, library);
  }
  const usedBy = (product: Product): Library[] => unique(product.uses.flatMap((used) => standIns.get(used) ?? []));
  const loadedBy = (product: Product): Library[] =>
    usedBy({ ...product, uses: product.uses.filter(({ kind }) => kind === "shared") });
  for (const library of libraries) {
    library.loads = unique(library.forms.flatMap(loadedBy)).filter((used) => used !== library);
    library.uses = unique(library.forms.flatMap(usedBy)).filter((used) => used !== library);
    // Where links are not recorded, a static library that was linked into another shows only by the compiles that the
    // two share.
    for (const other of libraries.filter((one) => one !== library && one.kind === "static" && !isInstalled(one))) {
      if (library.uses.includes(other) || !other.compiles.some((compile) => library.compiles.includes(compile)))
        continue;
      if (reachable([other], ({ uses }) => uses).includes(library)) continue;
      library.compiles = library.compiles.filter((compile) => !other.compiles.includes(compile));
      library.uses.push(other);
    }
  }
  const programs = products
    .filter(({ kind }) => kind === "program")
    .map((program) => withoutLibraryFiles({ ...program, uses: usedBy(program), loads: loadedBy(program) }, libraries));
  const variants = [...libraries, ...programs].flatMap(splitVariants);
  return { libraries: [...libraries, ...variants], programs };
}

/** A crate compiles each file once. Where a product has one several times, say for each pixel size, the rest become libraries. */
function splitVariants(product: Linking): Library[] {
  const layers: Compile[][] = [];
  for (const compile of product.compiles) {
    const free = layers.find((layer) => !layer.some(({ source }) => source === compile.source));
    if (free) free.push(compile);
    else layers.push([compile]);
  }
  const [first = [], ...others] = layers;
  const variants = others.map((compiles, at): Library => {
    const variant = newProduct(`${product.name ?? "c"}-variant-${at + 2}`, "static", compiles);
    return { ...variant, forms: [variant], uses: [], loads: [], isVariant: true };
  });
  product.compiles = first;
  product.uses.push(...variants);
  return variants;
}

function isPartOf(part: Product, whole: Product): boolean {
  return part.compiles.every((compile) => whole.compiles.some((other) => isAlike(compile, other)));
}

function isTwin(library: Library, product: Product): boolean {
  if (library.forms.some(({ kind }) => kind === product.kind && kind !== "library")) return false;
  const stem = ({ name = "" }: Product): string =>
    name.replace(/[-_]?(static|shared|pic|objects?)$/i, "").toLowerCase();
  const sourcesOf = ({ compiles }: Product): string =>
    compiles
      .map(({ source }) => source)
      .sort()
      .join("\0");
  return (
    stem(library) === stem(product) || (sourcesOf(library) === sourcesOf(product) && library.kind !== product.kind)
  );
}

function joinForms(survey: Survey, library: Library, product: Product): void {
  library.forms.push(product);
  if (product.kind === "static" && product.name !== library.name) {
    survey.note(
      "a static library takes the name of its shared one, in place of",
      path.basename(product.file ?? product.name ?? ""),
    );
  }
  for (const compile of product.compiles.filter((one) => !library.compiles.some((other) => isAlike(one, other)))) {
    const text = "one compile serves both forms of a library, so these lose what only the static one had";
    survey.note(text, shown(survey, compile.source));
  }
}

/**
 * Links a library in place of its files. Tests often compile those once more to reach the library's internals, which
 * they can reach anyway under rabi.
 */
function withoutLibraryFiles(program: Program, libraries: readonly Library[]): Program {
  const result = { ...program, uses: [...program.uses] };
  for (const library of libraries) {
    const own = library.forms.flatMap(({ compiles }) => compiles);
    const isWhole = library.compiles.every((compile) => result.compiles.some((other) => isAlike(compile, other)));
    const rest = result.compiles.filter(
      (compile) => !own.includes(compile) && !(isWhole && own.some((other) => isAlike(compile, other))),
    );
    if (rest.length === result.compiles.length || rest.length === 0) continue;
    result.compiles = rest;
    result.uses = unique([...result.uses, library]);
  }
  return result;
}
