import type { Platform } from "../../resolve/unit.js";
import type { CDriver } from "../../toolchain/c-compiler.js";
import type { BuildContext } from "../context.js";
import { keepsRealPaths } from "../path-remaps.js";

/**
 * Keeps the checkout's place out of an object. gcc ends the old prefix at the last `=` and clang at the first, so clang
 * cannot be given a folder that has one. The workspace's files go by relative paths, and it is then told only the
 * name of the folder that it runs in. Another such folder stays as it is, and the object is not shared.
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
