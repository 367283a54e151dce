import path from "node:path";
import { startupFolder } from "../base/cache-root.js";
import { shortDigest } from "../base/digest.js";
import type { BuildContext } from "../compile/context.js";

/**
 * Gives the word that names the output to a linker which runs at the workspace's root, and the symbolic links that it needs.
 * lld makes its temporary file by filling in each `%` of the name, also in the name of a folder. So the path is relative, and
 * where that leaves a `%` in it, it leads through a link in the user's cache.
 */
export function outputPath(
  { host, workspace }: BuildContext,
  file: string,
): { word: string; links: Record<string, string> } {
  const relative = path.relative(workspace.root, file).replace(/^(?=[-@])/, "./");
  if (!path.dirname(relative).includes("%")) return { word: relative, links: {} };
  const link = path.join(startupFolder(host), `output-${shortDigest(file)}`);
  return { word: path.join(link, path.basename(file)), links: { [link]: path.dirname(file) } };
}
