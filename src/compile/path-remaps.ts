// The names that compilers write for the folders that differ between checkouts, so that their results can be shared.

import { isInside } from "../base/paths.js";
import type { Platform } from "../resolve/unit.js";
import { codegenOption, optionValues } from "../toolchain/rustflags.js";
import type { BuildContext } from "./context.js";

export interface PathRemap {
  real: string;
  written: string;
}

/** The outermost comes first, since compilers take the last one that fits. */
function remapsOf({ config, workspace, layout }: BuildContext): PathRemap[] {
  return [
    { real: config.cargoHome, written: "/cargo" },
    { real: workspace.root, written: "." },
    { real: layout.target, written: "./target" },
  ];
}

/** Coverage tools open the files that the program's records name, and nothing can correct those records afterwards. */
export function keepsRealPaths(context: BuildContext, { rustflags, instrumentation }: Platform): boolean {
  return (
    context.host.env.RABI_REMAP_PATHS === "0" || (measuresCoverage(context, rustflags) && !instrumentation?.coverage)
  );
}

/**
 * A tool such as cargo-llvm-cov adds the flag in a wrapper around rustc, where rabi cannot see it. What shows is that
 * it has told the programs where to write their counts.
 */
export function measuresCoverage({ host, config }: BuildContext, rustflags: readonly string[]): boolean {
  const flag = codegenOption(rustflags, "instrument-coverage");
  if (flag !== undefined) return /^(y|yes|on|true|all|)$/.test(flag);
  return Boolean((config.rustcWrapper ?? config.rustcWorkspaceWrapper) && host.env.LLVM_PROFILE_FILE);
}

export function pathRemaps(context: BuildContext, platform: Platform): PathRemap[] {
  return keepsRealPaths(context, platform) ? [] : remapsOf(context);
}

/** A result with real paths may hold them in a form that no search finds, such as compressed, so its key has them. */
export function realPathInputs(context: BuildContext, platform: Platform): Record<string, string> {
  if (!keepsRealPaths(context, platform)) return {};
  return {
    "the checkout's path": remapsOf(context)
      .map(({ real }) => real)
      .join("\n"),
  };
}

/**
 * Gives the remaps that may be undone. One may not be if the user's own flags remap its folder too, or write a name
 * that it could have written.
 */
export function reversibleRemaps(context: BuildContext, platform: Platform, cFlags: readonly string[]): PathRemap[] {
  const users = [
    ...optionValues(platform.rustflags, "--remap-path-prefix"),
    ...cFlags.flatMap((flag) => flag.match(/^-f(?:file|debug)-prefix-map=(.*)$/s)?.[1] ?? []),
  ].map((pair) => ({ real: pair.slice(0, pair.lastIndexOf("=")), written: pair.slice(pair.lastIndexOf("=") + 1) }));
  const isUsers = (own: PathRemap): boolean =>
    users.some(
      ({ real, written }) => isInside(own.real, real.replace(/(?<=.)\/$/, "")) || isInside(written, own.written),
    );
  return pathRemaps(context, platform).filter((own) => !isUsers(own));
}

/** Gives the real path behind one that a compiler wrote, or undefined if no remap made it. */
export function realPathBehind(written: string, remaps: readonly PathRemap[]): string | undefined {
  // clang leaves out a leading `./` at times.
  const spelled = isInside(written, "target") ? `./${written}` : written;
  const remap = remaps.findLast((one) => isInside(spelled, one.written));
  return remap && remap.real + spelled.slice(remap.written.length);
}
