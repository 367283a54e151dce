import path from "node:path";
import { unique } from "../base/collections.js";
import { publicDefinesOf, visibleCrates } from "../compile/c/flags.js";
import { hasType } from "../compile/crate.js";
import { outputName } from "../compile/output-name.js";
import { installOf } from "../manifest/crate/install.js";
import type { Plan } from "../plan/core/plan.js";
import { gather } from "../plan/core/rule.js";
import { sharedLibraryNames } from "../plan/core/shared-libraries.js";
import type { Finished } from "../plan/goals/artifacts.js";
import { loadedLibraries } from "../plan/link/products.js";
import { staticLibraryOf } from "../plan/link/static-libraries.js";
import type { Unit } from "../resolve/unit.js";
import { pointerSizeOf } from "../toolchain/cfg.js";
import {
  libraryFolder,
  programShipments,
  recordedName,
  sharedLibraryFolder,
  sharedLibraryShipments,
} from "./binaries.js";
import { capiShipments } from "./capi/assets.js";
import { cmakePackage } from "./cmake-package.js";
import type { Library } from "./library.js";
import { listedShipments } from "./listed-files.js";
import { pkgConfigFile, pkgConfigFolder } from "./pkg-config-file.js";
import type { Prefix } from "./prefix.js";
import { headerShipments } from "./public-headers.js";
import { requiredModules } from "./required-modules.js";
import { staticNeeds } from "./static-needs.js";
import type { Shipment } from "./write-files.js";

export function isCLibrary(unit: Unit): boolean {
  return hasType(unit, "staticlib") || hasType(unit, "cdylib");
}

/** Gives all the files to install for these built units, and for the workspace's shared libraries that they load. */
export async function shipmentsOf(plan: Plan, prefix: Prefix, finished: readonly Finished[]): Promise<Shipment[]> {
  const units = finished.map(({ unit }) => unit);
  const loaded = await gather(units, (unit) => loadedLibraries(plan, unit));
  const shared = unique([...units.filter((unit) => hasType(unit, "cdylib")), ...loaded.map(({ unit }) => unit)]);
  const all = await Promise.all([
    gather(shared, (unit) => sharedLibraryShipments(plan, prefix, unit)),
    gather(finished, (one) =>
      isCLibrary(one.unit) ? libraryShipments(plan, prefix, one) : programShipments(plan, prefix, one.unit),
    ),
    gather(unique(units.map((unit) => unit.package)), (owner) =>
      listedShipments(
        plan,
        prefix,
        finished.filter(({ unit }) => unit.package === owner),
      ),
    ),
  ]);
  return all.flat();
}

/** Gives the files that are needed to build against a library. */
async function libraryShipments(plan: Plan, prefix: Prefix, { unit, files }: Finished): Promise<Shipment[]> {
  const { name: crate, variables, capi } = unit.package;
  const [name, folder] = [outputName(unit), libraryFolder(prefix, unit)];
  const version = unit.settings.libraryVersion ?? unit.package.version;
  const inLib = (from: string): Shipment => {
    return { path: path.join(folder, path.basename(from)), from, kind: "static-library", crate };
  };
  const archive = hasType(unit, "staticlib") ? inLib((await staticLibraryOf(plan, unit)).file) : undefined;
  const needs = archive && (await staticNeeds(plan, prefix, unit));
  const imports = files
    .filter((file) => /\.dll\.(a|lib)$/.test(file) && capi?.library.importLibrary !== false)
    .map(inLib);
  const install = installOf(unit.settings);
  const include = path.resolve(prefix.include, install.headerFolder?.value ?? "");
  const headers = [
    ...(await headerShipments(plan, prefix, unit)).map((header) => ({
      ...header,
      path: path.join(include, path.relative(prefix.include, header.path)),
    })),
    ...(capi ? await capiShipments(plan, prefix, unit, capi) : []),
  ];
  const hasHeaders = capi ? capi.header.enabled : headers.length > 0;
  const { full } = sharedLibraryNames(unit);
  const shared = {
    file: path.join(sharedLibraryFolder(prefix, unit), full),
    soname: await recordedName(plan, unit),
    importLibrary: imports[0]?.path,
  };
  const module = install.pkgConfig?.value ?? capi?.pkgConfig.filename ?? name;
  const cmakeName = install.cmake?.value ?? name;
  const { requires, requiresPrivate } = await requiredModules(plan, unit);
  const modules = (ofCapi: string | undefined, own: string[]): string => [ofCapi, ...own].filter(Boolean).join(", ");
  const library: Library = {
    name,
    version,
    description: capi?.pkgConfig.description ?? variables.CARGO_PKG_DESCRIPTION ?? "",
    homepage: variables.CARGO_PKG_HOMEPAGE ?? "",
    pointerSize: pointerSizeOf(unit.platform),
    folder,
    includeFolders: hasHeaders
      ? unique([
          ...(install.headerFolder ? [include] : []),
          path.resolve(prefix.include, capi?.pkgConfig.includeFolder ?? ""),
        ])
      : [],
    defines: publicDefinesOf(visibleCrates(unit)),
    pkgConfig: {
      name: capi?.pkgConfig.name ?? (module || name),
      version: capi?.pkgConfig.version ?? version,
      requires: modules(capi?.pkgConfig.requires, requires),
      requiresPrivate: modules(capi?.pkgConfig.requiresPrivate, requiresPrivate),
    },
    shared: hasType(unit, "cdylib") ? shared : undefined,
    static: archive && needs && { ...needs, file: archive.path },
  };
  const written = (kind: Shipment["kind"], texts: Record<string, string>): Shipment[] =>
    Object.entries(texts).map(([path, text]) => ({ path, text, kind, crate }));
  const pkgConfig = path.join(pkgConfigFolder(prefix), `${module}.pc`);
  return [
    ...(archive ? [archive] : []),
    ...(needs?.carried ?? []),
    ...imports,
    ...headers,
    ...(module ? written("pkg-config", { [pkgConfig]: pkgConfigFile(library, prefix) }) : []),
    ...(cmakeName ? written("cmake", cmakePackage(cmakeName, library, prefix)) : []),
  ];
}
