import { dialectOf } from "../../link/dialect.js";
import type { AssembledLink } from "../../link/link-inputs.js";
import type { Plan } from "../core/plan.js";

/** Puts the edited form of each relinked library before its baseline, whole, so that its definitions are taken. */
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
    // An archive that is linked whole twice would define everything twice.
    if (seen.has(word)) return [];
    seen.add(word);
    return substituted(word);
  });
  return {
    ...link,
    args,
    inputs: [...link.inputs, ...[...seen].flatMap((file) => relinked.get(file) ?? [])],
  };
}
