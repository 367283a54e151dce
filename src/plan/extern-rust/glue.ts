import { unique } from "../../base/collections.js";
import { shortDigest } from "../../base/digest.js";
import { crateTypes, hasType, runsLto } from "../../compile/crate.js";
import { type Forwarder, GLUE_CRATE, glueSource } from "../../link/glue.js";
import type { CrateType, Runtime } from "../../manifest/model.js";
import { emptySettings } from "../../manifest/settings.js";
import { dependencyMode, isDoctest } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import { rulesFor, symbolPrefix } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import { filterAsync, rule } from "../core/rule.js";
import { linkSetOf } from "../link-set/link-set.js";
import { forcedRlibs, unitsIn } from "../link-set/members.js";
import { isNoStd, mayHave, runtimeAmong, runtimeOf } from "../source/crate-items.js";
import { bindingsOf } from "./bindings.js";
import { isForwarded } from "./exposed-items.js";

/** The generated crate of a link. */
export interface Glue {
  unit: Unit;
  forwarders: Forwarder[];
  role: Role;
}

/** A `member` only joins the link; the root is compiled with a `dependency`; a `substitute` is linked in the root's place. */
type Role = "member" | "dependency" | "substitute";

export const glueOf = rule(async (plan: Plan, root: Unit): Promise<Glue | undefined> => {
  const [members, bindings] = await Promise.all([linkSetOf(plan, root), bindingsOf(plan, root)]);
  const forced = forcedRlibs(members);
  const functions = bindings.flatMap(({ symbol, linkSymbol, item }) =>
    item && isForwarded(root, item.definition) ? [{ name: symbol, symbol: linkSymbol, ...item }] : [],
  );
  if (forced.length + functions.length === 0) return undefined;
  const called = functions.map(({ through }) => through);
  // Of two coverage records for a function, llvm-cov reads the first. A forwarder that inlines it must be linked before its crate.
  const comesFirst = functions.length > 0 && root.platform.instrumentation?.coverage === true;
  const role = await roleFor(plan, root, forced, called.includes(root) || comesFirst);
  if (role === "member" && functions.length === 0) return undefined;

  const isRoot = role === "substitute";
  const self = isRoot && root.target.root !== undefined ? [root] : [];
  const isOwn = (unit: Unit): boolean => role === "dependency" && unit === root;
  const crates = unique([...self, ...(role === "member" ? [] : forced), ...called]).filter((unit) => !isOwn(unit));
  const nameOf = (unit: Unit): string => (isOwn(unit) ? "crate" : `linked_${crates.indexOf(unit)}`);
  const forwarders = functions.map(({ symbol, name, through, definition }) => ({
    symbol,
    name,
    from: nameOf(through),
    arity: definition.parameterNames.length,
  }));
  const rust = [...self, ...unitsIn(members, "rlib")];
  const runtime = isRoot ? (root.settings.runtime ?? (await runtimeAmong(plan, rust))) : undefined;
  const types: CrateType[] = isRoot ? crateTypes(root).filter((type) => type !== "lib") : ["lib"];
  const header = `${runtime === "std" ? "" : "#![no_std]\n"}${types.includes("bin") ? "#![no_main]\n" : ""}`;
  const unit = glueUnit(
    plan,
    root,
    types,
    runtime,
    crates.map((crate) => ({ unit: crate, externName: nameOf(crate) })),
  );
  plan.generated.set(
    unit,
    glueSource(header, { crates: crates.map(nameOf), forwarders, assembler: assemblerOf(root) }),
  );
  return { unit, forwarders, role };
});

/**
 * Most crates that rustc does not know of can simply join the link, and the root is not compiled again when they
 * change. rustc has to be told of them under LTO, and when they bring a part of the runtime.
 */
async function roleFor(plan: Plan, root: Unit, forced: Unit[], mustDepend: boolean): Promise<Role> {
  if (root.target.root === undefined) return "substitute";
  if (isDoctest(root)) return "member";
  if (!hasType(root, "lib")) {
    return runsLto(root) || mustDepend || (await bringRuntime(plan, root, forced)) ? "dependency" : "member";
  }
  // The root's rlib serves other links too, so it cannot depend on what this link needs.
  const replaceable = plan.context.ownsLink && !hasType(root, "dylib");
  const allocators = replaceable ? await filterAsync(forced, (unit) => mayHave(plan, unit, "allocator")) : [];
  return allocators.length > 0 ? "substitute" : "member";
}

async function bringRuntime(plan: Plan, root: Unit, crates: Unit[]): Promise<boolean> {
  const bare = (await runtimeOf(plan, root)) !== "std" || (await isNoStd(plan, root));
  const bringing = await filterAsync(crates, async (unit) => {
    if (await mayHave(plan, unit, "allocator")) return true;
    if (!bare) return false;
    return (
      (await mayHave(plan, unit, "panicHandler")) ||
      (await mayHave(plan, unit, "usesAlloc")) ||
      !(await isNoStd(plan, unit))
    );
  });
  return bringing.length > 0;
}

function glueUnit(
  plan: Plan,
  root: Unit,
  types: CrateType[],
  runtime: Runtime | undefined,
  dependencies: Unit["dependencies"],
): Unit {
  const isLibrary = types.includes("lib");
  return {
    ...root,
    id: shortDigest([root.id, GLUE_CRATE]),
    target: {
      ...root.target,
      kind: types.includes("bin") ? "bin" : "lib",
      name: GLUE_CRATE,
      root: plan.context.layout.work(root, "glue.rs"),
      crateTypes: types,
      edition: "2021",
    },
    mode: dependencyMode(root),
    test: false,
    lto: root.profile.crossLanguageLto ? "bitcode" : !runsLto(root) ? "object" : isLibrary ? "both" : root.lto,
    features: [],
    cfgs: [],
    settings: { ...emptySettings(), runtime },
    dependencies,
    linkEdges: [],
    script: undefined,
    programs: [],
  };
}

function assemblerOf({ platform }: Unit): { prefix: string; hide: string | undefined } {
  const { flavor } = rulesFor(platform.triple);
  const hide = flavor === "elf" ? ".hidden" : flavor === "darwin" ? ".private_extern" : undefined;
  return { prefix: symbolPrefix(platform.triple), hide };
}
