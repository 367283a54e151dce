// A crate's constants. Their names come from its expanded text, and their values from rustc.

import { readFileSync } from "node:fs";
import { shortDigest } from "../base/digest.js";
import { outline } from "../scan/item-parts.js";
import type { Item } from "../scan/items.js";
import { locateInCrate } from "../scan/locate.js";
import { parse, walk } from "../scan/syntax.js";
import { findInTypes, spanOf } from "../scan/tokens.js";
import { probeAdditions } from "./declared/added-probes.js";
import type { InspectionContext } from "./inspection.js";
import { runInspection } from "./inspection.js";
import type { RustCrate } from "./rust/crate-source.js";
import type { Description, Entry, Source } from "./source.js";
import { unknownType } from "./types.js";

interface Constant extends Pick<Item, "name" | "module" | "span" | "outline"> {
  type: string;
  public: boolean;
}

export async function rustConstants(
  context: InspectionContext,
  crate: RustCrate,
): Promise<Source<Entry & { constant: Constant }>> {
  const name = `crate \`${crate.crateName}\``;
  const { details } = await runInspection(context, {
    name: `${crate.id}-constant-names`,
    subject: name,
    inputs: [crate.expanded],
    read: () => ({ summary: null, details: constantsIn(readFileSync(crate.expanded, "utf8")) }),
  });
  return {
    name,
    entries: details().map((constant) => ({
      symbol: constant.name,
      role: "declaration",
      kind: "constant",
      private: !constant.public,
      constant,
    })),
    async describe(asked) {
      const additions = asked.map(({ constant }, number) => ({
        at: constant.span.end,
        // An enum's value is in its debug information.
        text: `#[repr(u64)] enum RabiValue${number} { Bits = r#${constant.name} as u64 }`,
        types: [constant.type, `RabiValue${number}`],
      }));
      const answers = await probeAdditions(
        context,
        crate,
        `values-${shortDigest(asked.map(({ symbol }) => symbol))}`,
        additions,
      );
      return answers.map((answer): Description => {
        const [type, holder] = (answer.kind === "function" && answer.parameters) || [];
        const bits = holder?.kind === "enum" ? holder.values[0]?.value : undefined;
        const described = { language: "Rust", parameterNames: [] } as const;
        return type && bits !== undefined
          ? { ...described, type, value: BigInt(bits) }
          : { ...described, type: unknownType("it is no number") };
      });
    },
    locate: ({ constant }) => locateInCrate(context.files, crate.sources, { ...constant, kind: "constant" }),
    locateType: () => undefined,
  };
}

/** Those in modules whose type is a plain name, as an integer's is. */
function constantsIn(expanded: string): Constant[] {
  const { tokens, items } = parse(expanded);
  const constants: Constant[] = [];
  walk(items, (node, { module, nested }) => {
    if (node.kind !== "const" || nested || node.name === "_") return;
    const equals = findInTypes(tokens, { from: node.nameIndex, to: node.to }, "=");
    const type = tokens
      .slice(node.nameIndex + 2, equals)
      .map(({ text }) => text)
      .join("");
    // A struct's value has braces, which a number's rarely has.
    const isStruct = tokens[equals + 2]?.text === "{" && tokens[equals + 1]?.text !== "unsafe";
    if (!/^[\w:#]+$/.test(type) || isStruct) return;
    constants.push({
      name: node.name,
      module,
      span: spanOf(tokens, node),
      outline: outline(tokens, node),
      type,
      public: node.public,
    });
  });
  return constants;
}
