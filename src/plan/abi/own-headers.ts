// A crate's own public headers, read by the C compiler: those that `headers` names, or else those in its `include` folders.

import { type CSource, cSource } from "../../abi/c/c-source.js";
import type { Occurrence } from "../../abi/check.js";
import { needsCxx } from "../../abi/find/header-index.js";
import { CheckFailure, reasonOf } from "../../abi/inspection.js";
import { diagnostic, RabiError } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import { filesBelow } from "../../base/files/walk.js";
import { displayPath, isInside } from "../../base/paths.js";
import { shortList } from "../../base/text.js";
import { cInvocation } from "../../compile/c/action.js";
import { visibleCrates } from "../../compile/c/flags.js";
import { placedPath } from "../../compile/c/sources.js";
import { hasType, isLocal } from "../../compile/crate.js";
import { isHeader } from "../../manifest/crate/source-kinds.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { gather, rule } from "../core/rule.js";
import { includesOf, packageSourcesOf } from "../native/c.js";
import { type PublicHeader, publicHeadersOf } from "../native/public-headers.js";
import { publicFolders } from "../source/includes.js";
import { scriptOf } from "../source/scripts.js";
import { compilerOf, inspectionContext, warnOnce } from "./boundary-sources.js";

export type Header = Pick<PublicHeader, "file" | "name">;

export interface OwnHeaders {
  /** Whether `headers` names them. Others are public only in that they are installed, and may be internal after all. */
  isNamed: boolean;
  headers: Header[];
  /** The headers as the library's users read them. Those that cannot be read are missing. */
  sources: CSource[];
  /** What they leave to the library to define. */
  promised: Occurrence[];
  /** Whether a file that the preprocessor has read is one of the crate's headers. */
  isOwn(file: string): boolean;
}

/** Gives undefined unless the unit is a local library with headers. */
export async function libraryHeadersOf(plan: Plan, unit: Unit): Promise<OwnHeaders | undefined> {
  const isPublic = unit.settings.headers.length > 0 || hasType(unit, "cdylib") || hasType(unit, "staticlib");
  if (!isPublic || !isLocal(unit.package) || unit.target.kind !== "lib" || unit.test) return undefined;
  const own = await ownHeadersOf(plan, unit);
  return own.headers.length > 0 ? own : undefined;
}

export const ownHeadersOf = rule(async (plan: Plan, unit: Unit): Promise<OwnHeaders> => {
  const named = await publicHeadersOf(plan, unit);
  const isNamed = named.length > 0;
  if (!isNamed && unit.settings.include.length === 0 && !unit.settings.header)
    return { isNamed, headers: [], sources: [], promised: [], isOwn: () => false };
  const outDir = (await scriptOf(plan, unit))?.outDir;
  const isOwn = ownFileTest(plan, unit, outDir, named);
  const headers = isNamed ? named : headersInIncludeFolders(plan, unit, outDir).filter(({ file }) => isOwn(file));
  const sources = isNamed ? await readNamed(plan, unit, named) : await readInstalled(plan, unit, headers);
  const promised = sources.flatMap((source) => source.promisedIn(isOwn).map((entry) => ({ source, entry })));
  return { isNamed, headers, sources, promised, isOwn };
});

/** A header that a public one includes is installed with it, and is the crate's too unless it is another library's. */
function ownFileTest(
  { context }: Plan,
  unit: Unit,
  outDir: string | undefined,
  named: readonly Header[],
): (file: string) => boolean {
  const { workspace, layout } = context;
  const stated = publicFolders(unit).map((folder) => placedPath(unit, folder, outDir));
  const own = [
    unit.package.folder,
    ...stated.filter((folder) => isInside(folder, workspace.root)),
    layout.work(unit, "include"),
    ...(outDir ? [outDir] : []),
  ];
  const foreign = [
    layout.target,
    ...visibleCrates(unit).flatMap((crate) => (crate.package === unit.package ? [] : publicFolders(crate))),
    ...[...unit.platform.native.values()].flatMap(({ include }) => include),
  ];
  const nearest = (file: string, folders: readonly string[]): number =>
    Math.max(0, ...folders.filter((folder) => isInside(file, folder)).map(({ length }) => length));
  return (file) =>
    named.some((header) => header.file === file) || nearest(file, own) >= Math.max(1, nearest(file, foreign));
}

function headersInIncludeFolders({ context }: Plan, unit: Unit, outDir: string | undefined): Header[] {
  const placed = (folders: string[]): string[] => folders.map((folder) => placedPath(unit, folder, outDir));
  const closed = placed(unit.settings.privateInclude);
  const isOurs = (folder: string): boolean =>
    [context.workspace.root, unit.package.folder, context.layout.target].some((top) => isInside(folder, top));
  return placed(unit.settings.include)
    .filter(isOurs)
    .flatMap((folder) => {
      const inner = closed.filter((other) => other !== folder && isInside(other, folder));
      return filesBelow(context.host.files, folder, { onePackage: true, except: context.layout.target })
        .filter((file) => isHeader(file) && !inner.some((other) => isInside(file, other)))
        .map((file) => ({ file, name: displayPath(file, folder) }));
    });
}

async function readNamed(plan: Plan, unit: Unit, headers: readonly PublicHeader[]): Promise<CSource[]> {
  try {
    return [await readHeaders(plan, unit, headers, { isCxx: headers.some((header) => isCxxHeader(plan, header)) })];
  } catch (error) {
    const hint =
      "a public header must compile with the crate's `include` and `public-defines` alone; until then it is unchecked";
    warnOnce(
      plan,
      diagnostic("warning", reasonOf(error), { code: "abi-headers", position: headers[0]?.position, hint }),
    );
    return [];
  }
}

/** A folder may well hold a header for another platform. Halving the list finds those, and the others are still read. */
async function readInstalled(plan: Plan, unit: Unit, headers: readonly Header[]): Promise<CSource[]> {
  if (headers.length === 0) return [];
  // In a crate with C++, a prototype without `extern "C"` may mean a mangled symbol.
  const isCxx =
    headers.some((header) => isCxxHeader(plan, header)) ||
    (await packageSourcesOf(plan, unit)).some(({ language }) => language === "c++");
  const read = async (part: readonly Header[]): Promise<CSource[]> => {
    const source = await readHeaders(plan, unit, part, { isCxx, mayFail: true });
    if (source.wasRead) return [source];
    const half = part.length >> 1;
    return half > 0 ? gather([part.slice(0, half), part.slice(half)], read) : [];
  };
  return read(headers).catch((error: unknown) => {
    // Without a compiler that can read them, as with `cl.exe` alone, there is nothing to hold the library to.
    if (error instanceof CheckFailure || error instanceof RabiError) return [];
    throw error;
  });
}

export function isCxxHeader({ context }: Plan, { file }: Header): boolean {
  return !file.endsWith(".h") || needsCxx(context.host.files.text(file));
}

export interface Reading {
  isCxx: boolean;
  /** Whether the crate's private macros are defined, as they are for its own sources and not for its users. */
  asLibrary?: boolean;
  /** Whether headers that cannot be read give a source without `wasRead`, and no `CheckFailure`. */
  mayFail?: boolean;
}

export async function readHeaders(
  plan: Plan,
  unit: Unit,
  headers: readonly Header[],
  { isCxx, asLibrary = false, mayFail = false }: Reading,
): Promise<CSource> {
  const includes = await includesOf(plan, unit);
  const invocation = await cInvocation(plan.context, unit, isCxx ? "c++" : "c", { includes, flags: [] });
  const hidden = asLibrary ? [] : Object.entries(unit.settings.defines).map(([name, value]) => `-D${name}=${value}`);
  const args = invocation.args.filter((arg) => !hidden.includes(arg));
  const names = headers.map(({ name }) => name);
  const files = headers.map(({ file }) => file);
  return cSource(inspectionContext(plan, unit.platform), {
    id: `own-headers-${unit.id}-${shortDigest([names, isCxx, hidden, mayFail])}`,
    name: shortList(names).replaceAll("`", ""),
    compiler: compilerOf(plan, { ...invocation, args }, isCxx ? "C++" : "C"),
    content: { text: files.map((file) => `#include "${file}"\n`).join("") },
    ...(mayFail && { lenient: true, mayFailOn: files }),
  });
}
