// The steps that come after the link.

import path from "node:path";
import { RabiError } from "../../base/diagnostic.js";
import { didYouMean } from "../../base/suggest.js";
import { quotedList } from "../../base/text.js";
import { depInfoBeside } from "../../compile/dep-info.js";
import { RESERVED_NAMES } from "../../compile/layout.js";
import { orderSteps } from "../../compile/steps/order.js";
import type { Placeholder } from "../../manifest/crate/step-model.js";
import type { CrateType, Located, Package, Target } from "../../manifest/model.js";
import { libraryOf } from "../../manifest/targets.js";
import type { Unit } from "../../resolve/unit.js";
import type { FinalFile } from "../core/final-files.js";
import type { Plan } from "../core/plan.js";
import { linkedFileOf } from "../link/products.js";
import { staticLibraryOf } from "../link/static-libraries.js";
import { scriptOf } from "../source/scripts.js";
import { filesOf, runSteps } from "../source/steps.js";

interface Product {
  /** What follows `product:`. */
  name: string;
  target: Target;
  type: CrateType;
}

/** Gives the folder that `{out}` means to the steps that follow this unit's link. */
export function productStepFolder({ context }: Plan, unit: Unit): string {
  return context.layout.work(unit, "steps");
}

/** Runs the steps that name what this unit links. Their outputs go beside the product, and must not clash with `taken`. */
export async function productStepFiles(plan: Plan, unit: Unit, taken: readonly FinalFile[]): Promise<FinalFile[]> {
  const { layout } = plan.context;
  const final = layout.finalFolder(unit);
  if (!final || unit.settings.steps.length === 0) return [];
  const steps = orderSteps(unit.settings).steps.filter(({ step, products }) => {
    const [first, ...others] = products.map((named) => productMeant(unit.package, named).target);
    if (others.every((other) => other === first))
      return first?.kind === unit.target.kind && first.name === unit.target.name;
    throw new RabiError(`the step \`${step.name}\` needs the products of two targets`, {
      position: step.position,
      hint: "make it one step for each; a program that it only runs is `{bin:NAME}`",
    });
  });
  for (const { value, position } of steps.flatMap(({ step }) => step.outputs)) {
    const top = value.split("/")[0] ?? "";
    const isTaken = ({ path: file }: FinalFile): boolean => [file, depInfoBeside(file)].includes(path.join(final, top));
    if (!RESERVED_NAMES.includes(top) && !taken.some(isTaken)) continue;
    throw new RabiError(`the build itself puts a \`${top}\` beside the product`, {
      position,
      hint: "give the output another name",
    });
  }

  const folder = productStepFolder(plan, unit);
  await runSteps(plan, {
    unit,
    steps,
    folder,
    waitFor: async () => (await scriptOf(plan, unit))?.outDir as string,
    product: async (named) => {
      if (productMeant(unit.package, named).type === "staticlib") return (await staticLibraryOf(plan, unit)).file;
      return linkedFileOf(plan, unit);
    },
  });
  return steps
    .flatMap(({ step }) => step.outputs.flatMap(({ value }) => filesOf(plan, folder, value)))
    .map((from) => ({ from, path: path.join(final, path.relative(folder, from)) }));
}

/**
 * A bare `{product}` means the program that is named after the crate, else its shared library, its static one, or its
 * one program.
 */
function productMeant(owner: Package, { value: { name }, position }: Located<Placeholder>): Product {
  const programs = owner.targets
    .filter(({ kind }) => kind === "bin")
    .map((target): Product => ({ name: target.name, target, type: "bin" }));
  const target = libraryOf(owner);
  const libraries = (["cdylib", "dylib", "staticlib"] as const).flatMap((type): Product[] =>
    target?.crateTypes.includes(type) ? [{ name: type, target, type }] : [],
  );
  const all = [...libraries, ...programs];
  const usual =
    programs.find((one) => one.name === owner.name) ?? libraries[0] ?? (programs[1] ? undefined : programs[0]);
  const meant = name === undefined ? usual : all.find((one) => one.name === name);
  if (meant) return meant;
  const names = all.map((one) => one.name);
  if (names.length === 0) {
    throw new RabiError(`\`${owner.name}\` links nothing that \`{product}\` could mean`, {
      position,
      hint: 'give the crate the type "bin", "cdylib" or "staticlib"',
    });
  }
  const problem = name === undefined ? "has more than one product" : `has no product \`${name}\``;
  throw new RabiError(`\`${owner.name}\` ${problem}`, {
    position,
    hint:
      didYouMean(name ?? "", names) ??
      `write ${quotedList(
        names.map((one) => `{product:${one}}`),
        "or",
      )}`,
  });
}
