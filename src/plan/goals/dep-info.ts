// `NAME.d` beside each product: a rule for make or ninja that lists the user's files behind it.

import path from "node:path";
import { reachable, unique } from "../../base/collections.js";
import { displayPath, isInside } from "../../base/paths.js";
import { writeIfChanged } from "../../base/write-file.js";
import { isLocal } from "../../compile/crate.js";
import { depInfoBeside } from "../../compile/dep-info.js";
import type { ScriptRun, Unit } from "../../resolve/unit.js";
import { isUnit, prerequisites } from "../core/nodes.js";
import type { Plan } from "../core/plan.js";
import { gather, rule } from "../core/rule.js";
import { compiledOf } from "../core/upper-rules.js";
import { objectsOf } from "../native/c.js";
import { scriptOf } from "../source/scripts.js";
import type { Finished } from "./artifacts.js";

const LIBRARY = /(?<!\.dll)\.(rlib|a|lib|so|dylib|dll|wasm)$/;

export const writeDepInfo = rule(async (plan: Plan, { unit, files, executable }: Finished): Promise<void> => {
  const { layout, config, host } = plan.context;
  const folder = layout.finalFolder(unit);
  const products = files.filter(
    (file) => path.dirname(file) === folder && (executable ? file === executable : LIBRARY.test(file)),
  );
  if (products.length === 0) return;
  const spelt = (file: string): string =>
    (config.depInfoBase ? displayPath(file, config.depInfoBase) : file).replace(/[ #$]/g, (sign) =>
      sign === "$" ? "$$" : `\\${sign}`,
    );
  const listed = (await inputsOf(plan, unit)).map(spelt).join(" ");
  // As under cargo, the products that share a name share a file, which names the last of them.
  const byFile = new Map(products.map((product) => [depInfoBeside(product), product]));
  for (const [file, product] of byFile) {
    writeIfChanged(file, `${spelt(product)}: ${listed}\n`);
    host.files.statOwn(file);
  }
});

const declaredInputsOf = rule(async (plan: Plan, unit: Unit): Promise<string[]> => {
  const [compiled, script] = await Promise.all([
    unit.target.root && compiledOf(plan, unit),
    scriptOf(plan, unit),
    objectsOf(plan, unit),
  ]);
  const watched = (script?.directives.watchedPaths ?? []).map((file) => path.resolve(unit.package.folder, file));
  return [...(compiled ? compiled.sources : []), ...watched];
});

async function inputsOf(plan: Plan, product: Unit): Promise<string[]> {
  const { workspace, layout } = plan.context;
  const local = (nodes: (Unit | ScriptRun)[]): (Unit | ScriptRun)[] => nodes.filter((node) => isLocal(node.package));
  const nodes = reachable(local([product]), (node) =>
    local([...prerequisites(node), ...(isUnit(node) ? node.linkEdges : [])]),
  );
  const units = nodes.filter(isUnit);
  const declared = await gather(units, (unit) => declaredInputsOf(plan, unit));
  // Of what other tools read, only the user's own files count, as with a C compiler's `-MMD`.
  const own = unique([workspace.root, ...units.flatMap((unit) => [unit.package.folder, ...unit.settings.include])]);
  const isUsers = (file: string): boolean =>
    !isInside(file, layout.target) && own.some((folder) => isInside(file, folder));
  // What rustc and the scripts read is listed above.
  const read = units.flatMap((unit) => plan.round.filesRead.get(unit)?.flat() ?? []).filter(isUsers);
  return unique([...declared, ...read]).sort();
}
