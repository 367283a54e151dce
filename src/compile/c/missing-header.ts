import path from "node:path";
import { stripVTControlCharacters } from "node:util";
import type { ErrorDetails } from "../../base/diagnostic.js";
import { FileView } from "../../base/files/file-view.js";
import { filesBelow } from "../../base/files/walk.js";
import { isInside } from "../../base/paths.js";
import type { BuildContext } from "../context.js";

/** Matches the message of clang and that of gcc. */
const NOT_FOUND = /fatal error: (?:'([^'\n]+)' file not found|([^:\n]+): No such file or directory)/;

/** Gives a hint if the compiler's message says that `source` lacks a header. */
export function missingHeaderAdvice(
  { layout, workspace }: BuildContext,
  source: string,
  said: string,
): ErrorDetails | undefined {
  const name = NOT_FOUND.exec(stripVTControlCharacters(said))?.slice(1).find(Boolean);
  if (name === undefined) return undefined;
  const folders = workspace.members.map(({ folder }) => folder).filter((folder) => isInside(source, folder));
  const crate = folders.sort().at(-1);
  // These reads only word the error, and decide nothing in the build.
  const files = crate ? filesBelow(new FileView(), crate, { onePackage: true, except: layout.target }) : [];
  const found = files.find((file) => file.endsWith(path.sep + path.normalize(name)));
  if (!crate || !found) {
    return {
      hint: `add the folder that has \`${name}\` to \`include\`; for a library's header, install its development package`,
    };
  }
  const folder = path.relative(crate, found.slice(0, -name.length)).replaceAll(path.sep, "/") || ".";
  return { hint: `there is \`${path.posix.join(folder, name)}\`: add \`"${folder}"\` to the crate's \`include\`` };
}
