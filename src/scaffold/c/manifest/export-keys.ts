// The keys that give a shared library its old exports and symbol versions.

import { addTo, unique } from "../../../base/collections.js";
import { filesBelow } from "../../../base/files/walk.js";
import { type Product, shown } from "../model.js";
import type { Project } from "./project.js";
import type { Table } from "./text.js";

/** `export` is written even while all the code is C, so that the exports stay the same when a file moves to Rust. */
export function exportKeys(project: Project, library: Product): Table {
  const { survey, copies, paths } = project;
  const { exports } = library;
  const script = library.versionScript ?? scriptForVersions(project, library);
  const patterns = exports ? exportPatterns(exports) : ["*"];
  if (library.compiles.some(({ flags }) => flags.flat().includes("-fvisibility=hidden")))
    survey.note('Rust has no hidden visibility; before a file moves to Rust, set `export = "headers"`');
  if (script === undefined) return { export: patterns };
  copies.keep(script);
  if (script === library.versionScript && !survey.host.files.isFile(script)) {
    survey.note("the old build has not made these version scripts yet", shown(survey, script));
    return { export: patterns };
  }
  const hidesRest = /\blocal\s*:([^}]*[\s;])?\*\s*;/.test(survey.host.files.text(script));
  const isAllVersioned = exports?.kept.every(({ version }) => version !== undefined);
  // With "headers", what the script does not name stays without a version, as it does in any other link.
  const exported = hidesRest ? undefined : isAllVersioned ? patterns : ["headers", ...patterns];
  return { "version-script": paths.of(script), export: exported };
}

/** For a built library with symbol versions, gives the project's script that has them all, or else writes one. */
function scriptForVersions({ survey, copies, paths, build }: Project, { name, exports }: Product): string | undefined {
  const { files } = survey.host;
  const byVersion = new Map<string, string[]>();
  for (const { name: symbol, version } of exports?.kept ?? []) if (version) addTo(byVersion, version, symbol);
  if (byVersion.size === 0) return undefined;
  const hasAll = (text: string): boolean => {
    const nodes = [...text.matchAll(/([\w.]+)\s*\{/g)].map(([, node]) => node);
    return [...byVersion.keys()].every((version) => nodes.includes(version));
  };
  const [found, other] = unique(
    [survey.root, ...build.folders].flatMap((top) => filesBelow(files, top, { onePackage: true })),
  ).filter((file) => /\.(map|ver|vers|version|sym|syms|lds?|exports?)$/.test(file) && hasAll(files.text(file)));
  if (found && !other) return found;
  const nodes = [...byVersion].map(([version, symbols]) =>
    [`${version} {`, "  global:", ...symbols.sort().map((symbol) => `    ${symbol};`), "};", ""].join("\n"),
  );
  const script = copies.add(`lib${name}.map`, nodes.join("\n"));
  survey.note("these version scripts are written from the built libraries", paths.of(script));
  return script;
}

/**
 * Lists either the exported names, or `*` and then the hidden ones, whichever is shorter. Names with a common prefix
 * become one pattern.
 */
function exportPatterns({ kept, hidden }: NonNullable<Product["exports"]>): string[] {
  const patternsFor = (names: readonly string[], others: readonly string[]): string[] =>
    unique(
      names.map((name) => {
        const prefixes = [...name.matchAll(/[^_]_/g)].map(({ index }) => name.slice(0, index + 2));
        const prefix = prefixes.find((one) => !others.some((other) => other.startsWith(one)));
        return prefix && names.filter((other) => other.startsWith(prefix)).length > 1 ? `${prefix}*` : name;
      }),
    ).sort();
  const names = kept.map(({ name }) => name);
  const [listed, hiding] = [patternsFor(names, hidden), patternsFor(hidden, names)];
  return hiding.length < listed.length ? ["*", ...hiding.map((pattern) => `!${pattern}`)] : listed;
}
