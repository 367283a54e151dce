// What cargo leaves in `deps/` in addition to rlibs and programs. Tests, scripts and other tools look for it there.

import path from "node:path";
import { entriesOf } from "../../base/files/observations.js";
import { displayPath } from "../../base/paths.js";
import { remove, writeIfChanged } from "../../base/write-file.js";
import { crateName, hasType, isLocal } from "../../compile/crate.js";
import { emittedExtensions } from "../../compile/rustc/emitted-files.js";
import { CARGO_MANIFEST } from "../../manifest/manifest-files.js";
import { emitsOnlyMetadata, generatesCode } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import { fileName, rulesFor } from "../../toolchain/platform-rules.js";
import { asDelivered, type FinalFile } from "../core/final-files.js";
import type { Plan } from "../core/plan.js";
import { rule } from "../core/rule.js";
import { importLibraryOf, sharedLibraryNames } from "../core/shared-libraries.js";
import { compiledOf, invocationOf } from "../core/upper-rules.js";
import { linkedFileOf } from "../link/products.js";
import { staticLibraryOf } from "../link/static-libraries.js";

export function isCargoPackage({ package: owner }: Unit): boolean {
  return path.basename(owner.manifestPath) === CARGO_MANIFEST;
}

function isShared(unit: Unit): boolean {
  return hasType(unit, "cdylib") || hasType(unit, "dylib");
}

/** A shared library knows its own name, so cargo adds no hash to the files of a local one, unless it is an example. */
function isUnhashed(unit: Unit): boolean {
  return isShared(unit) && unit.target.kind === "lib" && isLocal(unit.package) && generatesCode(unit);
}

function stemInDeps({ context }: Plan, unit: Unit): string {
  return isUnhashed(unit) ? crateName(unit) : context.layout.stem(unit);
}

/** Rust code cannot use such a dependency, so it is there only for the file that it leaves in `deps/`. */
export function isDownloadedWithoutRlib(unit: Unit): boolean {
  return !isLocal(unit.package) && (hasType(unit, "cdylib") || hasType(unit, "staticlib"));
}

/** Gives the copies of a finished library's shared and static form, in `deps/` or `examples/`. */
export const librariesInDeps = rule(async (plan: Plan, unit: Unit): Promise<FinalFile[]> => {
  if (!isCargoPackage(unit) || !generatesCode(unit)) return [];
  const folder = plan.context.layout.compiledFolder(unit);
  const copy = (from: string, name: string): FinalFile =>
    asDelivered(plan, unit, { from, path: path.join(folder, name) });
  const files: FinalFile[] = [];
  if (isShared(unit)) {
    const shared = await linkedFileOf(plan, unit);
    const imports = importLibraryOf(unit, shared);
    const name = isUnhashed(unit)
      ? sharedLibraryNames(unit).plain
      : fileName(rulesFor(unit.platform.triple).sharedLibrary, stemInDeps(plan, unit));
    files.push(copy(shared, name), ...(imports ? [copy(imports, path.basename(imports))] : []));
  }
  if (hasType(unit, "staticlib")) {
    const name = fileName(rulesFor(unit.platform.triple).staticLibrary, stemInDeps(plan, unit));
    files.push(copy((await staticLibraryOf(plan, unit)).file, name));
  }
  return files;
});

/** Removes cargo's fingerprint of a library that rabi has overwritten. cargo would otherwise take rabi's file for up to date. */
export const outdateCargosLibrary = rule(async ({ context: { layout, host } }: Plan, unit: Unit): Promise<void> => {
  if (!isUnhashed(unit)) return;
  const folder = path.join(layout.profile(unit.platform), ".fingerprint");
  const own = entriesOf(folder).filter(({ name }) => name.replace(/-[0-9a-f]{16}$/, "") === unit.package.name);
  for (const { name } of own) remove(path.join(folder, name, `lib-${crateName(unit)}`));
  // This has to be done again whenever the file is replaced.
  host.files.statOwn(path.join(layout.deps(unit.platform), sharedLibraryNames(unit).plain));
});

/**
 * trybuild and its kin compile their cases with the features of the test that runs them. They read those from the one
 * JSON file in the fingerprint folder that has the test's hash, and silently use the default features without it.
 */
export const writeTestFeatures = rule(async ({ context: { layout, host } }: Plan, unit: Unit): Promise<void> => {
  if (!unit.test || !generatesCode(unit)) return;
  const folder = path.join(layout.profile(unit.platform), ".fingerprint", `${unit.package.name}-${unit.id}`);
  const file = path.join(folder, "features.json");
  writeIfChanged(file, JSON.stringify({ features: JSON.stringify(unit.features) }));
  host.files.statOwn(file);
});

/** Gives the files that `--emit` among the user's flags has asked for. */
export const emittedFilesOf = rule(async (plan: Plan, unit: Unit): Promise<FinalFile[]> => {
  if (emittedExtensions(unit).length === 0) return [];
  const { layout } = plan.context;
  await compiledOf(plan, unit);
  return entriesOf(layout.emitted(unit)).map(({ name }) => ({
    from: path.join(layout.emitted(unit), name),
    path: path.join(layout.compiledFolder(unit), name.replace(layout.stem(unit), stemInDeps(plan, unit))),
  }));
});

/** Writes rustc's list of a crate's sources. The one that rustc wrote names this checkout, and so is not kept with the result. */
export const writeRustcDepInfo = rule(async (plan: Plan, unit: Unit): Promise<void> => {
  const { layout, host } = plan.context;
  const [{ sources }, { cwd, isInWorkspace }] = await Promise.all([compiledOf(plan, unit), invocationOf(plan, unit)]);
  const file = path.join(layout.compiledFolder(unit), `${stemInDeps(plan, unit)}.d`);
  const spelt = (name: string): string => name.replaceAll(" ", "\\ ");
  const listed = sources.map((source) => spelt(isInWorkspace ? displayPath(source, cwd) : source));
  const products = [
    ...(hasType(unit, "lib") && generatesCode(unit) ? [layout.rlib(unit)] : []),
    ...(hasType(unit, "lib") || emitsOnlyMetadata(unit) ? [layout.rmeta(unit)] : []),
    ...(hasType(unit, "bin") && generatesCode(unit) ? [layout.program(unit)] : []),
    ...(hasType(unit, "proc-macro") && generatesCode(unit) ? [layout.macroLibrary(unit)] : []),
  ];
  const rules = [file, ...products].map((product) => `${spelt(product)}: ${listed.join(" ")}\n\n`);
  writeIfChanged(file, [...rules, ...listed.map((source) => `${source}:\n`)].join(""));
  host.files.statOwn(file);
});
