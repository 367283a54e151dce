import { shortDigest } from "../../base/digest.js";
import type { CrateItems } from "../../scan/items.js";
import { locateInCrate } from "../../scan/locate.js";
import { probeAdditions } from "../declared/added-probes.js";
import type { InspectionContext } from "../inspection.js";
import type { RustCrate } from "../rust/crate-source.js";
import type { Entry, Source } from "../source.js";

/**
 * Gives a crate's `repr(C)` structs and unions, each described by a pointer to it. `symbols` is the source of its
 * symbols.
 */
export function rustStructs(
  context: InspectionContext,
  crate: RustCrate,
  { name, locateType }: Source,
): Source<Entry & { struct: CrateItems["structs"][number] }> {
  return {
    name,
    locateType,
    entries: crate.items.structs.map((struct) => ({
      symbol: struct.name,
      role: "declaration",
      kind: "struct",
      struct,
    })),
    async describe(asked) {
      const questions = asked.map(({ struct }) => ({ at: struct.end, types: [`*mut r#${struct.name}`] }));
      const purpose = `structs-${shortDigest(asked.map(({ struct }) => [struct.module, struct.name]))}`;
      return (await probeAdditions(context, crate, purpose, questions)).map((answer) => ({
        language: "Rust",
        type: (answer.kind === "function" && answer.parameters?.[0]) || answer,
        parameterNames: [],
      }));
    },
    locate: ({ struct }) => locateInCrate(context.files, crate.sources, { ...struct, kind: "type" }),
  };
}
