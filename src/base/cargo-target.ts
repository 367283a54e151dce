import type { CrateDescription } from "./events.js";

/** A target as cargo's JSON has it, in messages and in `metadata`. */
export function cargoTarget(crate: CrateDescription): object {
  const kind = crate.targetKind === "build-script" ? "custom-build" : crate.targetKind;
  return {
    kind: kind === "lib" ? crate.crateTypes : [kind],
    crate_types: crate.crateTypes,
    name: crate.targetName,
    src_path: crate.root ?? crate.manifestPath,
    edition: crate.edition,
    ...(Boolean(crate.requiredFeatures?.length) && { "required-features": crate.requiredFeatures }),
    doc: crate.doc ?? false,
    doctest: crate.doctest,
    test: crate.test,
  };
}
