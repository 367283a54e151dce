// The crates that one crate brings into a link: by `dependencies`, by `link` and by `#[link]`.

import { reachable } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { followsRabi, hasType, isLocal } from "../../compile/crate.js";
import { libraryOf } from "../../manifest/targets.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { rule } from "../core/rule.js";
import { librariesOf } from "../native/libraries.js";
import type { Form, Member } from "./members.js";
import { needsUnnamed } from "./unnamed-dependencies.js";

export interface Edge extends Member {
  /** Whether Rust code can name it. */
  used: boolean;
  /** Whether it is forced only for the sake of a symbol that would otherwise be undefined. */
  standsBy?: boolean;
}

export const neighboursOf = rule(async (plan: Plan, unit: Unit): Promise<Edge[]> => {
  const dependencies = unit.dependencies.filter((edge) => !hasType(edge.unit, "proc-macro"));
  const edges = await Promise.all(
    dependencies.map(async (edge): Promise<Edge> => {
      const standsBy = isLocal(unit.package) && !followsRabi(unit) && (await needsUnnamed(plan, unit, edge));
      const forced = followsRabi(unit) || standsBy;
      return { unit: edge.unit, form: formOf(edge.unit), forced, used: edge.externName !== undefined, standsBy };
    }),
  );
  const linked = unit.linkEdges.map((other): Edge => ({ unit: other, form: formOf(other), forced: true, used: false }));
  const asked = isLocal(unit.package) ? await librariesOf(plan, unit) : [];
  const named = asked.flatMap(({ crate, request }): Edge[] => {
    if (!crate || !libraryOf(crate)) return [];
    const other = plan.graph.libraryUnit(crate, unit);
    const shared = (request.kind === "dylib" || request.kind === "raw-dylib") && hasType(other, "cdylib");
    return [{ unit: other, form: shared ? "cdylib" : formOf(other), forced: true, used: false }];
  });
  const isShared = (edge: Edge): boolean => named.some((other) => other.unit === edge.unit && other.form === "cdylib");
  // Under cargo's rules a dependency that Rust cannot use is only built.
  const wanted = edges.filter((edge) => edge.used || edge.forced);
  if (unit.target.native?.linksShared) return throughSharedLibrary(unit, [...wanted, ...linked]);
  return [...[...wanted, ...linked].filter((edge) => edge.used || !isShared(edge)), ...named];
});

/** The crate's shared library holds the crate's dependencies, so only those for development are linked in addition. */
function throughSharedLibrary({ package: owner }: Unit, edges: readonly Edge[]): Edge[] {
  const isForDevelopment = ({ unit }: Edge): boolean =>
    owner.dependencies.some(({ kind, request }) => kind === "dev" && request.package === unit.package.name);
  return edges.flatMap((edge): Edge[] => {
    if (edge.unit.package === owner) return [{ unit: edge.unit, form: "cdylib", forced: true, used: false }];
    return edge.form === "cdylib" || isForDevelopment(edge) ? [edge] : [];
  });
}

function formOf(unit: Unit): Form {
  const rust = unit.target.root !== undefined;
  if (hasType(unit, "lib")) return rust ? "rlib" : "c";
  if (hasType(unit, "staticlib")) return rust || unit.settings.export.length > 0 ? "staticlib" : "c";
  return "cdylib";
}

/** A build script or a proc-macro cannot link a crate that is compiled only once it has run. */
export function refuseWaitingFor(root: Unit, { unit }: Member): void {
  const needs = (one: Unit): Unit[] => [
    ...one.dependencies.map((edge) => edge.unit),
    ...(one.script && "program" in one.script.source ? [one.script.source.program] : []),
    ...one.linkEdges,
  ];
  if (!reachable(needs(unit), (one) => (one === root ? [] : needs(one))).includes(root)) return;
  const tool = `${root.target.kind === "build-script" ? "the build script of" : "the proc-macro"} \`${root.package.name}\``;
  throw new RabiError(`${tool} would link \`${unit.package.name}\`, which cannot be built until it has run`, {
    position: unit.package.position,
    hint: "a cycle of `link` edges must not pass through a build script or a proc-macro: move what they share into a crate of its own",
  });
}
