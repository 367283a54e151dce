// The products of a build that records no links, such as make's. The ELF files that it has built tell what went into them.

import path from "node:path";
import { addTo, memoize, unique } from "../../../base/collections.js";
import { readArchive } from "../../../binary/archive.js";
import { FormatError } from "../../../binary/cursor.js";
import { elfSymbols, linkedSymbols } from "../../../binary/elf.js";
import { isElfFile, neededLibraries, objectSymbols } from "../../../binary/elf-linking.js";
import type { Compile, Product, Survey } from "../model.js";
import { isObjectFile, libraryName } from "./file-names.js";
import { offeredSymbols, sharedInterfaceOf } from "./shared-interface.js";

interface ObjectSymbols {
  defined: string[];
  undefined: string[];
}

/** Every C or C++ link has these. */
const RUNTIME = /^(libc|libgcc_s|libstdc\+\+|libc\+\+(abi)?|ld-linux.*|ld64|libc\.musl.*)\.so/;

/** Looks for built files in `folders` and near the objects. */
export function builtProducts(survey: Survey, compiles: readonly Compile[], folders: readonly string[]): Product[] {
  const { files } = survey.host;
  const near = unique([
    ...folders,
    ...compiles.flatMap(({ object }) => [path.dirname(object), path.join(object, "../..")]),
  ]);
  const places = unique(near.flatMap((folder) => ["", ".libs", "bin", "lib"].map((name) => path.join(folder, name))));
  const candidates = places.flatMap((folder) =>
    files.list(folder).flatMap((entry) => (entry.isFile() ? path.join(folder, entry.name) : [])),
  );
  const reader = new ProductReader(survey, compiles);
  const products = candidates.flatMap((file) => {
    try {
      return reader.read(file) ?? [];
    } catch (error) {
      // A file that is damaged or half written tells nothing.
      if (error instanceof FormatError || error instanceof RangeError) return [];
      throw error;
    }
  });
  for (const product of products.filter(({ kind }) => kind !== "static")) {
    for (const needed of neededLibraries(files.read(product.file ?? "") as Buffer).filter(
      (name) => !RUNTIME.test(name),
    )) {
      const used = products.find(
        ({ kind, soname, file = "" }) => kind === "shared" && (soname ?? path.basename(file)) === path.basename(needed),
      );
      if (used) product.uses.push(used);
      else product.linkArgs.push([`-l${libraryName(needed)}`]);
    }
  }
  return products;
}

class ProductReader {
  readonly #survey: Survey;
  readonly #compiles: readonly Compile[];
  readonly #definers = new Map<string, Compile[]>();

  constructor(survey: Survey, compiles: readonly Compile[]) {
    this.#survey = survey;
    this.#compiles = compiles;
    for (const compile of compiles)
      for (const name of this.#symbolsOf(compile).defined) addTo(this.#definers, name, compile);
  }

  readonly #symbolsOf = memoize(({ object }: Compile): ObjectSymbols => {
    const bytes = isObjectFile(object) ? this.#survey.host.files.read(object) : undefined;
    const symbols = bytes ? objectSymbols(bytes) : [];
    return {
      defined: symbols.filter(({ definition, weak }) => definition !== "none" && !weak).map(({ name }) => name),
      undefined: symbols.filter(({ definition }) => definition === "none").map(({ name }) => name),
    };
  });

  read(file: string): Product | undefined {
    const isShared = /\.so(\.\d[\w.]*)?$/.test(file);
    const isProgram =
      !isShared && (this.#survey.host.files.permissions(file) & 0o100) !== 0 && !/\.(o|a)$|\/lt-[^/]*$/.test(file);
    const product = file.endsWith(".a")
      ? this.#archive(file)
      : isShared || isProgram
        ? this.#linked(file, isShared)
        : undefined;
    return product?.compiles.length ? product : undefined;
  }

  #archive(file: string): Product {
    const compiles = readArchive(this.#survey.host.files, file).flatMap(({ name, symbols }) => {
      // libtool renames members that have one name.
      const base = path.basename(name).replace(/^lt\d+-/, "");
      const alike = this.#compiles.filter(
        (compile) =>
          path.basename(compile.object) === base &&
          this.#symbolsOf(compile).defined.every((symbol) => symbols.includes(symbol)),
      );
      return likeliest(alike, file, false) ?? [];
    });
    return { name: libraryName(file), kind: "static", file, compiles: unique(compiles), uses: [], linkArgs: [] };
  }

  #linked(file: string, isShared: boolean): Product | undefined {
    if (!isElfFile(file)) return undefined;
    const { files } = this.#survey.host;
    const bytes = files.read(file) as Buffer;
    const { names, stripped } = linkedSymbols(bytes) ?? { names: new Set<string>(), stripped: true };
    const dynamic = elfSymbols(bytes);
    const imported = new Set(dynamic.filter(({ definition }) => definition === "none").map(({ name }) => name));
    const base = path.basename(file);

    // The symbol table names each source. A stripped file has only its exports, or its own name, to start from.
    const isNamed = (compile: Compile): boolean => {
      const { defined } = this.#symbolsOf(compile);
      if (!stripped)
        return (
          names.has(path.basename(compile.source)) &&
          (defined.length === 0 || defined.some((name) => names.has(name) && !imported.has(name)))
        );
      if (isShared) return defined.some((name) => names.has(name) && !imported.has(name));
      return defined.includes("main") && path.parse(compile.source).name === base;
    };
    const chosen = new Set(this.#compiles.filter(({ object }) => object === file));
    const take = (candidates: readonly Compile[]): void => {
      // A file may be linked twice, if its two compiles define different names.
      const claimsOf = (compile: Compile): string[] => {
        const { defined } = this.#symbolsOf(compile);
        return defined.length > 0 ? defined : [compile.source];
      };
      const taken = new Set([...chosen].flatMap(claimsOf));
      const free = candidates.filter((compile) => !claimsOf(compile).some((name) => taken.has(name)));
      const best = likeliest(free, file, isShared);
      if (!best) return;
      chosen.add(best);
      take(free);
    };
    const byName = new Map<string, Compile[]>();
    const objects = this.#compiles.filter(({ object }) => isObjectFile(object));
    for (const compile of objects.filter(isNamed)) addTo(byName, path.basename(compile.source), compile);
    for (const namesakes of byName.values()) take(namesakes);
    for (const compile of chosen) {
      for (const name of this.#symbolsOf(compile).undefined) {
        if (!imported.has(name) && (stripped || names.has(name))) take(this.#definers.get(name) ?? []);
      }
    }

    const compiles = this.#compiles.filter((compile) => chosen.has(compile));
    const product: Product = { name: base, kind: "program", file, compiles, uses: [], linkArgs: [] };
    if (!isShared) return product;
    const offered = compiles.flatMap(({ object }) => (object === file ? [] : offeredSymbols(files.read(object))));
    return { ...product, kind: "shared", name: linkName(this.#survey, file), ...sharedInterfaceOf(bytes, offered) };
  }
}

/**
 * Picks among compiles that could all be meant. One whose object is named for the product comes first, then one with
 * the right `-fPIC`, then the nearest.
 */
function likeliest(compiles: readonly Compile[], product: string, isShared: boolean): Compile | undefined {
  const stem = path.basename(product).replace(/\..*/, "").replace(/\W/g, "_");
  const rank = ({ object, isPic }: Compile): number =>
    10_000 * Number(path.parse(object).name !== path.basename(product)) +
    1000 * Number(!new RegExp(`^${stem}(_l?a)?-`).test(path.basename(object))) +
    100 * Number(isPic !== isShared) +
    path.relative(path.dirname(product), path.dirname(object)).split(path.sep).filter(Boolean).length;
  return compiles.toSorted((a, b) => rank(a) - rank(b))[0];
}

/**
 * Gives the name that follows `-l`. That is the name of the symbolic link, such as `libyaml.so` for
 * `libyaml-0.so.2.0.9`.
 */
function linkName({ host: { files } }: Survey, file: string): string {
  const links = files
    .list(path.dirname(file))
    .filter(({ name }) => name.endsWith(".so") && files.realPath(path.join(file, "..", name)) === file)
    .map(({ name }) => name);
  return libraryName(links.toSorted((a, b) => a.length - b.length)[0] ?? file);
}
