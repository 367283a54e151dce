// The products that a command has built.

import { hasType } from "../compile/crate.js";
import { outputName } from "../compile/output-name.js";
import type { Plan } from "../plan/core/plan.js";
import { sharedLibraryNames } from "../plan/core/shared-libraries.js";
import type { Unit } from "../resolve/unit.js";
import { fileName, rulesFor } from "../toolchain/platform-rules.js";

/** These options link the products as they would be shipped, with nothing moved into the shared library of `--fast`. */
export const WHOLE_LINKS = { relink: false, fast: false } as const;

export type ProductKind = "program" | "shared library" | "static library" | "library";

export interface Product {
  unit: Unit;
  kind: ProductKind;
  /** This is the name of its file. A plain library has the name of its crate. */
  name: string;
}

export function isLinkedProduct({ kind }: Product): boolean {
  return kind === "program" || kind === "shared library";
}

export function sharedProduct(unit: Unit): Product {
  return { unit, kind: "shared library", name: sharedLibraryNames(unit).plain };
}

/** A plain library counts only where its package has no other product, since it is otherwise part of that. */
export function productsOf({ graph }: Plan): Product[] {
  const units = graph.roots.filter((unit) => !hasType(unit, "proc-macro"));
  const finished = units.flatMap((unit): Product[] => {
    const rules = rulesFor(unit.platform.triple);
    const named = (kind: ProductKind, pattern: string): Product => {
      return { unit, kind, name: fileName(pattern, outputName(unit)) + (unit.test ? " (test)" : "") };
    };
    return [
      ...(hasType(unit, "bin") ? [named("program", rules.program)] : []),
      ...(hasType(unit, "cdylib") || hasType(unit, "dylib") ? [sharedProduct(unit)] : []),
      ...(hasType(unit, "staticlib") ? [named("static library", rules.staticLibrary)] : []),
    ];
  });
  const plain = units.filter(
    (unit) => hasType(unit, "lib") && !finished.some((one) => one.unit.package === unit.package),
  );
  return [...finished, ...plain.map((unit): Product => ({ unit, kind: "library", name: unit.package.name }))];
}
