// Fills in the placeholders in a test's `run` and `env`.

import { RabiError } from "../../base/diagnostic.js";
import type { Placeholder, StepWord } from "../../manifest/crate/step-model.js";
import type { Located } from "../../manifest/model.js";
import { generatesCode } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import { targetNameOf } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import { scriptOf } from "../source/scripts.js";
import { programNamed } from "../source/steps.js";

/** Gives the programs that a test names as `{bin:NAME}`. */
export function programsNamedBy(plan: Plan, test: Unit): Unit[] {
  const { native, running } = test.target;
  const words = generatesCode(test) ? [...(native?.run ?? []), ...Object.values(running?.env ?? {})] : [];
  return words.flatMap(({ value: pieces, position }) =>
    pieces.flatMap((value) => (isProgram(value) ? programOf(plan, test, { value, position }) : [])),
  );
}

export function isProgram(piece: string | Placeholder | undefined): piece is Placeholder {
  return typeof piece === "object" && piece.kind === "bin";
}

export async function spellingFor(plan: Plan, test: Unit): Promise<(word: StepWord) => string> {
  const outDir = (await scriptOf(plan, test))?.outDir;
  const spell = ({ value, position }: Located<Placeholder>): string => {
    if (value.kind === "bin") return plan.context.layout.finalProgram(programOf(plan, test, { value, position }));
    if (value.kind === "target") return targetNameOf(test.platform.triple);
    if (outDir) return outDir;
    throw new RabiError(`\`${test.package.name}\` generates no files, so it has no \`{out}\``, {
      position,
      hint: "a test's own files belong in the temporary folder",
    });
  };
  return ({ value: pieces, position }) =>
    pieces.map((value) => (typeof value === "string" ? value : spell({ value, position }))).join("");
}

/**
 * Prefers the crate's own program of that name, then its example, which serves as a helper that is not installed, then
 * another crate's program.
 */
function programOf({ context, graph }: Plan, test: Unit, named: Located<Placeholder>): Unit {
  const namesakes = test.package.targets.filter(
    ({ name, crateTypes }) => name === named.value.name && crateTypes.includes("bin"),
  );
  const example = namesakes.some(({ kind }) => kind === "bin")
    ? undefined
    : namesakes.find(({ kind }) => kind === "example");
  const { owner, target } = example ? { owner: test.package, target: example } : programNamed(context, test, named);
  const own = graph.programUnit(owner, target, test);
  if (own) return own;
  throw new RabiError(`\`${test.target.name}\` runs \`${target.name}\`, whose \`required-features\` are off`, {
    position: named.position,
    hint: `turn them on with \`--features\`, or give the ${test.target.kind} \`required-features\` too`,
  });
}
