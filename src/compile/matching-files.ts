import path from "node:path";
import { TAG_FILE } from "../base/cache-root.js";
import { glob } from "../base/files/glob.js";
import { literalGlob } from "../manifest/crate/values.js";
import type { Package } from "../manifest/model.js";
import type { BuildContext } from "./context.js";

/**
 * Gives the files that globs from the manifest match. A name such as `a[1].c` means the file of that name, if there is
 * one.
 */
export function matchingFiles(
  { host, layout }: BuildContext,
  owner: Pick<Package, "folder">,
  patterns: readonly string[],
): string[] {
  const cwd = owner.folder;
  const isFile = (name: string): boolean => host.files.isFile(path.resolve(cwd, name));
  const [only] = patterns;
  if (only !== undefined && patterns.length === 1 && isFile(only)) return [path.resolve(cwd, only)];
  const globs = patterns.map((pattern) => {
    const [, negation = "", name = ""] = pattern.match(/^(!?)(.*)$/s) ?? [];
    return /[[{(]/.test(name) && isFile(name) ? negation + literalGlob(name) : pattern;
  });
  const isOutput = (folder: string): boolean =>
    folder === layout.target || (path.basename(folder) === "target" && host.files.isFile(`${folder}/${TAG_FILE}`));
  return glob(host.files, globs, { cwd, only: "files", skip: isOutput });
}
