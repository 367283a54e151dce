// Writes a manifest for C that is already there: from a compilation database, or else from the files alone.

import path from "node:path";
import { addTo, distinct, unique } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import type { Host } from "../../base/host.js";
import { shortList } from "../../base/text.js";
import type { NewFileContents } from "../new-files.js";
import type { ProjectKind } from "../template.js";
import { cleanCompiles } from "./clean-compiles.js";
import { Copies } from "./copies.js";
import { findSources } from "./found-sources.js";
import { guessProducts } from "./guessed-products.js";
import { crateTables } from "./manifest/crate-tables.js";
import { arrangeCrates, type Naming } from "./manifest/crates.js";
import { ManifestPaths } from "./manifest/paths.js";
import type { Project } from "./manifest/project.js";
import { manifestText } from "./manifest/text.js";
import { type Compile, type Product, type Survey, shown } from "./model.js";
import { findOldBuild, type OldBuild } from "./old-build/build-folder.js";
import { builtProducts } from "./old-build/built-files.js";
import { CLEAN_FIRST, type Database, readDatabase } from "./old-build/database.js";
import { withoutLibtoolFolder } from "./old-build/file-names.js";
import { linkedProducts } from "./old-build/link-commands.js";
import { settleProducts } from "./products.js";
import { definesMain, filesRead } from "./source-text.js";

export interface AdoptOptions extends Naming {
  folder: string;
  /** The compilation database, or its folder. */
  from: string | undefined;
  kind: ProjectKind | undefined;
  edition: string | undefined;
  /** The folder of the workspace that the project joins. */
  workspaceRoot: string | undefined;
}

export interface AdoptedC {
  /** `rabi.toml` and the files that it needs, by their paths from the project's folder. */
  files: NewFileContents;
  /** The names of the crates, the principal one first. */
  crates: string[];
  /** Whether the principal crate is a program. */
  isProgram: boolean;
  /** What the manifest does not carry over. */
  notes: string[];
}

/** Maps the file by which another build system is known to the commands that record its compiles. */
const OTHER_BUILDS = {
  "CMakeLists.txt": "cmake -B build -DCMAKE_EXPORT_COMPILE_COMMANDS=ON && rabi init --from build",
  "meson.build": "meson setup build && rabi init --from build",
  Makefile: "bear -- make && rabi init --from .",
  configure: "./configure && bear -- make && rabi init --from .",
};
const PROGRAM_KINDS: readonly (ProjectKind | undefined)[] = ["bin", "mixed", "no-std"];

/**
 * Works out the files to write. Gives undefined if there is no database, and the folder has no C that could be the kind
 * of project that was asked for.
 */
export async function adoptC(host: Host, options: AdoptOptions): Promise<AdoptedC | undefined> {
  const noted = new Map<string, string[]>();
  const survey: Survey = {
    host,
    root: host.files.realPath(options.folder),
    originals: new Map(),
    note: (text, subject = "") => addTo(noted, text, subject),
  };
  const database = options.from === undefined ? undefined : readDatabase(survey, options.from);
  const listed = database?.compiles ?? findSources(survey);
  const wantsProgram = PROGRAM_KINDS.includes(options.kind);
  if (!database && !listed.some((compile) => !wantsProgram || definesMain(survey, compile))) return undefined;

  const build = database ? findOldBuild(survey, database) : { top: survey.root, folders: [], facts: {} };
  const copies = new Copies(survey, build.folders);
  const compiles = listed.filter((compile) => sourceExists(survey, compile));
  if (compiles.length === 0) {
    throw new RabiError("none of the files that the database lists is there", {
      hint: "run the old build, and write the database again",
    });
  }
  if (database) await cleanCompiles(survey, compiles, copies);
  else noteOtherBuild(survey);
  noteMissingHeaders(survey, compiles, build);

  const workspaceRoot = host.files.realPath(options.workspaceRoot ?? options.folder);
  const isInstalled = (product: Product): boolean | undefined => isInstalledBy(build, product);
  const project: Project = {
    survey,
    build,
    copies,
    paths: new ManifestPaths(survey, copies, workspaceRoot),
    isInstalled,
  };
  const products = await productsOf(survey, database && { ...database, compiles }, compiles, build);
  if (products.length === 0) {
    if (!database) return undefined;
    throw new RabiError("the database lists only helpers of tests or examples, and no library or program", {
      hint: CLEAN_FIRST,
    });
  }
  const crates = arrangeCrates(project, settleProducts(survey, products, isInstalled), options);
  const { kind, edition } = options;
  const type = kind === "lib" || kind === "staticlib" || kind === "cdylib" ? kind : undefined;
  const tables = crateTables(project, crates, { type, edition, version: database ? undefined : "0.1.0" });

  const notes = [...noted].map(([text, subjects]) => (subjects[0] ? `${text}: ${shortList(unique(subjects))}` : text));
  return {
    files: new Map([...copies.files, ["rabi.toml", manifestText(tables, notes)]]),
    crates: [...tables.keys()],
    isProgram: crates[0]?.program !== undefined,
    notes,
  };
}

function sourceExists(survey: Survey, { source }: Compile): boolean {
  const isThere = survey.host.files.isFile(source);
  // `configure` compiles such files, and deletes them.
  if (!isThere && !/\/conftest\.\w+$/.test(source))
    survey.note("these are not there; if the old build generates them, run it before `init`", shown(survey, source));
  return isThere;
}

/** Takes the best evidence that there is: the recorded links, else the built files, else names and `main` functions. */
async function productsOf(
  survey: Survey,
  database: Database | undefined,
  compiles: readonly Compile[],
  build: OldBuild,
): Promise<Product[]> {
  const recorded = database ? await linkedProducts(survey, database, build.top) : [];
  const known =
    database && recorded.length === 0 ? builtProducts(survey, compiles, [...database.folders, survey.root]) : recorded;
  const placed = new Set(known.flatMap((product) => product.compiles.map(({ source }) => source)));
  const rest = compiles.filter(({ source }) => !placed.has(source));
  // With a library found, other files without a `main` are more likely leftovers than a second library.
  const guessed = guessProducts(survey, rest, known).filter(
    ({ kind, name }) => known.length === 0 || kind === "program" || name !== undefined,
  );
  if (database && guessed.length > 0) {
    survey.note(
      "nothing tells how some files are linked, so their crates are a guess; add the libraries that they need to `link-args`",
    );
  }
  const products = [...known, ...guessed];
  for (const { source } of guessed.flatMap((product) => product.compiles)) placed.add(source);
  for (const { source } of rest.filter((compile) => !placed.has(compile.source)))
    survey.note("these go into no library or program that could be found, and are left out", shown(survey, source));
  return products;
}

/** Gives undefined if the old build does not tell. libtool lists a library by its `.la` file. */
function isInstalledBy({ facts }: OldBuild, { file, name, kind }: Product): boolean | undefined {
  if (file === undefined) return undefined;
  const folder = path.dirname(withoutLibtoolFolder(file));
  const names = [file, path.join(folder, kind === "program" ? path.basename(file) : `lib${name}.la`)];
  return facts.installed?.some((one) => names.includes(one.file));
}

function noteOtherBuild(survey: Survey): void {
  const found = Object.entries(OTHER_BUILDS).find(([name]) => survey.host.files.isFile(path.join(survey.root, name)));
  if (found) survey.note(`${found[0]} is not read; for its files and flags, delete rabi.toml and run \`${found[1]}\``);
}

/** A header is missing if the compile cannot do without it, or if the old build would generate one of its name. */
function noteMissingHeaders(survey: Survey, compiles: readonly Compile[], { top }: OldBuild): void {
  const { files } = survey.host;
  const cmakeTargets = unique(compiles.flatMap(({ object }) => object.match(/^.*[/\\]CMakeFiles[/\\].*?\.dir/) ?? []));
  const rules = [
    path.join(top, "build.ninja"),
    ...cmakeTargets.map((folder) => path.join(folder, "cmake_clean.cmake")),
  ];
  // The rules of ninja, and the scripts with which CMake cleans, name the files that the build makes.
  const generated = new Set(rules.flatMap((file) => files.text(file).match(/[^\s"/:]+(?=[\s":])/g) ?? []));
  const unfound = distinct(compiles.flatMap((compile) => filesRead(survey, compile).unfound));
  for (const { name, quoted, conditional } of unfound) {
    const isSystem = ["/usr/include", "/usr/local/include"].some((folder) => files.isFile(path.join(folder, name)));
    if (isSystem || !((quoted && !conditional) || generated.has(path.basename(name)))) continue;
    const text =
      "these headers were not found; if the old build generates them, run it before `init`, or use `config-header`";
    survey.note(text, name);
  }
}
