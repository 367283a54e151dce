import path from "node:path";
import { unique } from "../base/collections.js";
import { outputName } from "../compile/output-name.js";
import { type FoundLibrary, findLibrary } from "../link/find-library.js";
import type { LibraryRequest } from "../link/library-request.js";
import { parseLinkLine } from "../link/link-line.js";
import type { Plan } from "../plan/core/plan.js";
import { staticLibraryOf } from "../plan/link/static-libraries.js";
import type { Unit } from "../resolve/unit.js";
import { fileName, rulesFor } from "../toolchain/platform-rules.js";
import { isLtoFlag } from "../toolchain/runtime-flags.js";
import { carriedShipments, isCarried, isLeftBehind, libraryFolder } from "./binaries.js";
import type { Prefix } from "./prefix.js";
import type { Shipment } from "./write-files.js";

/** What a program must link in addition to an installed static library. */
export interface StaticNeeds {
  /** The folders that the linker does not search by itself. */
  folders: string[];
  /** Each is one option, or an option and its value. */
  flags: string[][];
  /** The prebuilt libraries among them that lie in the workspace. */
  carried: Shipment[];
}

/** A C compiler adds these by itself, and under `-static` takes others in their place. */
const DRIVERS_OWN = ["-lc", "-lgcc", "-lgcc_s", "-lgcc_eh"];

export async function staticNeeds(plan: Plan, prefix: Prefix, unit: Unit): Promise<StaticNeeds> {
  const { context } = plan;
  const library = await staticLibraryOf(plan, unit);
  const items = parseLinkLine(library.arguments, context.workspace.root, context.tools(unit.platform).style);
  const named = [...library.folders, ...items.flatMap((item) => (item.kind === "folder" ? [item.folder] : []))];
  const { flavor, importLibrary = "" } = rulesFor(unit.platform.triple);
  const sharedName = (other: Unit): string =>
    flavor === "msvc" ? `:${fileName(importLibrary, outputName(other))}` : outputName(other);
  const needs: StaticNeeds = {
    folders: library.sharedUnits.map((other) => libraryFolder(prefix, other)),
    flags: library.sharedUnits.map((other) => [`-l${sharedName(other)}`]),
    carried: [],
  };

  const addFile = (found: Omit<FoundLibrary, "request">): void => {
    const { file, shared, system } = found;
    const name = path.basename(file);
    const isOwn = isLeftBehind(plan, file);
    if (isCarried(plan, found)) needs.carried.push(...carriedShipments(plan, prefix, unit, file));
    else if (!shared && !system && isOwn) {
      const destination = path.join(prefix.lib, name);
      needs.carried.push({ path: destination, from: file, kind: "static-library", crate: unit.package.name });
    }
    if (!system) needs.folders.push(isOwn ? prefix.lib : path.dirname(file));
    needs.flags.push([`-l${/^lib(.+?)\.(so|dylib|tbd|dll\.a|a)$/.exec(name)?.[1] ?? `:${name}`}`]);
  };
  const addRequest = async (request: LibraryRequest, first: readonly string[]): Promise<void> => {
    const scope = { platform: unit.platform, folders: first, laterFolders: named };
    const { found, flags, table } = await findLibrary(context, request, scope);
    const name = table?.name ?? request.name;
    if ((table?.kind ?? request.kind) === "framework") needs.flags.push(["-framework", name]);
    else if (found.length + flags.length === 0) needs.flags.push([`-l${request.verbatim ? ":" : ""}${name}`]);
    else found.forEach(addFile);
    needs.flags.push(...optionsIn(flags));
  };

  for (const { request, folders } of library.libraries) await addRequest(request, folders);
  for (const item of items) {
    if (item.kind === "library") await addRequest(item.request, []);
    else if (item.kind === "flag") needs.flags.push(item.words);
    else if (item.kind === "file") addFile({ file: item.file, shared: !/\.(a|lib|o)$/.test(item.file), system: false });
  }
  needs.flags.push(...library.compiled.flags.filter((flag) => !isLtoFlag(flag)).map((flag) => [flag]));
  needs.flags.push(...optionsIn(library.runtimeLibraries.filter((flag) => !DRIVERS_OWN.includes(flag))));
  const spelled = flavor === "msvc" ? needs.flags.map((words) => words.map(forMicrosoft)) : needs.flags;
  // The last mention counts, since a library must come after all that use it.
  const flags = new Map(spelled.toReversed().map((words) => [words.join(" "), words]));
  return { ...needs, folders: unique(needs.folders), flags: [...flags.values()].reverse() };
}

/** Microsoft's linker has no `-l`, and CMake would hand it on as it is. */
function forMicrosoft(word: string): string {
  return word.replace(/^-l(?!ibpath:)(:?)(.+)$/s, (_, verbatim: string, name: string) =>
    verbatim ? name : `${name}.lib`,
  );
}

/** CMake would take MSVC's `/defaultlib:x` for a path, and the linker accepts a dash as well. */
function optionsIn(words: readonly string[]): string[][] {
  const dashed = words.map((word) => word.replace(/^\/(?=\w+:)/, "-"));
  return parseLinkLine(dashed, "/").map((item) => item.words);
}
