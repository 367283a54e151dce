// Questions for rustc about what is no function or static. Each is put as a function that is added to the crate.
import type { InspectionContext } from "../inspection.js";
import { probeOutline, type RustCrate, readExpansion } from "../rust/crate-source.js";
import { outlineCrate } from "../rust/outline-crate.js";
import type { Type } from "../types.js";

export interface Addition {
  /** The place in the expanded text; undefined for its end. */
  at: number | undefined;
  /** Other items, or an attribute. */
  text?: string;
  /** The types that are asked about. */
  types?: string[];
}

/** Gives, for each addition with types, a function that takes them, or an unknown type with rustc's reason. */
export async function probeAdditions(
  context: InspectionContext,
  crate: RustCrate,
  purpose: string,
  additions: readonly Addition[],
): Promise<Type[]> {
  const name = `${crate.id}-${purpose}`;
  const action = { name: `${name}-outline`, question: [crate.crateName, crate.edition, additions] };
  const outline = await readExpansion(context, crate, action, (expanded) => {
    const { text, wanted } = withAdditions(expanded, additions);
    return outlineCrate(text, { ...crate, wanted });
  });
  return probeOutline(context, crate, name, outline, additions.filter(({ types }) => types).length);
}

function withAdditions(original: string, additions: readonly Addition[]): { text: string; wanted: number[] } {
  const placed = additions.map((addition, number) => ({ ...addition, number, at: addition.at ?? original.length }));
  const starts = new Map<number, number>();
  let [text, taken] = ["", 0];
  for (const { at, number, text: items = "", types } of placed.toSorted((a, b) => a.at - b.at)) {
    text += `${original.slice(taken, at)}\n${items}\n`;
    taken = at;
    if (!types) continue;
    starts.set(number, text.length + "fn ".length);
    text += `fn rabi_question_${number}(${types.map((type) => `_: ${type}`).join(", ")}) {}\n`;
  }
  return { text: text + original.slice(taken), wanted: placed.flatMap(({ number }) => starts.get(number) ?? []) };
}
