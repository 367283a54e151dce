// The products of a build that records its links: ninja can list them, and CMake's makefiles keep them in `link.txt`.

import path from "node:path";
import { unique } from "../../../base/collections.js";
import { findProgram } from "../../../base/command.js";
import { type LineItem, parseLinkLine } from "../../../link/link-line.js";
import { runTool } from "../../../process/run.js";
import { type Compile, type Flag, type Product, resolved, type Survey, shown } from "../model.js";
import { shellWords, toolCommand } from "./commands.js";
import { type Database, readEntries } from "./database.js";
import { libraryName } from "./file-names.js";

interface LinkCommand {
  folder: string;
  words: string[];
}

/** A product whose libraries are still files. */
interface Link {
  product: Product;
  libraries: { files: string[]; isWhole: boolean; otherwise: Flag[] }[];
}

/** rabi's own link takes care of these options of the linker. Any other is kept. */
const RABIS_OWN =
  /^(-o|-h|--?soname|-install_name|--?rpath|--dependency-file|--(no-)?(as-needed|whole-archive|undefined$|allow-shlib-undefined)|--(start|end)-group|--(push|pop)-state|--gc-sections|--enable-new-dtags|-O\d|-B(static|dynamic)$|-s$|-(current|compatibility)_version|-headerpad|-search_paths_first)/;
const KEPT_FOR_DRIVER = /^-(static|pthread$|fopenmp|nostdlib|nostartfiles|framework|[Tuze]$)/;
const SYSTEM_FOLDER = /^(\/usr)?\/lib(32|64)?(\/[\w]+-linux-\w+)?$|^\/usr\/lib\/gcc\//;

export async function linkedProducts(survey: Survey, database: Database, top: string): Promise<Product[]> {
  const byObject = new Map(database.compiles.map((compile) => [compile.object, compile]));
  const commands = [...database.others, ...(await ninjaCommands(survey, top)), ...cmakeCommands(survey, database, top)];
  const found = commands.flatMap(({ folder, words }) =>
    chainedCommands(words).flatMap((part) => readLink(survey, { folder, words: part }, byObject) ?? []),
  );
  const links = [...new Map(found.map((link) => [link.product.file, link])).values()];
  const isNamed = ({ file = "", soname = "" }: Product, wanted: string): boolean =>
    file === wanted ||
    (path.dirname(file) === path.dirname(wanted) &&
      (soname === path.basename(wanted) || file.startsWith(`${wanted}.`)));
  for (const { product, libraries } of links) {
    for (const { files, isWhole, otherwise } of libraries) {
      const used = files.flatMap(
        (file) => links.find((other) => other.product.kind !== "program" && isNamed(other.product, file)) ?? [],
      )[0]?.product;
      if (!used) product.linkArgs.push(...otherwise);
      else if (isWhole && used.kind === "static") product.compiles = unique([...product.compiles, ...used.compiles]);
      else if (used !== product && !product.uses.includes(used)) product.uses.push(used);
    }
  }
  return links.map(({ product }) => product).filter(({ compiles }) => compiles.length > 0);
}

async function ninjaCommands(survey: Survey, top: string): Promise<LinkCommand[]> {
  const file = path.join(top, "build.ninja");
  const program = survey.host.files.isFile(file) && findProgram(survey.host, "ninja");
  if (!program) return [];
  const { succeeded, stdout } = await runTool(survey.host, { program, args: ["-t", "compdb", "-x"], cwd: top });
  return succeeded ? readEntries(survey, stdout, file, top).filter(({ words }) => !words.includes("-c")) : [];
}

function cmakeCommands({ host }: Survey, { compiles }: Database, top: string): LinkCommand[] {
  // A target that only links the objects of others has no compile, so each `CMakeFiles` is listed.
  const holders = [
    path.join(top, "CMakeFiles"),
    ...compiles.flatMap(({ object }) => object.match(/^.*[/\\]CMakeFiles/) ?? []),
  ];
  return unique(holders).flatMap((holder) =>
    host.files
      .list(holder)
      .filter(({ name }) => name.endsWith(".dir"))
      .flatMap(({ name }) => host.files.text(path.join(holder, name, "link.txt")).split("\n"))
      .map((line) => ({ folder: path.dirname(holder), words: shellWords(line) })),
  );
}

/** Splits `a && b` into its commands. */
function chainedCommands(words: readonly string[]): string[][] {
  const parts: string[][] = [[]];
  for (const word of words) {
    if (word === "&&" || word === ";") parts.push([]);
    else parts.at(-1)?.push(word);
  }
  return parts;
}

function readLink(
  survey: Survey,
  { folder, words }: LinkCommand,
  byObject: ReadonlyMap<string, Compile>,
): Link | undefined {
  const isArchiver = /(^|[-/])ar(-\d+)?$/.test(words[0] ?? "");
  if (!isArchiver && !words.includes("-o")) return undefined;
  const [tool = "", ...args] = toolCommand(survey, words, folder);
  if (!isArchiver && !/(cc|\+\+|clang)(-[\d.]+)?$/.test(tool)) return undefined;
  const at = isArchiver ? args.findIndex((word) => word.endsWith(".a")) : args.indexOf("-o") + 1;
  const file = resolved(survey, folder, args[at] ?? "");
  const isShared = args.some((word) => ["-shared", "-dynamiclib", "-bundle"].includes(word));
  const kind = isArchiver ? "static" : isShared ? "shared" : "program";
  const name = kind === "program" ? path.basename(file) : libraryName(file);
  const product: Product = { name, kind, file, compiles: [], uses: [], linkArgs: [] };
  const link: Link = { product, libraries: [] };

  const items = parseLinkLine(
    joinedLinkerOptions(args.slice(isArchiver ? at + 1 : 0).filter((_, index) => isArchiver || index !== at)),
    folder,
  );
  const searched = items.flatMap((item) => (item.kind === "folder" ? [survey.host.files.realPath(item.folder)] : []));
  let isWhole = false;
  for (const item of items) {
    const options = linkerOptions(item);
    if (options.some((option) => /whole-archive$/.test(option)))
      isWhole = !options.some((option) => /no-whole-archive$/.test(option));
    const soname = options.join(",").match(/(?:^|,)(?:--?soname|-h)[,=]([^,]+)/)?.[1];
    if (soname) product.soname = soname;
    if (item.kind === "exports") product.versionScript = resolved(survey, folder, item.file);
    else if (item.kind === "library") {
      const { name: wanted } = item.request;
      const files = searched.flatMap((one) =>
        [wanted, `lib${wanted}.so`, `lib${wanted}.a`].map((base) => path.join(one, base)),
      );
      const elsewhere = searched.filter(
        (one) =>
          !SYSTEM_FOLDER.test(one) &&
          files.some((found) => path.dirname(found) === one && survey.host.files.isFile(found)),
      );
      link.libraries.push({ files, isWhole, otherwise: [...elsewhere.map((one) => [`-L${one}`]), item.words] });
    } else if (item.kind === "file") addInput(survey, link, resolved(survey, folder, item.file), isWhole, byObject);
    else if (
      item.kind === "flag" &&
      (options[0] ? !RABIS_OWN.test(options[0]) : KEPT_FOR_DRIVER.test(item.words[0] ?? ""))
    )
      product.linkArgs.push(item.words);
  }
  return link;
}

function addInput(
  survey: Survey,
  link: Link,
  file: string,
  isWhole: boolean,
  byObject: ReadonlyMap<string, Compile>,
): void {
  const compile = byObject.get(file);
  if (compile) link.product.compiles.push(compile);
  else if (/\.(a|so(\.[\w.]+)?|dylib|tbd)$/.test(file)) {
    const isUsual = SYSTEM_FOLDER.test(path.dirname(file)) && file.endsWith(".so");
    link.libraries.push({ files: [file], isWhole, otherwise: [[isUsual ? `-l${libraryName(file)}` : file]] });
  } else if (/\.(o|obj)$/.test(file))
    survey.note("these objects are linked, and the database has no compile for them", shown(survey, file));
}

/** Spells each option of the linker's as one word, with its value. */
function joinedLinkerOptions(args: readonly string[]): string[] {
  const words: string[] = [];
  for (let at = 0; at < args.length; at++) {
    const word = args[at] === "-Xlinker" ? `-Wl,${args[++at]}` : (args[at] ?? "");
    const isValue = /^-Wl,[^-]/.test(word) && /^-Wl,-[^,=]*$/.test(words.at(-1) ?? "");
    words.push(isValue ? words.pop() + word.slice("-Wl".length) : word);
  }
  return words;
}

function linkerOptions({ words: [word = ""] }: LineItem): string[] {
  return word.startsWith("-Wl,") ? word.split(",").slice(1) : [];
}
