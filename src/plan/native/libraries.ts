// The libraries that a unit's source and build script ask for.

import path from "node:path";
import { reachable } from "../../base/collections.js";
import type { Position } from "../../base/diagnostic.js";
import { carriesSources } from "../../compile/c/sources.js";
import { followsRabi, hasType, isLocal } from "../../compile/crate.js";
import { findLibrary, nativeTable } from "../../link/find-library.js";
import { type LibraryRequest, requestFromAttribute, requestFromFlag } from "../../link/library-request.js";
import type { AskedLibrary } from "../../link/link-inputs.js";
import { parseLinkLine } from "../../link/link-line.js";
import type { Package } from "../../manifest/model.js";
import { rustName } from "../../manifest/names.js";
import { isProcMacro, libraryOf } from "../../manifest/targets.js";
import type { Unit } from "../../resolve/unit.js";
import { locate } from "../../scan/locate.js";
import { libraryNames } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import { rule } from "../core/rule.js";
import { expansionOf, mayHave } from "../source/crate-items.js";
import { scriptOf, searchFoldersOf } from "../source/scripts.js";

interface LinkAttribute {
  request: LibraryRequest;
  /** Whether it stands on an `extern "Rust"` block, for which rustc passes nothing to the linker. */
  rustAbi: boolean;
  position(): Position | undefined;
}

export const linkAttributesOf = rule(async (plan: Plan, unit: Unit): Promise<LinkAttribute[]> => {
  const expansion = (await mayHave(plan, unit, "linkAttribute")) ? await expansionOf(plan, unit) : undefined;
  if (!expansion) return [];
  return expansion.items.externBlocks.flatMap((block) =>
    block.links.map((link) => ({
      request: requestFromAttribute(link),
      rustAbi: block.abi === "Rust",
      position: () => locate(plan.context.host.files, expansion.sources, { kind: "link", name: link.name }),
    })),
  );
});

/** `rustc-link-lib` goes to the package's library, or without one to each of its programs. */
export async function scriptLibrariesOf(plan: Plan, unit: Unit): Promise<string[]> {
  return (carriesSources(unit) && (await scriptOf(plan, unit))?.directives.libraries) || [];
}

export type NativeRequest = Pick<AskedLibrary, "request" | "folders">;

/** What `-l` and `-L` name in the crate's `link-args`. */
export function linkArgsOf(unit: Unit): { libraries: NativeRequest[]; folders: string[] } {
  const items = parseLinkLine(unit.settings.linkArgs, unit.package.folder);
  const folders = items.flatMap((item) => (item.kind === "folder" ? [item.folder] : []));
  const libraries = items.flatMap((item) => (item.kind === "library" ? [{ request: item.request, folders }] : []));
  return { libraries, folders };
}

export const librariesOf = rule(async (plan: Plan, unit: Unit): Promise<AskedLibrary[]> => {
  const [attributes, flags] = await Promise.all([linkAttributesOf(plan, unit), scriptLibrariesOf(plan, unit)]);
  const given = linkArgsOf(unit).libraries;
  if (attributes.length + flags.length + given.length === 0) return [];
  const scripted = flags.map(requestFromFlag).map((request) => {
    const attribute = attributes.find((other) => other.request.name === request.replaces);
    const position = (): Position | undefined => attribute?.position() ?? scriptPosition(plan, unit, request.name);
    return { request: { ...request, kind: request.kind ?? attribute?.request.kind }, rustAbi: false, position };
  });
  const written = attributes.filter(
    ({ request }) => !scripted.some((other) => other.request.replaces === request.name),
  );
  const folders = await searchFoldersOf(plan, unit);
  const describe = async (
    one: LinkAttribute,
    origin: AskedLibrary["origin"],
    first: string[],
  ): Promise<AskedLibrary> => {
    const { request, position } = one;
    const crate = await crateMeant(plan, unit, one, first);
    const isDescribed = isLocal(unit.package) && nativeTable(unit.platform, request.name) !== undefined;
    const isToldToRustc = !followsRabi(unit) && !crate && !isDescribed;
    const packs = hasType(unit, "lib") || hasType(unit, "staticlib");
    const isBundled = isToldToRustc && packs && request.kind === "static" && request.bundle;
    return { asker: unit, origin, request, position, folders: first, crate, isToldToRustc, isBundled };
  };
  const asked = await Promise.all([
    ...written.map((one) => describe(one, "attribute", folders)),
    ...scripted.map((one) => describe(one, "script", folders)),
    // To a linker `-l` means the shared library where there is one.
    ...given.map(({ request, folders: own }) => {
      const wanted = { ...request, kind: request.kind ?? "dylib" };
      return describe({ request: wanted, rustAbi: false, position: () => undefined }, "argument", [...own, ...folders]);
    }),
  ]);
  // Two kinds are left out unless they mean a crate: a `raw-dylib`, whose import library rustc makes, and a `-l` in
  // `link-args`, which is resolved with the link line.
  return asked.filter(({ request, crate, origin }) => crate || (request.kind !== "raw-dylib" && origin !== "argument"));
});

function scriptPosition(plan: Plan, { script }: Unit, name: string): Position | undefined {
  const file = script && "program" in script.source ? script.source.program.target.root : undefined;
  const lines = file === undefined ? [] : plan.prescanner.text(file).split("\n");
  const line = lines.findIndex((text) => text.includes("link-lib") && text.includes(name));
  if (file === undefined || line < 0) return undefined;
  return { file, line: line + 1, column: (lines[line]?.lastIndexOf(name) ?? 0) + 1, length: name.length };
}

/**
 * Gives the workspace crate that a library's name means, if any. A wrapper is often named after the C library that it
 * or its `-sys` crate links, so wherever that could be the case, a native library of that name wins.
 */
async function crateMeant(
  { context }: Plan,
  asker: Unit,
  { request, rustAbi }: LinkAttribute,
  folders: string[],
): Promise<Package | undefined> {
  const names = [request.name, ...libraryNames(request.name)].map(rustName);
  const crate = context.workspace.members.find((member) =>
    [member.name, libraryOf(member)?.name, libraryOf(member) && member.settings.common.outputName].some(
      (name) => name && names.includes(rustName(name)),
    ),
  );
  if (!crate || !isLocal(asker.package) || isProcMacro(libraryOf(crate))) return undefined;
  if (rustAbi) return crate;
  if (nativeTable(asker.platform, request.name)) return undefined;
  const below = reachable([crate], (owner) =>
    owner.dependencies.flatMap(({ packageId }) => context.workspace.packages.get(packageId ?? "") ?? []),
  );
  const { layout } = context;
  const built = [layout.profile(asker.platform), layout.deps(asker.platform)];
  const scope = { platform: asker.platform, folders: folders.filter((folder) => !built.includes(folder)) };
  const [found] = (await findLibrary(context, request, scope)).found;
  const couldWrap = below.includes(asker.package) || !libraryOf(crate) || !asker.package.strictLink;
  if (found && (couldWrap || scope.folders.includes(path.dirname(found.file)))) return undefined;
  return crate === asker.package && asker.target === libraryOf(crate) ? undefined : crate;
}
