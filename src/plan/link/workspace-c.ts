import type { CObject } from "../../compile/c/action.js";
import type { LinkedArchive } from "../../link/link-inputs.js";
import { isDoctest } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { gather } from "../core/rule.js";
import { type Member, rootOf } from "../link-set/members.js";
import { cArchiveOf, objectsOf, ownArchiveOf, packageSourcesOf } from "../native/c.js";

/** The C, C++ and assembly that rabi compiles for one link. */
export interface WorkspaceC {
  objects: CObject[];
  archives: LinkedArchive[];
  /** The objects that are linked only if something refers to them. */
  optional: CObject[];
}

/** `held` are the crates that a dylib of the link holds already. */
export async function workspaceC(plan: Plan, members: Member[], held: ReadonlySet<Unit>): Promise<WorkspaceC> {
  const root = rootOf(members);
  const isWhole = ({ unit, form }: Member): boolean =>
    // A test has a `main` of its own, so it takes from the package's C only what it calls.
    (form === "root" && !root.test && ["lib", "bin"].includes(root.target.kind)) ||
    (unit.settings.wholeArchive && !held.has(unit));
  const compiled = members.filter(({ unit }) => !isDoctest(unit));
  const [own, packages] = await Promise.all([
    ownArchiveOf(plan, root),
    gather(compiled, async (member) => {
      const { unit } = member;
      const [file, all, sources] = await Promise.all([
        cArchiveOf(plan, unit),
        objectsOf(plan, unit),
        packageSourcesOf(plan, unit),
      ]);
      const inArchive = new Set(sources);
      return file
        ? [{ unit, file, whole: isWhole(member), objects: all.filter(({ source }) => inArchive.has(source)) }]
        : [];
    }),
  ]);
  // A library's tests may hold its archive twice.
  const whole = new Set(packages.filter((one) => one.whole).map(({ file }) => file));
  return {
    objects: await gather(members, ({ unit }) => objectsOf(plan, unit)),
    archives: [...(own ? [{ file: own, whole: true }] : []), ...packages.map(({ file, whole }) => ({ file, whole }))],
    optional: packages
      .filter(({ unit, file }) => !whole.has(file) && !held.has(unit))
      .flatMap(({ objects }) => objects),
  };
}
