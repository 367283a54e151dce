import path from "node:path";
import type { ErrorDetails } from "../../base/diagnostic.js";
import { FileView } from "../../base/files/file-view.js";
import { filesBelow } from "../../base/files/walk.js";
import type { Package } from "../../manifest/model.js";
import type { BuildContext } from "../context.js";

/** In the words of clang and of gcc. */
const NOT_FOUND = /fatal error: (?:'([^'\n]+)' file not found|([^:\n]+): No such file or directory)/;

/** The way forward, if what a compiler said is that it lacks a header. */
export function missingHeaderAdvice({ layout }: BuildContext, owner: Package, said: string): ErrorDetails | undefined {
  const name = NOT_FOUND.exec(said)?.slice(1).find(Boolean);
  if (name === undefined) return undefined;
  // These reads only word the error, and decide nothing in the build.
  const files = filesBelow(new FileView(), owner.folder, { onePackage: true, except: layout.target });
  const found = files.find((file) => file.endsWith(path.sep + path.normalize(name)));
  if (!found) {
    return {
      hint: `add the folder that has \`${name}\` to \`include\`; for a library's header, install its development package`,
    };
  }
  const folder = path.relative(owner.folder, found.slice(0, -name.length)).replaceAll(path.sep, "/") || ".";
  return { hint: `the crate has \`${path.posix.join(folder, name)}\`: add \`"${folder}"\` to its \`include\`` };
}
