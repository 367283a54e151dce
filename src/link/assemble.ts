import path from "node:path";
import { unique } from "../base/collections.js";
import { isInside } from "../base/paths.js";
import type { BuildContext } from "../compile/context.js";
import { rulesFor } from "../toolchain/platform-rules.js";
import { type FoundLibrary, findLibrary, type LibrarySearch } from "./find-library.js";
import type { LibraryRequest } from "./library-request.js";
import type { AskedLibrary, AssembledLink, LinkInputs } from "./link-inputs.js";
import { forLinker, hasFlag, type LineItem, parseLinkLine, withState } from "./link-line.js";

/** Where the result of a link will be run or loaded from. */
export interface Homes {
  /** The folder that the linker writes to, if the result is used there. */
  linked: string | undefined;
  final: string | undefined;
}

/** Turns rustc's link line, or a C program's, into the whole one: libraries resolved, and the rest of the build added. */
export function assembleLink(
  context: BuildContext,
  inputs: LinkInputs,
  baseLine: readonly LineItem[],
  homes: Homes,
): Promise<AssembledLink> {
  return new Assembler(context, inputs, baseLine).assemble(homes);
}

class Assembler {
  readonly #context: BuildContext;
  readonly #inputs: LinkInputs;
  readonly #base: readonly LineItem[];
  readonly #extra: readonly LineItem[];
  readonly #folders: string[];
  readonly #staticOnly: boolean;
  /** Holds a link to each shared library. One with no soname is then recorded by its name, and not by its path. */
  readonly #shelf: string;
  readonly #result: AssembledLink = { args: [], inputs: [], links: {}, found: [], missing: [] };
  readonly #placed = new Set<AskedLibrary>();

  constructor(context: BuildContext, inputs: LinkInputs, base: readonly LineItem[]) {
    this.#context = context;
    this.#inputs = inputs;
    this.#base = base;
    this.#extra = parseLinkLine(inputs.arguments, context.workspace.root);
    const all = [...base, ...this.#extra];
    this.#folders = unique([
      ...inputs.folders,
      ...all.flatMap((item) => (item.kind === "folder" ? [item.folder] : [])),
    ]);
    this.#staticOnly = hasFlag(all, /^-static(-pie)?$/);
    this.#shelf = context.layout.work(inputs.unit, "shared");
  }

  async assemble(homes: Homes): Promise<AssembledLink> {
    const { runtimeLibraries, support, folders } = this.#inputs;
    // What the standard library asks for comes after it, and is never the workspace's, whatever it is called.
    const standard = this.#base.findIndex((item) => item.kind === "file" && this.#isStandard(item.file));
    const own = standard < 0 ? this.#base.length : standard;
    const head = await this.#resolved(this.#base.slice(0, own), false);
    const added = await this.#additions();
    const tail = [
      ...(await this.#resolved(this.#base.slice(own), true)),
      ...(await this.#resolved(this.#extra, false)),
    ];
    const last = await this.#resolved(parseLinkLine(runtimeLibraries, "/"), true);
    if (support) this.#result.inputs.push(support);
    this.#result.args = [
      ...(Object.keys(this.#result.links).length > 0 ? ["-L", this.#shelf] : []),
      ...head,
      ...added,
      ...tail,
      ...last,
      ...(support ? [support] : []),
      ...folders.flatMap((folder) => ["-L", folder]),
      ...this.#runPaths(homes),
    ];
    this.#result.inputs = unique(this.#result.inputs).filter((file) => !this.#isStandard(file));
    return this.#result;
  }

  async #resolved(items: readonly LineItem[], literal: boolean): Promise<string[]> {
    const words: string[] = [];
    for (const item of items) {
      if (item.kind === "file") this.#result.inputs.push(item.file);
      words.push(...(item.kind === "library" ? await this.#library(item.request, item.words, literal) : item.words));
    }
    return words;
  }

  async #library(request: LibraryRequest, words: string[], literal: boolean): Promise<string[]> {
    const named = (asked: AskedLibrary): boolean => (asked.request.replaces ?? asked.request.name) === request.name;
    const asked = literal ? [] : this.#inputs.libraries.filter(named);
    if (asked.length > 0) return this.#asked(asked);
    const search = await this.#search(request, [], literal);
    const [only] = search.found;
    if (!literal || (only?.shared && !only.system)) return this.#searched(search, request, undefined);
    // The linker takes the same file by itself, so the line stays as it was.
    if (only) this.#result.inputs.push(only.file);
    else this.#result.missing.push({ request, search, asked: undefined });
    return words;
  }

  async #asked(libraries: readonly AskedLibrary[]): Promise<string[]> {
    const words: string[] = [];
    for (const asked of libraries.filter((one) => !one.crate && !this.#placed.has(one))) {
      this.#placed.add(asked);
      const search = await this.#search(asked.request, asked.folders, false);
      words.push(...this.#searched(search, asked.request, asked));
    }
    return words;
  }

  #search(request: LibraryRequest, first: readonly string[], literal: boolean): Promise<LibrarySearch> {
    const { platform } = this.#inputs.unit;
    const folders = [...first, ...this.#folders];
    return findLibrary(this.#context, request, { platform, folders, staticOnly: this.#staticOnly, literal });
  }

  #searched(search: LibrarySearch, request: LibraryRequest, asked: AskedLibrary | undefined): string[] {
    if (search.found.length > 0 || search.flags.length > 0) {
      return [...search.found.flatMap((found) => this.#found(found)), ...search.flags];
    }
    this.#result.missing.push({ request, search, asked });
    const option = `-l${request.verbatim ? ":" : ""}${search.table?.name ?? request.name}`;
    return withState([(search.table?.kind ?? request.kind) === "static" ? "-Bstatic" : "-Bdynamic"], [option]);
  }

  #found(found: FoundLibrary): string[] {
    const { file, shared, request } = found;
    if (
      this.#result.found.some((other) => other.file === file && (other.request.wholeArchive || !request.wholeArchive))
    ) {
      return [];
    }
    this.#result.found.push(found);
    if (!shared) return this.#archive(file, request.wholeArchive);
    return this.#sharedLibrary(file, found.system, request.asNeeded);
  }

  #archive(file: string, whole: boolean): string[] {
    this.#result.inputs.push(file);
    return whole ? withState(["--whole-archive"], [file]) : [file];
  }

  #sharedLibrary(file: string, system: boolean, asNeeded: boolean): string[] {
    const name = path.basename(file);
    this.#result.inputs.push(file);
    const shelved = path.join(this.#shelf, name);
    const shadowed = this.#folders.some((folder) => this.#context.host.files.isFile(path.join(folder, name)));
    const byName = system ? !shadowed : (this.#result.links[shelved] ?? file) === file;
    if (byName && !system) this.#result.links[shelved] = file;
    return withState(["-Bdynamic", asNeeded ? "--as-needed" : "--no-as-needed"], [byName ? `-l:${name}` : file]);
  }

  async #additions(): Promise<string[]> {
    const { archives, required, shared, libraries } = this.#inputs;
    return [
      ...required.flatMap((symbol) => forLinker(`--undefined=${symbol}`)),
      ...archives.flatMap(({ file, whole }) => this.#archive(file, whole)),
      ...shared.flatMap(({ file, standIn }) => this.#sharedLibrary(standIn ?? file, false, false)),
      ...(await this.#asked(libraries)),
    ];
  }

  /** Relative where the library moves with the program, so that the build folder can be moved. */
  #runPaths({ linked, final }: Homes): string[] {
    const { workspace, layout, rust } = this.#context;
    const { origin } = rulesFor(this.#inputs.unit.platform.triple);
    if (origin === undefined) return [];
    const from = (home: string | undefined, folder: string | undefined): string[] =>
      home && folder ? [[origin, path.relative(home, folder)].filter(Boolean).join("/")] : [];
    const { shared } = this.#inputs;
    const built = [
      ...shared.flatMap(({ file, finalFolder }) => from(final, finalFolder ?? path.dirname(file))),
      ...shared.flatMap(({ file }) => from(linked, path.dirname(file))),
    ];
    const privateFolders = this.#result.found
      .filter(({ shared, system, file }) => shared && !system && !isInside(file, layout.work(this.#inputs.unit)))
      .map(({ file }) => path.dirname(file));
    const prebuilt = privateFolders.flatMap((folder) => {
      const relative = [...from(final, folder), ...from(linked, folder)];
      if (isInside(folder, layout.target)) return relative;
      return isInside(folder, workspace.root) ? [...relative, folder] : [folder];
    });
    const standard = this.#base.flatMap((item) =>
      item.kind === "file" && isInside(item.file, rust.sysroot) && item.file.endsWith(".so")
        ? [path.dirname(item.file)]
        : [],
    );
    return [
      ...unique([...built, ...prebuilt, ...standard]).flatMap((folder) => forLinker("-rpath", folder)),
      // The older kind of path also serves the libraries that a prebuilt one needs.
      ...(prebuilt.length > 0 ? forLinker("--disable-new-dtags") : []),
    ];
  }

  /** The toolchain's identity stands for these files. */
  #isStandard(file: string): boolean {
    return isInside(file, path.join(this.#context.rust.sysroot, "lib", "rustlib"));
  }
}
