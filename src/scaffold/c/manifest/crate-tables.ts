// The table of each crate.

import path from "node:path";
import { distinct, unique } from "../../../base/collections.js";
import { isInside } from "../../../base/paths.js";
import { freeName } from "../../crate-name.js";
import { type Flag, shown } from "../model.js";
import { withoutLibtoolFolder } from "../old-build/file-names.js";
import type { Library } from "../products.js";
import { compileKeys } from "./compile-keys.js";
import { type Crate, isAuxiliary } from "./crates.js";
import { dataFiles, headersByLibrary } from "./installed.js";
import { libraryKeys, versionOf } from "./library-keys.js";
import type { Project } from "./project.js";
import type { Target } from "./targets.js";
import type { Table } from "./text.js";

interface Choices {
  /** The type that the user asks of the principal library. */
  type: "lib" | "staticlib" | "cdylib" | undefined;
  edition: string | undefined;
  /** The version to use if the old build states none. */
  version: string | undefined;
}

/** The first of `crates` is the principal one. */
export function crateTables(project: Project, crates: readonly Crate[], choices: Choices): Map<string, Table> {
  const { survey, paths, copies } = project;
  const willBeFolder = (name: string): boolean =>
    ["target", path.basename(copies.folder)].includes(name) || survey.host.files.isFolder(path.join(survey.root, name));
  const projectVersion = versionOf(project.build.facts.version) ?? choices.version;
  const shipped = crates.filter((crate) =>
    typesOf(project, crates, crate, choices).some((type) => type !== "lib" && type !== "bin"),
  );
  const libraries = shipped.flatMap(({ library }) => library ?? []);
  const headers = libraries[0] && headersByLibrary(project, libraries, libraries[0]);
  const products = crates.flatMap((crate) => [
    ...(crate.library?.forms ?? []),
    ...targetsIn(crate).map(({ program }) => program),
  ]);
  const data = dataFiles(
    project,
    new Set(products.flatMap(({ file }) => (file === undefined ? [] : withoutLibtoolFolder(file)))),
  );

  const namesOf = (used: readonly Library[]): string[] =>
    used.flatMap((library) => crates.find((crate) => crate.library === library)?.name ?? []);

  const hasOtherForm = (library: Library): boolean =>
    crates.some((crate) => crate.library === library && typesOf(project, crates, crate, choices).length > 1);

  return new Map(
    crates.map((crate, at): [string, Table] => {
      const { name, library, program } = crate;
      const types = typesOf(project, crates, crate, choices);
      const forUsers =
        library && shipped.includes(crate)
          ? libraryKeys(project, library, {
              name,
              isPrincipal: library === libraries[0],
              isShared: types.includes("cdylib"),
              headers: headers?.get(library) ?? [],
              projectVersion,
            })
          : undefined;
      const own = (library ?? program?.program)?.compiles ?? [];
      const all = [
        ...new Map(
          [...own, ...crate.targets.flatMap((target) => target.program.compiles)].map((one) => [one.source, one]),
        ).values(),
      ];
      const { publicFolders = [], publicDefines = new Map() } = forUsers ?? {};
      const files =
        at === 0
          ? Object.fromEntries([...data].map(([folder, some]) => [folder, some.map((file) => paths.pattern(file))]))
          : undefined;
      const { "file-flags": fileFlags, ...flags } = compileKeys(survey, paths, {
        own,
        all,
        publicFolders,
        publicDefines,
      });
      const table: Table = {
        type: types.length > 1 ? types : types.find((type) => type !== "lib"),
        version: library || program ? projectVersion : undefined,
        // These two hold the places of a library's keys in the order of the table.
        description: undefined,
        homepage: undefined,
        edition: at === 0 ? choices.edition : undefined,
        // A crate's folder defaults to the subfolder of its name.
        path: willBeFolder(name) ? "." : undefined,
        // The first Rust file is to go to the principal crate.
        root: at === 0 ? undefined : false,
        "output-name": program && program.name !== name ? program.name : undefined,
        sources: paths.sources(
          own.map(({ source }) => source),
          crate.targets.map(({ main }) => main.source),
        ),
        ...forUsers?.keys,
        ...flags,
        "whole-archive": library?.isVariant,
        dependencies: namesOf(crate.dependencies),
        "dev-dependencies": namesOf(crate.devDependencies),
        "link-args": [
          // A dependency is linked statically if it can be, and `-l` asks for its shared form.
          ...loadedBy(crate).flatMap((used) => (hasOtherForm(used) ? `-l${namesOf([used])}` : [])),
          ...distinct(crate.linkArgs).flatMap((flag) => linkWords(project, flag)),
        ],
        ...targetKeys(project, crate, types.includes("cdylib")),
        "file-flags": fileFlags,
        install: { ...forUsers?.install, files },
      };
      return [name, table];
    }),
  );
}

function targetsIn({ program, targets }: Crate): Target[] {
  return [...(program ? [program] : []), ...targets];
}

function typesOf(project: Project, crates: readonly Crate[], crate: Crate, choices: Choices): string[] {
  const { library } = crate;
  if (!library) return [crate.program ? "bin" : "lib"];
  if (choices.type && crate === crates[0]) return [choices.type];
  const has = (kind: Library["kind"]): boolean => library.forms.some((form) => form.kind === kind);
  if (isAuxiliary(project, library)) return [has("shared") && !has("static") ? "cdylib" : "lib"];
  if (has("static")) return has("shared") ? ["staticlib", "cdylib"] : ["staticlib"];
  // A `lib` is not installed. Through it, tests reach what the shared library does not export.
  const isLinkedIn = crates
    .flatMap(targetsIn)
    .some(
      ({ role, program }) => program.uses.includes(library) && (role !== "bin" || !program.loads.includes(library)),
    );
  if (has("shared")) return isLinkedIn ? ["lib", "cdylib"] : ["cdylib"];
  // Files that programs share are taken for a public library only if the project has an `include` folder.
  const hasPrograms = crates.flatMap(targetsIn).some(({ role }) => role === "bin");
  const isPublic = !hasPrograms || project.survey.host.files.isFolder(path.join(project.survey.root, "include"));
  return isPublic ? ["staticlib", "cdylib"] : ["lib"];
}

/** Gives the project's libraries that the crate's own product links in their shared form. */
function loadedBy({ library, program }: Crate): Library[] {
  return (library ?? program?.program)?.loads ?? [];
}

function linkWords({ survey, copies, paths }: Project, flag: Flag): string[] {
  return flag.map((word) => {
    const [, option = "", file] = word.match(/^(-L|-Wl,.*[=,])?(\/.*)$/s) ?? [];
    if (file === undefined) return word;
    copies.keep(file);
    if (!isInside(file, survey.root) || copies.isGenerated(file))
      survey.note("these paths in `link-args` are this machine's", shown(survey, file));
    return option + paths.of(file);
  });
}

function targetKeys({ paths }: Project, { library, targets, commands }: Crate, isShared: boolean): Table {
  const taken = new Set<string>();
  const testName = (wanted: unknown): string => freeName(String(wanted).replace(/[/\\\p{Cc}]+|^\.+$|^$/gu, "-"), taken);
  const entryOf = ({ role, name, program, main, run }: Target): Table => {
    const others = program.compiles.filter((compile) => compile !== main).map(({ source }) => paths.pattern(source));
    // Tests reach more through the static form, but an installed program should load the shared one as before.
    const link = role === "bin" && isShared && library && program.loads.includes(library) ? "shared" : undefined;
    const keys = { name, path: paths.of(main.source), sources: unique(others), link };
    return role === "test" ? { ...keys, ...run, name: testName(run?.name ?? name) } : keys;
  };
  const of = (role: Target["role"]): Table[] =>
    targets
      .filter((target) => target.role === role)
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .map(entryOf);
  return {
    bin: of("bin"),
    test: [...of("test"), ...commands.map((keys) => ({ ...keys, name: testName(keys.name) }))],
    example: of("example"),
    bench: of("bench"),
  };
}
