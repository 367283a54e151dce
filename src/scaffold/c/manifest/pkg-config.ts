// Reads the `.pc` files of the old build.

import path from "node:path";
import { shellWords } from "../old-build/commands.js";
import type { Library } from "../products.js";
import type { Project } from "./project.js";

interface PkgConfigFile {
  name: string;
  fields: Map<string, string>;
}

/** Finds the `.pc` file whose `Libs` name the library first. */
export function pkgConfigOf({ survey, build }: Project, library: Library): PkgConfigFile | undefined {
  const { files } = survey.host;
  const candidates =
    build.facts.installed ??
    files.list(build.top).map(({ name }) => ({ file: path.join(build.top, name), destination: name }));
  return candidates
    .filter(({ destination }) => /(?<!-uninstalled)\.pc$/.test(destination))
    .map(({ file, destination }) => ({ name: path.basename(destination, ".pc"), fields: fieldsIn(files.text(file)) }))
    .find(
      ({ fields }) =>
        shellWords(fields.get("Libs") ?? "").find((word) => word.startsWith("-l")) === `-l${library.name}`,
    );
}

function fieldsIn(text: string): Map<string, string> {
  const variables = new Map([...text.matchAll(/^(\w+)=(.*)$/gm)].map(([, name = "", value = ""]) => [name, value]));
  const expanded = (value: string): string =>
    value.replace(/\$\{(\w+)\}/g, (whole, name: string) => variables.get(name) ?? whole);
  return new Map(
    [...text.matchAll(/^([\w.]+):(.*)$/gm)].map(([, name = "", value = ""]) => [name, expanded(value).trim()]),
  );
}

/** The `-D` flags that the old `.pc` file gives to the library's users. */
export function definesForUsers(pkgConfig: PkgConfigFile | undefined): Map<string, string> {
  const flags = shellWords(pkgConfig?.fields.get("Cflags") ?? "").map(
    (word) => word.match(/^-D([A-Za-z_]\w*)(?:=(.*))?$/) ?? [],
  );
  return new Map(flags.flatMap(([, name, text = "1"]) => (name === undefined ? [] : [[name, text]])));
}

export function modulesOf(pkgConfig: PkgConfigFile | undefined, field: "Requires" | "Requires.private"): string[] {
  return pkgConfig?.fields.get(field)?.match(/\w[\w.+~-]*(\s*([<>!]?=|[<>])\s*[\w.+~:-]+)?/g) ?? [];
}
