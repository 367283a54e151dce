// The libraries that a link's crates load while they run. They are checked as if they were a link of their own.

import path from "node:path";
import picomatch from "picomatch";
import type { LinkSources } from "../../abi/check-link.js";
import { loadedSource } from "../../abi/declared/loaded-source.js";
import type { Opened } from "../../abi/search.js";
import type { Source } from "../../abi/source.js";
import { lazy, unique } from "../../base/collections.js";
import { isInside } from "../../base/paths.js";
import { compareText } from "../../base/text.js";
import { hasType, isLocal } from "../../compile/crate.js";
import { outputName } from "../../compile/output-name.js";
import { findLibrary } from "../../link/find-library.js";
import { libraryRequest } from "../../link/library-request.js";
import type { Unit } from "../../resolve/unit.js";
import type { Loads } from "../../scan/items.js";
import { librariesNamedIn, MAY_NAME_LIBRARY } from "../../scan/loads/libraries.js";
import { tokenize } from "../../scan/tokens.js";
import type { Plan } from "../core/plan.js";
import { gather, rule } from "../core/rule.js";
import { linkSetOf } from "../link-set/link-set.js";
import { expansionOf, mayHave, prescanOf } from "../source/crate-items.js";
import { searchFoldersOf } from "../source/scripts.js";
import { mayWrite } from "./boundary-crates.js";
import { LIBC_PARTS, type LinkedLibrary, openLibrary } from "./boundary-libraries.js";
import { checkedUnits, type Depth, libraryAccounts, linkSources } from "./boundary-link.js";
import { crateSourceOf, inspectionContext, joined, rustCrateOf } from "./boundary-sources.js";

export async function loadsOf(plan: Plan, unit: Unit): Promise<Loads | undefined> {
  // A crate with an extern block is expanded anyway, which spares the search of its dependencies' macros.
  const isExpanded = (await mayHave(plan, unit, "externBlock")) || (await mayWrite(plan, unit, "loader"));
  return isExpanded ? (await expansionOf(plan, unit))?.items.loads : undefined;
}

/** Gives a link for each checked crate that loads symbols. `link` is the root's. */
export async function loadedLinks(plan: Plan, root: Unit, depth: Depth, link: LinkSources): Promise<LinkSources[]> {
  const checked = checkedUnits(await linkSetOf(plan, root), depth);
  return gather(checked, async (unit) => {
    const loads = await loadsOf(plan, unit);
    if (!loads) return [];
    // A table that bindgen wrote is told its library by the crate that uses it.
    const locals = checked.filter((other) => isLocal(other.package));
    const written =
      loads.libraries.length > 0 ? loads.libraries : await gather(locals, (other) => librariesInText(plan, other));
    const names = unique([...written, ...unit.platform.native.keys()]);
    const stems = names.map(stemOf);
    const plugins = plan.graph.roots.filter((other) => hasType(other, "cdylib") && stems.includes(outputName(other)));
    const inProcess = loads.looksInProcess || stems.some((stem) => LIBC_PARTS.includes(stem));
    const libraries = lazy(() => librariesNamed(plan, unit, names));
    const own = libraryAccounts(plan, root, libraries, [unit]);
    const none = async (): Promise<Opened> => joined([]);
    const process = inProcess ? link : { defining: none, libraries: none, libc: none, found: none };
    const loading: LinkSources = {
      ...own,
      target: link.target,
      isProgram: true,
      isCross: link.isCross ?? false,
      declaring: await loadedSourceOf(plan, unit),
      prototyping: [],
      loading: { isLibraryKnown: inProcess || plugins.length + (await libraries()).length > 0 },
      async defining(symbols) {
        const links = await Promise.all(plugins.map((plugin) => linkSources(plan, plugin, depth)));
        const all = [...links, ...(inProcess ? [link] : [])].map(async (other) =>
          joined([
            { sources: [...other.declaring, ...other.prototyping], failures: [] },
            await other.defining(symbols),
          ]),
        );
        return joined(await Promise.all(all));
      },
      libraries: async () => joined(await Promise.all([own.libraries(), process.libraries()])),
      found: async (symbols) => joined(await Promise.all([own.found(symbols), process.found?.(symbols) ?? none()])),
      libc: process.libc,
      system: async () => (inProcess ? link.system?.() : new Set<string>()),
    };
    return [loading];
  });
}

const loadedSourceOf = rule(async (plan: Plan, unit: Unit): Promise<Source[]> => {
  const [crate, [declared]] = await Promise.all([rustCrateOf(plan, unit), crateSourceOf(plan, unit)]);
  return crate && declared ? [loadedSource(inspectionContext(plan, unit.platform), crate, declared)] : [];
});

const librariesInText = rule(async (plan: Plan, unit: Unit): Promise<string[]> => {
  const texts = (await prescanOf(plan, unit)).files.map((file) => plan.prescanner.text(file));
  return texts.flatMap((text) => (MAY_NAME_LIBRARY.test(text) ? librariesNamedIn(tokenize(text)) : []));
});

/** Gives the library's name as it is written after `-l`. */
function stemOf(name: string): string {
  return path.basename(name).replace(/^lib(?=.*\.)|(\.\d+)*\.(so\b.*|dylib|dll)$/g, "");
}

/** Opens those that are installed. Each is opened by the file that a link would take, since that one comes with headers. */
async function librariesNamed(plan: Plan, asker: Unit, names: readonly string[]): Promise<LinkedLibrary[]> {
  const { context } = plan;
  const { files } = context.host;
  const scope = { platform: asker.platform, folders: await searchFoldersOf(plan, asker) };
  const fileFor = async (name: string): Promise<string | undefined> => {
    const base = path.basename(name);
    const { found, tried } = await findLibrary(context, libraryRequest(stemOf(name)), scope);
    const linkable = found.find(({ shared }) => shared)?.file;
    if (base === stemOf(name)) return linkable;
    // A relative path starts where the program is run.
    const starts = [asker.package.folder, context.workspace.root];
    const folders = base === name ? tried.folders : starts.map((start) => path.resolve(start, path.dirname(name)));
    const matches = picomatch(base);
    const inFolder = (folder: string): string[] =>
      (base.includes("*") ? files.list(folder).flatMap((entry) => (matches(entry.name) ? entry.name : [])) : [base])
        .sort(compareText)
        .map((one) => path.join(folder, one))
        .filter((file) => files.isFile(file));
    // What this build is about to write cannot be read now. The source of such a library stands for it.
    const isOutput = (folder: string): boolean => base !== name && isInside(folder, context.layout.target);
    const [named] = folders.filter((folder) => !isOutput(folder)).flatMap(inFolder);
    const isSame = named && linkable && files.realPath(named) === files.realPath(linkable);
    return isSame ? linkable : named;
  };
  const wanted = names.filter((name) => !LIBC_PARTS.includes(stemOf(name)));
  const found = await Promise.all(wanted.map(fileFor));
  // A file that a link could take comes with headers, which another name of the same library does not.
  const ordered = unique(found.flatMap((file) => file ?? [])).sort(
    (a, b) => Number(/\d$/.test(a)) - Number(/\d$/.test(b)),
  );
  return Promise.all(ordered.map((file) => openLibrary(plan, { name: stemOf(file), asker, file }, scope)));
}
