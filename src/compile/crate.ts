import type { ActionLabel, CrateDescription } from "../base/events.js";
import type { CrateType, Package } from "../manifest/model.js";
import { rustName } from "../manifest/names.js";
import { packageIdSpec } from "../manifest/package-id.js";
import { isDoctest } from "../resolve/mode.js";
import { rustflagsOf } from "../resolve/rustc-arguments.js";
import type { Unit } from "../resolve/unit.js";
import { rulesFor } from "../toolchain/platform-rules.js";
import { codegenOption } from "../toolchain/rustflags.js";

/** Whether the user edits this package, as opposed to having downloaded it. */
export function isLocal(owner: Package): boolean {
  return owner.source === undefined;
}

/** Whether the user has chosen rabi's rules for this crate. Any other is compiled and linked as cargo does it. */
export function followsRabi({ package: owner }: Pick<Unit, "package">): boolean {
  return isLocal(owner) && owner.strictLink;
}

export function crateName(unit: Unit): string {
  return rustName(unit.target.name);
}

/** What the unit is compiled as, which for a test is a program whatever the manifest says. */
export function crateTypes(unit: Unit): CrateType[] {
  const declared = unit.target.crateTypes;
  // A test that is a command has nothing of its own to link.
  if (unit.target.native?.run) return [];
  if (unit.test || isDoctest(unit)) return ["bin"];
  // A library for Rust always has an rlib. A downloaded one needs nothing else, except for a dylib that will be linked.
  const usable = declared.includes("lib") || declared.includes("dylib");
  if (usable && !isLocal(unit.package)) {
    const dynamic = declared.includes("dylib") && (!declared.includes("lib") || prefersDynamic(unit));
    return dynamic && rulesFor(unit.platform.triple).flavor === "elf" ? ["lib", "dylib"] : ["lib"];
  }
  const others = declared.filter((type) => type !== "lib" && !(type === "dylib" && declared.includes("cdylib")));
  return usable ? ["lib", ...others] : others;
}

export function hasType(unit: Unit, type: CrateType): boolean {
  return crateTypes(unit).includes(type);
}

/** Whether it makes more than an rlib, and so needs the code of all its dependencies. */
export function isLinked(unit: Unit): boolean {
  return crateTypes(unit).some((type) => type !== "lib");
}

export function runsLto(unit: Unit): boolean {
  const flagged = /(?:^| )(?:-C ?|--codegen[ =])lto(?:=(?:fat|thin|y|yes|on|true))?(?: |$)/;
  return unit.lto === "fat" || unit.lto === "thin" || flagged.test(rustflagsOf(unit).join(" "));
}

export function prefersDynamic(unit: Unit): boolean {
  return /^(y|yes|on|true|)$/.test(codegenOption(rustflagsOf(unit), "prefer-dynamic") ?? "no");
}

export function packageTitle(owner: Package): string {
  return owner.versioned ? `${owner.name} v${owner.version}` : owner.name;
}

export function unitLabel(verb: string, unit: Unit): ActionLabel {
  const { kind, name } = unit.target;
  const part = kind === "lib" || name === unit.package.name ? kind : `${kind} "${name}"`;
  const alone = kind === "lib" || (name === unit.package.name && !unit.package.targets.some((t) => t.kind === "lib"));
  const tested = unit.test && kind !== "test" && kind !== "bench" ? " test" : "";
  const detail = kind === "build-script" ? " (build script)" : alone && !unit.test ? "" : ` (${part}${tested})`;
  return { verb, subject: packageTitle(unit.package) + detail };
}

export function describeCrate({ package: owner, target }: Pick<Unit, "package" | "target">): CrateDescription {
  return {
    packageName: owner.name,
    packageId: packageIdSpec(owner),
    manifestPath: owner.manifestPath,
    targetName: target.name,
    targetKind: target.kind,
    crateTypes: target.crateTypes,
    root: target.root,
    edition: target.edition,
    test: target.test,
    doctest: target.doctest,
    doc: target.doc,
    requiredFeatures: target.requiredFeatures,
  };
}

/** The flags that select the target within its package. */
export function targetFlags({ target, mode }: Unit): string {
  return isDoctest({ mode }) ? "--doc" : target.kind === "lib" ? "--lib" : `--${target.kind} ${target.name}`;
}

export function selectorOf(unit: Unit): string {
  return `-p ${unit.package.name} ${targetFlags(unit)}`;
}

/** The crates that a unit's manifest puts below it, by `dependencies` and by `link`. */
export function cratesBelow(unit: Unit): Unit[] {
  return [...unit.dependencies.map((edge) => edge.unit), ...unit.linkEdges];
}
