import type { Platform } from "../../resolve/unit.js";
import type { CDriver } from "../../toolchain/c-compiler.js";
import type { BuildContext } from "../context.js";
import { keepsRealPaths } from "../path-remaps.js";

/**
 * Keeps the checkout's path out of an object. gcc ends the old prefix at the last `=` and clang at the first, so clang
 * cannot map a folder with `=` in its path. For such a workspace, whose files have relative paths anyway, clang is only
 * told what to call its working folder. Such a target folder stays unmapped, and the object is then not shared.
 */
export function prefixMaps(context: BuildContext, platform: Platform, family: CDriver["family"]): string[] {
  const { workspace, layout } = context;
  if (keepsRealPaths(context, platform)) return [];
  const canMap = (folder: string): boolean => family === "gcc" || !folder.includes("=");
  return [
    canMap(workspace.root) ? `-ffile-prefix-map=${workspace.root}=.` : "-fdebug-compilation-dir=.",
    ...(canMap(layout.target) ? [`-ffile-prefix-map=${layout.target}=./target`] : []),
  ];
}
