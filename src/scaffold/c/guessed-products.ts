// The products of compiles whose links are unknown.

import path from "node:path";
import { addTo, unique } from "../../base/collections.js";
import { isInside } from "../../base/paths.js";
import { type Compile, isAlike, newProduct, type Product, type Survey, shown } from "./model.js";
import { isObjectFile, libraryName } from "./old-build/file-names.js";
import { roleByFolder, roleOfProgram } from "./roles.js";
import { definesMain } from "./source-text.js";

/** `known` are the products that the other compiles went into. */
export function guessProducts(survey: Survey, compiles: readonly Compile[], known: readonly Product[]): Product[] {
  const byTarget = new Map<string | undefined, Compile[]>();
  for (const compile of compiles) addTo(byTarget, targetOf(compile), compile);
  const named = [...byTarget].flatMap(([target, own]): Product[] => {
    if (target === undefined) return [];
    const once = oncePerSource(survey, own);
    return own.some((compile) => definesMain(survey, compile))
      ? [newProduct(target, "program", once)]
      : [newProduct(libraryName(target), kindOfLibrary(target), once)];
  });
  const all = [...named, ...bySources(survey, oncePerSource(survey, byTarget.get(undefined) ?? []))];
  const libraries = [...known, ...all].filter(({ kind }) => kind !== "program");
  for (const product of all) if (product.kind === "program") product.uses = libraries;
  return all;
}

/** CMake, meson and automake put the target's name into the object's path. */
function targetOf({ object, source }: Compile): string | undefined {
  const slashed = object.replaceAll(path.sep, "/");
  const inFolder = slashed.match(/.*\/CMakeFiles\/([^/]+)\.dir\//) ?? slashed.match(/\/([^/]+)\.p\/[^/]+$/);
  if (inFolder) return inFolder[1];
  const { name, base } = path.parse(object);
  if (object !== "" && !isObjectFile(base)) return base;
  const suffix = `-${path.parse(source).name}`;
  return name.endsWith(suffix) ? name.slice(0, -suffix.length).replace(/_l?a$/, "") || undefined : undefined;
}

/** libtool compiles each file twice. The compile for the shared library is the one that users run. */
function oncePerSource(survey: Survey, compiles: readonly Compile[]): Compile[] {
  const chosen = new Map<string, Compile>();
  for (const compile of compiles) {
    const other = chosen.get(compile.source);
    if (!other || (compile.isPic && !other.isPic)) chosen.set(compile.source, compile);
    if (other && !isAlike(compile, other))
      survey.note(
        "these are compiled more than once with different flags, and only one way is kept",
        shown(survey, compile.source),
      );
  }
  return [...chosen.values()];
}

function kindOfLibrary(target: string): Product["kind"] {
  if (/\.so(\.|$)/.test(target)) return "shared";
  return target.endsWith(".a") ? "static" : "library";
}

/** Each `main` makes a program. The other files make a library, except for those that lie among tests or examples. */
function bySources(survey: Survey, compiles: readonly Compile[]): Product[] {
  const mains = compiles.filter((compile) => definesMain(survey, compile));
  const sources = mains.map(({ source }) => source);
  const rest = compiles.filter((compile) => !mains.includes(compile));
  const isAside = ({ source }: Compile): boolean => roleByFolder(survey, source) !== undefined;
  const [only] = mains;
  if (only && mains.length === 1 && roleOfProgram(survey, only.source, sources) === "bin") {
    return [newProduct(undefined, "program", [only, ...rest.filter((compile) => !isAside(compile))])];
  }
  const shared = rest.filter((compile) => !isAside(compile));
  const programs = mains.map((main) => {
    const folder = path.dirname(main.source);
    const helpers = rest.filter((one) => isAside(one) && isAside(main) && isInside(one.source, folder));
    const { name } = path.parse(main.source);
    return newProduct(name === "main" ? path.basename(folder) : name, "program", unique([main, ...helpers]));
  });
  return [...(shared.length > 0 ? [newProduct(undefined, "library", shared)] : []), ...programs];
}
