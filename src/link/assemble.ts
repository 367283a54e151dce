import path from "node:path";
import { unique } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import { isInside } from "../base/paths.js";
import { withThinMembers } from "../binary/archive.js";
import type { BuildContext } from "../compile/context.js";
import { outDirsFirst } from "../compile/search-order.js";
import { rustlibOf } from "../toolchain/find-rust.js";
import { symbolPrefix } from "../toolchain/platform-rules.js";
import { type Dialect, dialectOf } from "./dialect.js";
import { missingLibraryError } from "./errors/missing-library.js";
import { type FoundLibrary, findLibrary, type LibrarySearch, nativeTable } from "./find-library.js";
import type { LibraryRequest } from "./library-request.js";
import type { AskedLibrary, AssembledLink, LinkInputs } from "./link-inputs.js";
import { hasFlag, type LineItem, parseLinkLine } from "./link-line.js";
import { type Homes, runPathOptions, shunsAbsolutePaths, withoutAbsolutePaths } from "./run-paths.js";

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
  readonly #dialect: Dialect;
  readonly #base: readonly LineItem[];
  readonly #extra: readonly LineItem[];
  readonly #folders: string[];
  /** The folders that the line itself names, in its order. */
  readonly #foldersOnLine: string[];
  readonly #followsCargo: boolean;
  readonly #staticOnly: boolean;
  readonly #staticCxx: boolean;
  readonly #staticGcc: boolean;
  /** This folder has a symbolic link to each shared library, so that one with no soname is recorded by its name and not its path. */
  readonly #linkFolder: string;
  readonly #result: AssembledLink = {
    args: [],
    inputs: [],
    links: {},
    found: [],
    missing: [],
    isStatic: false,
    isAsGiven: false,
  };
  /** The libraries that get a run path. */
  readonly #loaded: FoundLibrary[] = [];
  readonly #placed = new Set<AskedLibrary>();

  constructor(context: BuildContext, inputs: LinkInputs, base: readonly LineItem[]) {
    this.#context = context;
    this.#inputs = inputs;
    this.#base = base;
    this.#dialect = dialectOf(context.tools(inputs.unit.platform).style);
    this.#extra = parseLinkLine(inputs.arguments, context.workspace.root, this.#dialect.style);
    const all = [...base, ...this.#extra];
    const named = all.flatMap((item) =>
      item.kind === "folder" && !this.#isStandard(item.folder) ? [item.folder] : [],
    );
    this.#folders = outDirsFirst(unique([...inputs.folders, ...named]));
    this.#foldersOnLine = unique(base.length > 0 ? named : [...inputs.folders, ...named]);
    this.#followsCargo = !inputs.unit.package.strictLink;
    this.#staticOnly = hasFlag(all, /^-static(-pie)?$/);
    const isElf = this.#dialect.style.startsWith("elf");
    this.#result.isStatic = this.#staticOnly && isElf;
    this.#staticCxx = hasFlag(all, /^-static-libstdc\+\+$/) && this.#dialect.style !== "darwin";
    this.#staticGcc = isElf && (this.#staticOnly || hasFlag(all, /^-static-libgcc$/));
    this.#linkFolder = context.layout.work(inputs.unit, "shared");
  }

  async assemble(homes: Homes): Promise<AssembledLink> {
    const { runtimeLibraries, support, folders } = this.#inputs;
    // The rest of the build goes before the standard library, so that its definitions come first.
    const standard = this.#base.findIndex((item) => item.kind === "file" && this.#isStandard(item.file));
    const own = standard < 0 ? this.#base.length : standard;
    const head = await this.#resolved(this.#base.slice(0, own), false);
    const added = await this.#additions();
    const tail = [
      ...(await this.#resolved(this.#base.slice(own), true)),
      ...(await this.#resolved(this.#extra, false)),
    ];
    const last = await this.#resolved(parseLinkLine(runtimeLibraries, "/", this.#dialect.style), true);
    if (support) this.#result.inputs.push(support);
    const given = [...this.#base, ...this.#extra].flatMap((item) => this.#spelled(item));
    this.#result.isAsGiven = !support && [...head, ...added, ...tail, ...last].join("\0") === given.join("\0");
    this.#result.args = [
      ...(Object.keys(this.#result.links).length > 0 ? this.#dialect.folder(this.#linkFolder) : []),
      ...head,
      ...added,
      ...tail,
      ...last,
      ...(support ? [support] : []),
      // rustc's own line already has the folders that cargo would search.
      ...(this.#followsCargo && this.#result.isAsGiven ? [] : folders).flatMap((folder) =>
        this.#dialect.folder(folder),
      ),
      ...runPathOptions(this.#context, this.#inputs, { line: this.#base, found: this.#loaded }, homes),
    ];
    this.#result.inputs = unique(this.#result.inputs)
      .filter((file) => !this.#isStandard(file))
      .flatMap((file) => withThinMembers(this.#context.host.files, file));
    return this.#result;
  }

  async #resolved(items: readonly LineItem[], late: boolean): Promise<string[]> {
    const words: string[] = [];
    for (const item of items) {
      if (item.kind === "file") this.#result.inputs.push(item.file);
      if (item.kind === "library") words.push(...(await this.#library(item.request, item.words, late)));
      else words.push(...this.#spelled(item));
    }
    return words;
  }

  #spelled(item: LineItem): string[] {
    return item.kind === "folder" && item.words[0]?.startsWith("-L") ? this.#dialect.folder(item.folder) : item.words;
  }

  /** Under cargo's rules the linker finds a library by itself wherever it can, and the program gets no run path for it. */
  async #isLeftToLinker(request: LibraryRequest, asked: readonly AskedLibrary[]): Promise<boolean> {
    const { platform, forHost } = this.#inputs.unit;
    if (!this.#followsCargo || asked.some((one) => !one.isToldToRustc) || nativeTable(platform, request.name))
      return false;
    const staticOnly = this.#result.isStatic && request.kind === "static";
    const scope = { platform, folders: [], laterFolders: this.#foldersOnLine, staticOnly, literal: true, exact: true };
    const { found } = await findLibrary(this.#context, request, scope);
    this.#result.inputs.push(...found.map(({ file }) => file));
    this.#result.found.push(...found.filter(({ file }) => !this.#result.found.some((other) => other.file === file)));
    // cargo puts these folders on the loader's path as it runs a macro.
    if (forHost) this.#loaded.push(...found.filter(({ file }) => isInside(file, this.#context.layout.target)));
    return found.length > 0;
  }

  /** `late` is for the libraries of upstream crates, among which the standard library's own cannot be told apart. */
  async #library(request: LibraryRequest, words: string[], late: boolean): Promise<string[]> {
    const isNamed = (asked: AskedLibrary): boolean =>
      [request.name, ...words].includes(asked.request.replaces ?? asked.request.name);
    const asked = this.#inputs.libraries.filter(isNamed);
    // `-static-libstdc++` does not act on a library that the line names, so rabi has to find the archive for it.
    if (!this.#asStatic(request) && (await this.#isLeftToLinker(request, asked))) return words;
    if (asked.length > 0) {
      const own = await this.#asked(asked);
      // A workspace crate called `util` or `m` must not cost the standard library its libutil or libm.
      const [system] = late && asked.some(({ crate }) => crate) ? (await this.#search(request, [], true)).found : [];
      return system?.system && system.shared ? [...own, ...words] : own;
    }
    const archive = this.#asStatic(request);
    if (archive) return this.#searched(await this.#search(archive, [], false), archive, undefined);
    const plain = late && !nativeTable(this.#inputs.unit.platform, request.name);
    const search = await this.#search(request, [], plain);
    const [only] = search.found;
    if (plain && !only) return this.#searched(await this.#search(request, [], false), request, undefined);
    // Left to itself, the linker would prefer the shared form.
    if (!plain || !only?.system || (this.#result.isStatic && request.kind !== "static"))
      return this.#searched(search, request, undefined);
    // The linker takes the same file by itself, so the line stays as it was.
    this.#result.inputs.push(only.file);
    return this.#dialect.style === "msvc" ? this.#dialect.wanted(request) : words;
  }

  async #asked(libraries: readonly AskedLibrary[]): Promise<string[]> {
    const words: string[] = [];
    for (const asked of libraries.filter((one) => !one.crate && !this.#placed.has(one))) {
      if (!this.#asStatic(asked.request) && (await this.#isLeftToLinker(asked.request, [asked]))) continue;
      this.#placed.add(asked);
      const request = this.#asStatic(asked.request) ?? asked.request;
      words.push(...this.#searched(await this.#search(request, asked.folders, false), request, asked));
    }
    return words;
  }

  /** `-static-libstdc++` and `-static-libgcc` act only on what the driver adds, and these libraries are named outright. */
  #asStatic(request: LibraryRequest): LibraryRequest | undefined {
    if (this.#staticGcc && request.name === "gcc_s") return { ...request, name: "gcc_eh", kind: "static" };
    return this.#staticCxx && /^(stdc\+\+|c\+\+(abi)?)$/.test(request.name)
      ? { ...request, kind: "static" }
      : undefined;
  }

  #search(request: LibraryRequest, first: readonly string[], literal: boolean): Promise<LibrarySearch> {
    const { platform } = this.#inputs.unit;
    const scope = { platform, folders: first, laterFolders: this.#folders, staticOnly: this.#staticOnly, literal };
    return findLibrary(this.#context, request, scope);
  }

  #searched(search: LibrarySearch, request: LibraryRequest, asked: AskedLibrary | undefined): string[] {
    if (search.isRefused)
      throw new RabiError([missingLibraryError(this.#context, this.#inputs.unit, { request, search, asked })]);
    const needsRunPath = !this.#followsCargo || search.table !== undefined || asked?.isToldToRustc === false;
    if (needsRunPath || search.found.some(({ file }) => !file.startsWith("/usr/local/")))
      this.#loaded.push(...search.found);
    if (search.line.length > 0) {
      const line = shunsAbsolutePaths(this.#inputs.unit) ? withoutAbsolutePaths(search.line) : search.line;
      return line.flatMap((part) => {
        if (Array.isArray(part)) return part;
        return "file" in part ? this.#found(part) : this.#wanted(part);
      });
    }
    this.#result.missing.push({ request, search, asked, isStatic: this.#result.isStatic });
    const { name = request.name, kind = request.kind } = search.table ?? {};
    return this.#dialect.wanted({ name, kind, verbatim: request.verbatim });
  }

  #wanted(request: LibraryRequest): string[] {
    const words = this.#dialect.wanted(this.#result.isStatic ? { ...request, kind: "static" } : request);
    const { option, style } = this.#dialect;
    return request.asNeeded || !style.startsWith("elf")
      ? words
      : [...option("--no-as-needed"), ...words, ...option("--as-needed")];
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
    return this.#dialect.archive(file, whole);
  }

  #sharedLibrary(file: string, system: boolean, asNeeded: boolean): string[] {
    this.#result.inputs.push(file);
    if (!this.#dialect.style.startsWith("elf")) return this.#dialect.shared(file, { byName: system, asNeeded });
    const name = path.basename(file);
    const symbolicLink = path.join(this.#linkFolder, name);
    const shadowed = this.#folders.some((folder) => this.#context.host.files.isFile(path.join(folder, name)));
    const byName = system ? !shadowed : (this.#result.links[symbolicLink] ?? file) === file;
    if (byName && !system) this.#result.links[symbolicLink] = file;
    return this.#dialect.shared(file, { byName, asNeeded });
  }

  async #additions(): Promise<string[]> {
    const { objects, archives, required, shared, libraries } = this.#inputs;
    return [
      ...required.flatMap((symbol) => this.#dialect.require(symbolPrefix(this.#inputs.unit.platform.triple) + symbol)),
      ...objects.flatMap((file) => this.#archive(file, false)),
      ...archives.flatMap(({ file, whole }) => this.#archive(file, whole)),
      ...shared.flatMap(({ file, linkAgainst = file, indirect = false }) =>
        this.#sharedLibrary(linkAgainst, false, indirect),
      ),
      ...(await this.#asked(libraries)),
    ];
  }

  /** Such files are no inputs. The toolchain's identity stands for them, or under `--build-std` the name of their folder. */
  #isStandard(file: string): boolean {
    return isInside(file, rustlibOf(this.#context.sysroot(this.#inputs.unit.platform)));
  }
}
