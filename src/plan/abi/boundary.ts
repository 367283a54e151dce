import type { Occurrence, SymbolCheck } from "../../abi/check.js";
import { checkLink, type LinkSources } from "../../abi/check-link.js";
import { diagnosticsOf } from "../../abi/findings.js";
import { reasonOf } from "../../abi/inspection.js";
import { memoizeWeakly, unique } from "../../base/collections.js";
import { type Diagnostic, RabiError } from "../../base/diagnostic.js";
import { crateTypes, isLinked, isLocal } from "../../compile/crate.js";
import type { AbiLevel } from "../../manifest/model.js";
import { isDoctest } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import type { Round } from "../core/round.js";
import { filterAsync, gather, rule } from "../core/rule.js";
import { compiledOf } from "../core/upper-rules.js";
import { bindingsOf } from "../extern-rust/bindings.js";
import { linkSetOf, linksFrom } from "../link-set/link-set.js";
import { objectsOf } from "../native/c.js";
import { expansionOf } from "../source/crate-items.js";
import { mayWrite, unitsLinkedBy } from "./boundary-crates.js";
import { type Depth, linkSources } from "./boundary-link.js";
import { loadedLinks, loadsOf } from "./boundary-loads.js";
import { crateSourceOf, warnOnce } from "./boundary-sources.js";
import { exportFindings } from "./exports/check.js";
import { warnOfIdleAllowances } from "./review/idle-allowances.js";
import { reviewed } from "./review/review.js";

/** Checks what crosses the link of a unit that the command asked for. Its files are put in place only if this passes. */
export async function checkBoundary(plan: Plan, root: Unit, level: AbiLevel): Promise<void> {
  const [checks] = await Promise.all([
    level === "off" ? [] : boundaryChecks(plan, root, "quick"),
    isLinked(root) && bindingsOf(plan, root),
  ]);
  // A source that does not compile cannot be probed either, and its compiler says why.
  if (checks.some(({ failure }) => failure)) await compilesOf(plan, root);
  const settings = { ...plan.context.workspace.abi, level };
  report(plan, diagnosticsOf(checks, settings));
  if (level === "off" || isDoctest(root)) return;
  const members = await gather(await linksFrom(plan, [root]), (link) => linkSetOf(plan, link));
  const products = [...crateTypes(root).map((form) => ({ unit: root, form })), ...members];
  const findings = await gather(unique(products.map(({ unit }) => unit)), (unit) => {
    const isMade = (wanted: string): boolean => products.some((one) => one.unit === unit && one.form === wanted);
    return exportFindings(plan, unit, { shared: isMade("cdylib"), archive: isMade("staticlib") }, settings);
  });
  report(plan, findings);
}

async function compilesOf(plan: Plan, root: Unit): Promise<void> {
  const locals = (await linkSetOf(plan, root)).map(({ unit }) => unit).filter((unit) => isLocal(unit.package));
  await Promise.all(
    locals.flatMap((unit) => [
      unit.target.root === undefined ? undefined : compiledOf(plan, unit),
      objectsOf(plan, unit),
    ]),
  );
}

/** Gives the warnings, and throws the errors. What several links share is said once. */
function report(plan: Plan, diagnostics: readonly Diagnostic[]): void {
  const failures = failuresIn(plan.round);
  const errors = diagnostics.filter(({ severity }) => severity === "error");
  for (const warning of diagnostics.filter(({ severity }) => severity === "warning")) warnOnce(plan, warning);
  if (errors.length === 0) return;
  const fresh = errors.filter((error) => !failures.has(JSON.stringify(error)));
  const failure = fresh.length > 0 ? new RabiError(fresh) : failures.get(JSON.stringify(errors[0]));
  for (const error of fresh) failures.set(JSON.stringify(error), failure as RabiError);
  throw failure;
}

const failuresIn = memoizeWeakly((_: Round) => new Map<string, RabiError>());

/** Gives the checks of a unit's link, and of the links of the finished libraries in it. */
export async function boundaryChecks(plan: Plan, root: Unit, depth: Depth): Promise<SymbolCheck[]> {
  const checks = await checksOfRoot(plan, root, depth);
  await warnOfIdleAllowances(plan, checks, (other) => checksOfRoot(plan, other, depth));
  return checks;
}

async function checksOfRoot(plan: Plan, root: Unit, depth: Depth): Promise<SymbolCheck[]> {
  if (isDoctest(root) || (await isLinkedElsewhere(plan, root))) return [];
  return gather(await linksFrom(plan, [root]), (link) => CHECKS[depth](plan, link));
}

/** Gives the unmangled Rust definitions of the local crates in these links. */
export async function exportedEntries(plan: Plan, roots: readonly Unit[]): Promise<Occurrence[]> {
  const crates = (await unitsLinkedBy(plan, roots)).filter((unit) => isLocal(unit.package) && unit.target.root);
  const sources = await gather(crates, (unit) => crateSourceOf(plan, unit));
  return sources.flatMap((source) =>
    source.entries.filter(({ role }) => role === "definition").map((entry) => ({ source, entry })),
  );
}

/** Counts the declarations of the downloaded crates in these links. */
export async function downloadedDeclarations(plan: Plan, roots: readonly Unit[]): Promise<number> {
  const downloaded = (await unitsLinkedBy(plan, roots)).filter((unit) => !isLocal(unit.package));
  const declaring = await filterAsync(downloaded, (unit) => mayWrite(plan, unit, "externBlock"));
  const expanded = await filterAsync(declaring, async (unit) => (await expansionOf(plan, unit)) !== undefined);
  const sources = await gather(expanded, (unit) => crateSourceOf(plan, unit));
  const loaded = await gather(downloaded, async (unit) => (await loadsOf(plan, unit))?.items ?? []);
  return loaded.length + sources.flatMap(({ entries }) => entries.filter(({ role }) => role === "declaration")).length;
}

/** A library alone does not know who will define its symbols, so the links that take it in have the last word. */
async function isLinkedElsewhere(plan: Plan, library: Unit): Promise<boolean> {
  return !isLinked(library) && (await linkedUnits(plan, undefined)).has(library);
}

const linkedUnits = rule(async (plan: Plan): Promise<Set<Unit>> => {
  const links = plan.graph.roots.filter((root) => isLinked(root) && !isDoctest(root));
  return new Set((await gather(links, (root) => linkSetOf(plan, root))).map(({ unit }) => unit));
});

const CHECKS = { quick: checksAt("quick"), workspace: checksAt("workspace"), dependencies: checksAt("dependencies") };

function checksAt(depth: Depth): (plan: Plan, root: Unit) => Promise<SymbolCheck[]> {
  return rule(async (plan: Plan, root: Unit): Promise<SymbolCheck[]> => {
    const orNothing = (work: Promise<SymbolCheck[]>, what: string): Promise<SymbolCheck[]> =>
      work.catch((error: unknown) => {
        if (plan.engine.errors.has(error)) throw error;
        const message = `${what} was not checked`;
        warnOnce(plan, { severity: "warning", code: "abi-unchecked", message, notes: [reasonOf(error)] });
        return [];
      });
    const check = async (link: LinkSources): Promise<SymbolCheck[]> => reviewed(plan, root, await checkLink(link));
    const name = `\`${root.package.name}\``;
    const checkAll = async (): Promise<SymbolCheck[]> => {
      const linked = await linkSources(plan, root, depth);
      // A failure to check what is loaded must not hide a mismatch in what is linked.
      const loaded = loadedLinks(plan, root, depth, linked).then((links) => gather(links, check));
      return (await Promise.all([check(linked), orNothing(loaded, `what ${name} loads at run time`)])).flat();
    };
    const checks = await orNothing(checkAll(), `the boundary of ${name}`);
    plan.context.host.signal.throwIfAborted();
    return checks;
  });
}
