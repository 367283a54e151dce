// Lists all that a product's link is offered: crates, the workspace's C, and libraries. A link map says what it took.

import path from "node:path";
import { unique } from "../base/collections.js";
import { isInside } from "../base/paths.js";
import type { CObject } from "../compile/c/action.js";
import { isLocal } from "../compile/crate.js";
import { findLibrary } from "../link/find-library.js";
import type { LinkRequest } from "../link/link-action.js";
import type { Plan } from "../plan/core/plan.js";
import { gather } from "../plan/core/rule.js";
import { linkRequestsOf } from "../plan/link/link-requests.js";
import { linkSetOf } from "../plan/link-set/link-set.js";
import { isSeparatelyLinked, type Member, unitsIn } from "../plan/link-set/members.js";
import { objectsOf } from "../plan/native/c.js";
import { librariesOf } from "../plan/native/libraries.js";
import { scriptOf } from "../plan/source/scripts.js";
import type { Unit } from "../resolve/unit.js";

/** An archive, object or shared library that rabi has not compiled itself. */
export interface NativeFile {
  file: string;
  shared: boolean;
  /** The crate that asks for it, where one does. */
  asker: Unit | undefined;
}

export interface Inventory {
  /** This is set for a program or a shared library whose link rabi runs. */
  request: LinkRequest | undefined;
  members: Member[];
  /** The crates whose code is on offer, the root first. Those inside a `staticlib` of the workspace count too. */
  crates: Unit[];
  objects: Map<Unit, CObject[]>;
  libraries: NativeFile[];
}

/** The unit must be built. `isLinked` says whether its program or shared library is meant, or else its archive. */
export async function inventoryOf(plan: Plan, unit: Unit, isLinked: boolean): Promise<Inventory> {
  const request = isLinked ? linkRequestsOf(plan.graph).get(unit) : undefined;
  const members = await linkSetOf(plan, unit);
  const inner = await Promise.all(unitsIn(members, "staticlib").map((library) => inventoryOf(plan, library, false)));
  const own = members.filter((member) => !isSeparatelyLinked(member)).map((member) => member.unit);
  const crates = unique([...own, ...inner.flatMap((one) => one.crates)]);
  const objects = await Promise.all(crates.map(async (crate) => [crate, await objectsOf(plan, crate)] as const));
  const libraries = [
    ...(await gather(crates, (crate) => librariesAskedBy(plan, crate))),
    ...(request?.link.found ?? []).map(({ file, shared }) => ({ file, shared, asker: undefined })),
  ];
  return {
    request,
    members: [...members, ...inner.flatMap((one) => one.members.slice(1))],
    crates,
    objects: new Map(objects),
    libraries: libraries.filter(({ file }, at) => libraries.findIndex((other) => other.file === file) === at),
  };
}

async function librariesAskedBy(plan: Plan, asker: Unit): Promise<NativeFile[]> {
  // Reading a downloaded crate's `#[link]` attributes would take an expansion. Without a build script, they can only
  // name the system's libraries.
  const directives = (await scriptOf(plan, asker))?.directives;
  if (!isLocal(asker.package) && !directives?.libraries.length && !directives?.searchPaths.length) return [];
  const asked = (await librariesOf(plan, asker)).filter(({ crate }) => !crate);
  return gather(asked, async ({ request, folders }) => {
    const { found } = await findLibrary(plan.context, request, { platform: asker.platform, folders });
    return found.map(({ file, shared }) => ({ file, shared, asker }));
  });
}

/** Gives the compiles that a crate's build script was seen to run, if the library lies in that script's `OUT_DIR`. */
export async function scriptCompilesOf(plan: Plan, { file, asker }: NativeFile): Promise<ScriptCompile[]> {
  const script = asker && (await scriptOf(plan, asker));
  if (!script || !isInside(file, script.outDir)) return [];
  return (script.commands ?? []).flatMap(({ args, cwd }) => {
    const source = args.findLast((arg) => /^[^-].*\.(c|cc|cpp|cxx|m|s|asm)$/is.test(arg));
    if (source === undefined) return [];
    const object = args.includes("-o") ? args[args.indexOf("-o") + 1] : undefined;
    const folders = args.flatMap((arg, at) => (arg.startsWith("-I") ? arg.slice(2) || args[at + 1] || [] : []));
    return {
      member: path.basename(object ?? source.replace(/\w+$/, "o")),
      source: path.resolve(cwd, source),
      includes: folders.map((folder) => path.resolve(cwd, folder)),
    };
  });
}

export interface ScriptCompile {
  /** The object's name, as an archive has it. */
  member: string;
  source: string;
  includes: string[];
}
