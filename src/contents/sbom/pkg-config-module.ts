// The pkg-config module that describes a library's file. pkg-config itself can only be asked by a module's name.

import path from "node:path";
import { prefixesOf } from "../../abi/find/library-origin.js";
import { unique } from "../../base/collections.js";
import { entriesOf } from "../../base/files/observations.js";
import { textOrNothing } from "../../base/files/text-or-nothing.js";
import { realPathOf } from "../../base/real-paths.js";
import { compareText } from "../../base/text.js";
import { wordsOf } from "../../link/pkg-config.js";
import { isCRuntime, projectNames } from "./library-names.js";

export interface PkgConfigModule {
  name: string;
  version: string;
  license: string | undefined;
}

/**
 * Gives a module whose `Libs` leads to this very file, so that the version of another installation is never taken. A module
 * that is named after the library is preferred. Other modules count only if they link it first, and agree on the version.
 */
export function moduleDescribing(library: string, searched: readonly string[]): PkgConfigModule | undefined {
  if (isCRuntime(library)) return undefined;
  const [folder, real] = [path.dirname(library), realPathOf(library)];
  const beside = [
    path.join(folder, "pkgconfig"),
    ...prefixesOf(library).map((prefix) => path.join(prefix, "share/pkgconfig")),
  ];
  const modules = unique([...beside, ...searched]).flatMap((place) =>
    entriesOf(place)
      .filter(({ name }) => name.endsWith(".pc"))
      .flatMap((entry) => {
        const fields = fieldsOf(path.join(place, entry.name));
        const words = wordsOf(Buffer.from(fields.get("Libs") ?? "").toString("latin1"));
        const values = (flag: string): string[] =>
          words.filter((word) => word.startsWith(flag)).map((word) => word.slice(2));
        // A file that was installed beside the library may still name the prefix that it was configured for.
        const folders = [...values("-L"), ...(beside.includes(place) ? [folder] : [])];
        const leadsThere = (name: string): boolean =>
          folders.some((one) =>
            ["so", "a", "dylib", "dll.a"].some((end) => realPathOf(path.resolve(one, `lib${name}.${end}`)) === real),
          );
        const [at, version] = [values("-l").findIndex(leadsThere), fields.get("Version")];
        if (at < 0 || !version || !/^v?\d/.test(version)) return [];
        return [{ name: path.basename(entry.name, ".pc"), version, license: fields.get("License"), isFirst: at === 0 }];
      }),
  );
  const names = projectNames(library);
  const namesakes = names.flatMap((wanted) => modules.filter(({ name }) => name.toLowerCase() === wanted));
  const others = modules
    .filter(({ isFirst }) => isFirst)
    .sort((a, b) => a.name.length - b.name.length || compareText(a.name, b.name));
  return namesakes[0] ?? (unique(others.map(({ version }) => version)).length === 1 ? others[0] : undefined);
}

/** Gives the fields of a `.pc` file, with its variables filled in. */
function fieldsOf(file: string): Map<string, string> {
  const variables = new Map([["pcfiledir", path.dirname(file)]]);
  const fields = new Map<string, string>();
  for (const [, name = "", sign, text = ""] of textOrNothing(file).matchAll(/^[ \t]*([\w.]+)[ \t]*([=:])([^#\n]*)/gm)) {
    const value = text.trim().replace(/\$\{([\w.]+)\}/g, (_, variable: string) => variables.get(variable) ?? "");
    (sign === "=" ? variables : fields).set(name, value);
  }
  return fields;
}
