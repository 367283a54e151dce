import path from "node:path";
import { unique } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import type { Artifact } from "../../base/events.js";
import { crateName, crateTypes, describeCrate, hasType, isLinked } from "../../compile/crate.js";
import { RESERVED_NAMES } from "../../compile/layout.js";
import { outputName } from "../../compile/output-name.js";
import { placeholdersOf } from "../../compile/steps/order.js";
import type { CrateType } from "../../manifest/model.js";
import { emitsOnlyMetadata, generatesCode, isDoctest } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import { headerFiles } from "../abi/header.js";
import { asDelivered, type FinalFile } from "../core/final-files.js";
import type { Plan } from "../core/plan.js";
import { gather, rule } from "../core/rule.js";
import { importLibraryOf, sharedLibraryLinks, sharedLibraryNames } from "../core/shared-libraries.js";
import { compiledOf, headerOf } from "../core/upper-rules.js";
import { glueOf } from "../extern-rust/glue.js";
import { checkLoadedLibraries } from "../link/c-library.js";
import { debugFilesOf } from "../link/debug-files.js";
import { linkedFileOf, loadedLibraries } from "../link/products.js";
import { staticLibraryOf } from "../link/static-libraries.js";
import { cArchiveOf, objectsOf } from "../native/c.js";
import { productStepFiles } from "./product-steps.js";

export interface Finished {
  unit: Unit;
  /** Where its files will be, once `finalFiles` are in place. */
  files: string[];
  executable: string | undefined;
  /** These are its own files, and those of the shared libraries that it loads. */
  finalFiles: FinalFile[];
}

/** Makes everything that a unit is asked for. */
export const finishedOf = rule(async (plan: Plan, unit: Unit): Promise<Finished> => {
  const { layout } = plan.context;
  const rust = unit.target.root !== undefined;
  if (!generatesCode(unit)) {
    if (isDoctest(unit)) await glueOf(plan, unit);
    else await Promise.all([rust && compiledOf(plan, unit), objectsOf(plan, unit), headerOf(plan, unit)]);
    return {
      unit,
      files: rust && emitsOnlyMetadata(unit) ? [layout.rmeta(unit)] : [],
      executable: undefined,
      finalFiles: [],
    };
  }
  const folder = layout.finalFolder(unit);
  const named = async (built: string | Promise<string>, name: string): Promise<FinalFile[]> => {
    const from = await built;
    return [{ from, path: folder ? path.join(folder, name) : from }];
  };
  const name = crateName(unit);
  if (folder && hasType(unit, "bin")) refuseReservedName(unit);
  const filesOf: Record<CrateType, () => Promise<FinalFile[]>> = {
    bin: async () => [
      { from: await linkedFileOf(plan, unit), path: folder ? layout.finalProgram(unit) : layout.program(unit) },
    ],
    lib: async () => {
      if (rust)
        return named(
          compiledOf(plan, unit).then(() => layout.rlib(unit)),
          `lib${name}.rlib`,
        );
      if (!hasType(unit, "staticlib")) await cArchiveOf(plan, unit);
      return [];
    },
    staticlib: () => staticLibraryOf(plan, unit).then(({ file }) => named(file, path.basename(file))),
    cdylib: () => sharedLibraryFiles(plan, unit),
    dylib: () => sharedLibraryFiles(plan, unit),
    "proc-macro": () => named(linkedFileOf(plan, unit), sharedLibraryNames(unit).plain),
  };
  // Tools pair the files with the crate types by their order. The rlib that a dylib has unasked comes last.
  const types = unique([...unit.target.crateTypes, ...crateTypes(unit)]).filter((type) => hasType(unit, type));
  const products = (await Promise.all([...types.map((type) => filesOf[type]()), headerFiles(plan, unit)])).flat();
  if (hasType(unit, "bin") && products[0]) products.push(...(await debugFilesOf(plan, unit, products[0].path)));
  const made = await productStepFiles(plan, unit, products);
  const own = [...products.map((file) => deliver(plan, unit, file)), ...made];
  const libraries = isLinked(unit) ? await loadedLibraries(plan, unit) : [];
  if (isLinked(unit)) await checkLoadedLibraries(plan, unit, libraries);
  const loaded = await gather(libraries, async (library) =>
    (await sharedLibraryFiles(plan, library.unit)).map((file) => deliver(plan, library.unit, file)),
  );
  return {
    unit,
    files: own.map((file) => file.path),
    executable: hasType(unit, "bin") ? own[0]?.path : undefined,
    finalFiles: [...own, ...loaded].filter((file) => !("from" in file) || file.from !== file.path),
  };
});

function refuseReservedName(unit: Unit): void {
  const name = outputName(unit);
  if (unit.target.kind !== "bin" || !RESERVED_NAMES.includes(name)) return;
  throw new RabiError(`a program cannot be named \`${name}\``, {
    position: unit.settings.statedKeys.findLast(({ value }) => value === "output-name")?.position,
    hint: "a folder beside the built programs has that name; choose another",
  });
}

/** A signature holds only for the very bytes that its step read, so such a product is not rewritten for the debugger. */
function deliver(plan: Plan, unit: Unit, file: FinalFile): FinalFile {
  const delivered = asDelivered(plan, unit, file);
  const isRead = !unit.test && unit.settings.steps.some((step) => placeholdersOf(step, "product").length > 0);
  return isRead && "from" in delivered ? { from: delivered.from, path: delivered.path } : delivered;
}

async function sharedLibraryFiles(plan: Plan, unit: Unit): Promise<FinalFile[]> {
  const from = await linkedFileOf(plan, unit);
  const folder = plan.context.layout.finalFolder(unit);
  if (!folder) return [{ from, path: from }];
  const place = path.join(folder, sharedLibraryNames(unit).full);
  const importLibrary = importLibraryOf(unit, from);
  return [
    { from, path: place },
    ...(await debugFilesOf(plan, unit, place)),
    ...(importLibrary ? [{ from: importLibrary, path: path.join(folder, path.basename(importLibrary)) }] : []),
    ...sharedLibraryLinks(unit).map(({ name, linkTo }) => ({ path: path.join(folder, name), linkTo })),
  ];
}

export function artifactOf(plan: Plan, { unit, files, executable }: Omit<Finished, "finalFiles">): Artifact {
  const { optLevel, debug, debugAssertions, overflowChecks } = unit.profile;
  return {
    crate: describeCrate(unit),
    profile: { optLevel, debug, debugAssertions, overflowChecks, test: unit.test },
    features: unit.features,
    files,
    executable,
    fresh: !plan.round.rebuilt.has(unit),
  };
}

/** Gives the files of a unit that was built only for the sake of others. */
export function inPassing({ context: { layout } }: Plan, unit: Unit): Omit<Finished, "finalFiles"> {
  const built: Partial<Record<CrateType, string[]>> = {
    "proc-macro": [layout.macroLibrary(unit)],
    bin: [layout.program(unit)],
    lib: [layout.rlib(unit), layout.rmeta(unit)],
  };
  const files = emitsOnlyMetadata(unit) ? [layout.rmeta(unit)] : crateTypes(unit).flatMap((type) => built[type] ?? []);
  return { unit, files, executable: undefined };
}
