import { unique } from "../../base/collections.js";
import { archiveSymbols, readArchive } from "../../binary/archive.js";
import { isBundled, unmangledRustSymbols } from "../../binary/symbols.js";
import { hasType, isLocal, runsLto } from "../../compile/crate.js";
import { findLibrary } from "../../link/find-library.js";
import type { AskedLibrary, LinkedArchive, LinkInputs } from "../../link/link-inputs.js";
import { isDoctest } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import { isBare } from "../../toolchain/cfg.js";
import { rulesFor } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import { gather } from "../core/rule.js";
import { compiledOf } from "../core/upper-rules.js";
import { glueOf } from "../extern-rust/glue.js";
import { linkArguments } from "../link-set/link-arguments.js";
import { linkSetOf } from "../link-set/link-set.js";
import { forcedRlibs, isSeparatelyLinked, type Member, rootOf, unitsIn } from "../link-set/members.js";
import { librariesOf } from "../native/libraries.js";
import { withUsedLibraries } from "../source/crate-items.js";
import { searchFoldersOf } from "../source/scripts.js";
import { compiledWith, type LinkToDrive } from "./compiler-runtimes.js";
import { runtimeNeeds } from "./runtime.js";
import { staticLibraryOf } from "./static-libraries.js";
import { unreferencedObjects } from "./unreferenced-objects.js";
import { workspaceC } from "./workspace-c.js";

export interface Gathered extends Omit<LinkInputs, "shared"> {
  members: Member[];
  /** The workspace's shared libraries that it needs. */
  sharedUnits: Unit[];
  /** The unmangled Rust symbols of the crates that rustc did not know of. */
  addedExports: string[];
  /** This decides which compiler drives the link. */
  driving: LinkToDrive;
}

/** Gives the unit whose run of rustc gives the link line: the root, a generated crate in its place, or none. */
export async function rustRootOf(plan: Plan, root: Unit): Promise<Unit | undefined> {
  const glue = await glueOf(plan, root);
  if (glue?.role === "substitute") return glue.unit;
  return root.target.root === undefined ? undefined : root;
}

/**
 * Gathers all that the link of `root` takes in addition to what rustc has linked. `isKnown` says which rlibs rustc
 * has, and `dylibs` which it links dynamically.
 */
export async function gatherLinkInputs(
  plan: Plan,
  root: Unit,
  shape: "program" | "cdylib" | "staticlib",
  isKnown: (library: Unit) => boolean,
  dylibs: readonly Unit[] = [],
): Promise<Gathered> {
  const [members, glue, rustRoot] = await Promise.all([
    linkSetOf(plan, root),
    glueOf(plan, root),
    rustRootOf(plan, root),
  ]);
  const forced = forcedRlibs(members);
  const wanted = [...forced, ...(glue && hasType(glue.unit, "lib") ? [glue.unit] : [])];
  const lto = rustRoot !== undefined && runsLto(rustRoot) && !isDoctest(root);
  // What a dylib holds must not be there a second time. Its C is still offered, for the parts that the dylib left out.
  const held = new Set((await gather(dylibs, (dylib) => linkSetOf(plan, dylib))).map(({ unit }) => unit));
  const added = lto
    ? []
    : withUsedLibraries(wanted).filter((unit) => unit !== root && !isKnown(unit) && !held.has(unit));
  const rust = await Promise.all(added.map((unit) => addedRlib(plan, unit, wanted.includes(unit))));

  const open = members.filter((member) => !isSeparatelyLinked(member));
  // An rlib that nothing names is not in the link, and neither are the libraries that it asks for.
  const present = open.filter(
    ({ unit, form }) => form !== "rlib" || lto || isKnown(unit) || added.includes(unit) || held.has(unit),
  );
  const askers = present.filter(({ unit }) => isLocal(unit.package) || added.includes(unit));
  const staticlibs = await Promise.all(
    unitsIn(members, "staticlib").map(async (unit) => ({
      ...(await staticLibraryOf(plan, unit)),
      whole: unit.settings.wholeArchive,
    })),
  );
  const { objects, archives: c, optional } = await workspaceC(plan, open, held);
  const { libraries: systemLibraries, ...runtime } = await runtimeNeeds(plan, root, rustRoot, objects);
  // rustc puts a library on the line only for the crates that it knows.
  const asked = (await gather(askers, ({ unit }) => librariesOf(plan, unit)))
    .filter(({ isBundled, asker }) => !isBundled || (asker === root && shape !== "staticlib"))
    .map((one) => (added.includes(one.asker) ? { ...one, isToldToRustc: false } : one));
  const libraries = [
    ...asked.map((one) => (held.has(one.asker) ? { ...one, request: { ...one.request, wholeArchive: false } } : one)),
    ...staticlibs.flatMap((library) => library.libraries),
  ];
  const isElf = rulesFor(root.platform.triple).flavor === "elf";
  const runtimeLibraries = unique([...staticlibs.flatMap((library) => library.runtimeLibraries), ...systemLibraries]);
  const given = [
    ...(await linkArguments(plan, open, shape === "cdylib")),
    ...staticlibs.flatMap((library) => library.arguments),
    ...yieldingToTest(plan, members, c),
  ];
  return {
    unit: root,
    members,
    objects: await unreferencedObjects(plan, {
      members,
      objects,
      archives: c.map(({ file }) => file),
      optional: isElf ? optional : [],
      foreign: () => foreignArchives(plan, present, libraries),
    }),
    // Rust comes first, so that its definition is taken before a weak one in C.
    archives: [...rust.map(({ archive }) => archive), ...c, ...staticlibs.map(({ file, whole }) => ({ file, whole }))],
    driving: {
      unit: root,
      compiled: await compiledWith(
        plan,
        present,
        objects,
        staticlibs.map(({ compiled }) => compiled),
      ),
      hasRust: rustRoot !== undefined,
      isPlain: !root.package.strictLink && runtime.runtime !== "none" && objects.length + staticlibs.length === 0,
      hasCxx: runtimeLibraries.some((flag) => flag.endsWith("c++")),
      hosted: runtime.runtime !== "none" && !isBare(root.platform),
    },
    required: rust.flatMap(({ archive, exports }) => (archive.whole ? [] : exports)),
    addedExports: [...rust, ...staticlibs].flatMap(({ exports }) => exports),
    sharedUnits: unique([
      ...unitsIn(members, "cdylib"),
      ...staticlibs.flatMap(({ sharedUnits }) => sharedUnits),
    ]).filter((unit) => unit !== root),
    libraries,
    folders: unique([
      ...(await gather(open, ({ unit }) => searchFoldersOf(plan, unit))),
      ...staticlibs.flatMap(({ folders }) => folders),
    ]),
    arguments: given,
    runtimeLibraries,
    ...runtime,
  };
}

/**
 * A test has its own `main` and its own copy of the crate's unmangled items. Its link may also need the object that holds
 * the C program's `main`, or the original crate for the sake of one that depends on it. The test's own definitions come first, and win.
 */
function yieldingToTest({ context }: Plan, members: Member[], c: readonly LinkedArchive[]): string[] {
  const root = rootOf(members);
  if (!root.test || rulesFor(root.platform.triple).flavor !== "elf") return [];
  const hasOriginal = unitsIn(members, "rlib").some(({ target }) => target === root.target);
  return hasOriginal || c.some(({ file }) => archiveSymbols(context.host.files, file).includes("main"))
    ? ["-Wl,-z,muldefs"]
    : [];
}

async function addedRlib(
  plan: Plan,
  unit: Unit,
  whole: boolean,
): Promise<{ archive: LinkedArchive; exports: string[] }> {
  await compiledOf(plan, unit);
  const file = plan.context.layout.rlib(unit);
  const objects = readArchive(plan.context.host.files, file);
  const exports = plan.generated.has(unit) ? [] : unmangledRustSymbols(objects);
  // The rlib is linked whole for the sake of its `#[used]` statics, unless that would force a C library in too.
  return { archive: { file, whole: whole && !objects.some(isBundled) }, exports };
}

async function foreignArchives(plan: Plan, members: Member[], libraries: AskedLibrary[]): Promise<string[]> {
  const crates = unitsIn(members, "rlib");
  await Promise.all(crates.map((crate) => compiledOf(plan, crate)));
  const found = await gather(
    libraries.filter(({ crate }) => !crate),
    async ({ asker, request, folders }) =>
      (await findLibrary(plan.context, request, { platform: asker.platform, folders })).found,
  );
  return [
    ...crates.map((crate) => plan.context.layout.rlib(crate)),
    ...found.filter(({ shared }) => !shared).map(({ file }) => file),
  ];
}
