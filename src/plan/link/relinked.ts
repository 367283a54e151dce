import { dialectOf } from "../../link/dialect.js";
import type { AssembledLink } from "../../link/link-inputs.js";
import type { Plan } from "../core/plan.js";

/** A link in which each relinked library stands in the place of its baseline.  */
export function withRelinked({ round: { relinked } }: Plan, link: AssembledLink): AssembledLink {
  const { option } = dialectOf("elf");
  const substituted = (file: string): string[] => {
    const [edited, baseline] = relinked.get(file) ?? [];
    return edited && baseline
      ? [...option("--whole-archive"), edited, ...option("--no-whole-archive"), baseline]
      : [file];
  };
  const seen = new Set<string>();
  const args = link.args.flatMap((word) => {
    if (!relinked.has(word)) return [word];
    // Twice whole would define everything twice.
    return seen.has(word) ? [] : seen.add(word) && substituted(word);
  });
  return {
    ...link,
    args,
    inputs: [...link.inputs, ...[...seen].flatMap((file) => relinked.get(file) ?? [])],
  };
}
