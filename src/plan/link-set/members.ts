import { isLocal } from "../../compile/crate.js";
import type { Unit } from "../../resolve/unit.js";

/**
 * How a crate takes part in a link. The `root` is what is being linked; an `rlib` or a `c` crate adds its objects and
 * all that it needs; a `staticlib` or a `cdylib` is finished by a link of its own, and shows only its exports.
 */
export type Form = "root" | "rlib" | "c" | "staticlib" | "cdylib";

export interface Member {
  unit: Unit;
  form: Form;
  /** Whether it is linked even if no Rust code names it. */
  forced: boolean;
}

export function rootOf(members: readonly Member[]): Unit {
  return (members[0] as Member).unit;
}

export function unitsIn(members: readonly Member[], form: Form): Unit[] {
  return members.filter((member) => member.form === form).map(({ unit }) => unit);
}

export function forcedRlibs(members: readonly Member[]): Unit[] {
  return unitsIn(
    members.filter(({ forced }) => forced),
    "rlib",
  );
}

/** Tells whether a member has a link of its own, and shows this one only its exports. */
export function isSeparatelyLinked({ form }: Member): boolean {
  return form === "staticlib" || form === "cdylib";
}

/**
 * Tells whether a member's source is read for `extern "Rust"` blocks and the like. An unforced downloaded crate is
 * left as under cargo.
 */
export function isScanned({ unit, form, forced }: Member): boolean {
  return (form === "root" || form === "rlib") && (isLocal(unit.package) || forced);
}
