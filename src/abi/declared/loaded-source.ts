// What a crate loads while it runs, as declarations of those symbols.

import { lazy } from "../../base/collections.js";
import type { LoadedItem } from "../../scan/items.js";
import { locateCertainly, locateInCrate } from "../../scan/locate.js";
import { essence } from "../compare/shapes.js";
import type { InspectionContext } from "../inspection.js";
import type { RustCrate } from "../rust/crate-source.js";
import type { Entry, Source } from "../source.js";
import { type Type, unknownType } from "../types.js";
import { probeAdditions } from "./added-probes.js";

interface LoadedEntry extends Entry {
  load: LoadedItem;
}

/** `declared` is the source of the crate's extern blocks, which has its types and constants. */
export function loadedSource(context: InspectionContext, crate: RustCrate, declared: Source): Source<LoadedEntry> {
  const items = crate.items.loads?.items ?? [];
  const types = lazy(async () => {
    const typed = items.filter(({ type }) => type !== undefined);
    const questions = typed.map(({ opening, type = "" }) => ({ at: opening, types: [type] }));
    const answers = typed.length > 0 ? await probeAdditions(context, crate, "loads", questions) : [];
    return new Map(typed.map((item, at) => [item, symbolType(answers[at] as Type)]));
  });
  const { name, locateType, constants, structs } = declared;
  return {
    name,
    locateType,
    ...(constants && { constants }),
    ...(structs && { structs }),
    entries: items.map((load) => ({
      symbol: load.symbol,
      role: "declaration",
      ...(load.isFunction && { kind: "function" }),
      loaded: true,
      obstacle: load.obstacle,
      load,
    })),
    async describe(asked) {
      const known = await types();
      return asked.map(({ load }) => ({
        language: "Rust",
        type: known.get(load) ?? unknownType(load.obstacle ?? ""),
        parameterNames: load.parameterNames ?? [],
      }));
    },
    locate({ load }, part) {
      const { table, name, module } = load;
      const field = { kind: "type", name: table ?? "", module, part: { field: name } } as const;
      const spelt = table === undefined ? undefined : locateCertainly(context.files, crate.sources, field);
      if (spelt?.tokens[spelt.range.from]?.text === name) return spelt.positionOf(spelt.range);
      // A macro that writes a table is mostly given each function as Rust declares one.
      const wanted = { kind: "declaration", name, module, part: table === undefined ? undefined : part } as const;
      return locateInCrate(context.files, crate.sources, wanted);
    },
  };
}

/** A loader gives a symbol's address. The question was put as a function with one parameter. */
function symbolType(answer: Type): Type {
  // A type may name the generic parameters around it, which is a limit of the check and no failure.
  if (answer.kind === "unknown") return unknownType(answer.reason);
  const [written] = (answer.kind === "function" && answer.parameters) || [];
  const address = written && essence(written);
  if (address?.kind === "pointer" && essence(address.target).kind !== "void") return address.target;
  return unknownType("it is loaded as a bare address, and gets its type elsewhere");
}
