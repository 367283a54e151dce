import path from "node:path";
import type { Package } from "../manifest/model.js";
import type { Platform, Profile } from "../resolve/unit.js";
import { standardLibraryFolder } from "../toolchain/find-rust.js";
import { rulesFor } from "../toolchain/platform-rules.js";
import type { BuildContext } from "./context.js";
import { isLocal } from "./crate.js";

/** What every compile, build script and program of a package is told about it. */
export function packageVariables({ config, cargoStandIn }: BuildContext, owner: Package): Record<string, string> {
  return {
    ...config.env,
    ...owner.variables,
    CARGO_MANIFEST_DIR: owner.folder,
    CARGO_MANIFEST_PATH: owner.manifestPath,
    ...(cargoStandIn && isLocal(owner) && { CARGO: cargoStandIn }),
  };
}

/** What a build script or a step is told of the profile. */
export function profileVariables({ optLevel, debug, base }: Profile): Record<string, string> {
  return { OPT_LEVEL: optLevel, DEBUG: String(debug !== "0"), PROFILE: base };
}

/**
 * These environment variables say where the toolchain is. That differs between machines that build the very same thing,
 * so they are in no key.
 */
export function toolchainVariables({ rust, config }: BuildContext): Record<string, string> {
  return { ...rust.env, CARGO_HOME: config.cargoHome, CARGO: rust.cargo ?? "cargo" };
}

/** The loader's path as cargo sets it. rabi's own links do not need it, but `dlopen` and foreign programs do. */
export function loaderVariable(context: BuildContext, platform: Platform, first: string[]): Record<string, string> {
  const { layout, rust, host } = context;
  const name = rulesFor(rust.hostTriple).loaderPath;
  const own = [layout.products(platform), layout.deps(platform), standardLibraryFolder(rust.sysroot, platform.triple)];
  return { [name]: [...first, ...own, host.env[name]].filter(Boolean).join(path.delimiter) };
}

/** Spells a name as part of an environment variable's name. */
export function variableName(name: string): string {
  return name.toUpperCase().replaceAll("-", "_");
}
