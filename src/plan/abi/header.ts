import path from "node:path";
import { abiTarget, isWindows } from "../../abi/compare/target.js";
import type { Declared } from "../../abi/declared/declarations.js";
import { constantsOf } from "../../abi/header/constants.js";
import type { HeaderPart } from "../../abi/header/header.js";
import { type Exported, headerText } from "../../abi/header/header.js";
import type { Type } from "../../abi/types.js";
import type { Position } from "../../base/diagnostic.js";
import { RabiError } from "../../base/diagnostic.js";
import { warn } from "../../base/host.js";
import { carriesSources } from "../../compile/c/sources.js";
import { crateName, hasType, unitLabel } from "../../compile/crate.js";
import type { Package } from "../../manifest/model.js";
import { isDoctest } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import { locate } from "../../scan/locate.js";
import { pointerSizeOf } from "../../toolchain/cfg.js";
import type { FinalFile } from "../core/final-files.js";
import type { Plan } from "../core/plan.js";
import { rule } from "../core/rule.js";
import type { GeneratedHeader } from "../core/upper-rules.js";
import { compiledOf, headerOf } from "../core/upper-rules.js";
import { crateSourceOf, inspectionContext } from "./boundary-sources.js";
import { asUserError, declarationsOf, requireCrate, typeFactsOf } from "./declarations.js";
import { itemPath, reexportsOf } from "./header-reexports.js";

export const headerRule = rule(async (plan: Plan, unit: Unit): Promise<GeneratedHeader | undefined> => {
  const { header } = unit.settings;
  if (!header || !carriesSources(unit) || isDoctest(unit) || plan.generated.has(unit)) return undefined;
  if (unit.target.root === undefined) {
    throw new RabiError(`\`${unit.package.name}\` has no Rust to generate a header from`, {
      position: header.position,
      hint: "remove `header`, and name the folder of its own headers with `include`",
    });
  }
  const { layout } = plan.context;
  const name = header.value || `${(unit.target.kind === "lib" && unit.settings.outputName) || crateName(unit)}.h`;
  const folder = layout.work(unit, "include");
  const file = path.join(folder, name);
  const text = await textOf(plan, unit, name, header.position).catch(async (error: unknown) => {
    // If the crate does not compile, rustc has the better account.
    await compiledOf(plan, unit);
    return asUserError(error);
  });
  await plan.run(unit, {
    id: `header ${layout.stem(unit)}`,
    label: { ...unitLabel("Generating", unit), subject: name, minor: true },
    commands: [],
    inputs: [],
    files: { [file]: text },
    outputs: [],
    outputFolders: [folder],
    cacheable: false,
    parseResult: () => ({ value: undefined }),
  });
  return { name, folder, file };
});

/** Places the generated header where users find it, in `include` next to the library. */
export async function headerFiles(plan: Plan, unit: Unit): Promise<FinalFile[]> {
  const folder = plan.context.layout.finalFolder(unit);
  const header = folder && (await headerOf(plan, unit));
  if (!header) return [];
  const include = path.join(folder, "include");
  const other = plan.graph.roots.find(
    (root) => hasType(root, "bin") && !root.test && plan.context.layout.finalProgram(root) === include,
  );
  if (other) {
    throw new RabiError(
      `the program \`include\` would lie where the header of \`${unit.package.name}\` has its folder`,
      {
        position: other.package.position,
        hint: "give the program another name",
      },
    );
  }
  return [{ from: header.file, path: path.join(include, header.name) }];
}

async function textOf(plan: Plan, unit: Unit, name: string, position: Position): Promise<string> {
  const { host, workspace } = plan.context;
  const { platform } = unit;
  const { crates, names } = await reexportsOf(plan, unit);
  // No path leads to an export in an `impl`, so it comes along with anything else of its crate.
  const parts = await Promise.all([
    partOf(plan, unit, () => true),
    ...[...crates].map(([crate, paths]) =>
      partOf(plan, crate, (item) => item.nested || paths.has(itemPath(crate, item))),
    ),
  ]);
  const types = parts.flatMap(({ exported }) => exported.map(({ type }): Type => type));
  if (types.length + parts.flatMap(({ constants }) => constants).filter(({ value }) => value).length === 0) {
    warn(host, `${name} is empty, since \`${unit.package.name}\` exports nothing`, {
      position,
      hint: "mark functions with `#[unsafe(no_mangle)]`, or bring in those of a dependency with `pub use`",
    });
  }
  const config = path.join(unit.package.folder, "cbindgen.toml");
  if (host.files.isFile(config)) {
    warn(host, `\`header\` does not follow ${config}, so its names may not be those that C users know`, {
      position,
      hint: "without `header`, `rabi install` has cbindgen write it; a step can run cbindgen in every build",
    });
  }
  const target = abiTarget(platform.cfg);
  return headerText({
    name,
    parts,
    names,
    facts: await typeFactsOf(plan, [unit], types),
    target: { ...target, pointerSize: pointerSizeOf(platform), windows: isWindows(target) },
    guardTypes: workspace.members.some((other) => other !== unit.package && hasHeader(other)),
    warn: (warning) => host.emit({ type: "diagnostic", diagnostic: warning }),
  });
}

/** Gives the chosen exports and constants of one crate. */
async function partOf(
  plan: Plan,
  unit: Unit,
  isChosen: (item: Pick<Declared, "module" | "name"> & { nested?: boolean }) => boolean,
): Promise<HeaderPart> {
  const [crate, declarations, [source]] = await Promise.all([
    requireCrate(plan, unit),
    declarationsOf(plan, unit),
    crateSourceOf(plan, unit),
  ]);
  if (!source) throw new Error(`${crate.crateName} was expanded, yet has no source`);
  const shown = new Map(
    declarations.exports.filter((one) => !one.hidden && isChosen(one)).map((one) => [one.symbol, one]),
  );
  const entries = source.entries.filter(({ role, symbol }) => role === "definition" && shown.has(symbol));
  const [descriptions, constants] = await Promise.all([
    entries.length > 0 ? source.describe(entries) : [],
    declarations.constants.some(isChosen)
      ? constantsOf(inspectionContext(plan, unit.platform), crate, declarations)
      : [],
  ]);
  const exported = entries.map(
    (entry, at) => ({ entry, declared: shown.get(entry.symbol), type: descriptions[at]?.type }) as Exported,
  );
  return {
    crate: crate.crateName,
    source,
    declarations,
    exported,
    constants: constants.filter(isChosen),
    locateConstant: (name, module) =>
      locate(plan.context.host.files, crate.sources, { kind: "constant", name, ...(module && { module }) }),
  };
}

function hasHeader({ settings: { common, conditional } }: Package): boolean {
  return Boolean(common.header) || conditional.some(({ settings }) => settings.header);
}
