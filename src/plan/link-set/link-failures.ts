// What is known of the crates in and around a link, for putting its failure into words.

import path from "node:path";
import { statOf } from "../../base/files/stamp.js";
import { archiveSymbols } from "../../binary/archive.js";
import { isLocal } from "../../compile/crate.js";
import { matchingFiles } from "../../compile/matching-files.js";
import { explainLinkFailure, type FailedLink } from "../../link/errors/explain.js";
import type { CandidateCrate } from "../../link/errors/likely-fix.js";
import { libraryOf } from "../../manifest/targets.js";
import type { Plan } from "../core/plan.js";
import { gather } from "../core/rule.js";
import { sharedLibraryNames } from "../core/shared-libraries.js";
import { compiledOf } from "../core/upper-rules.js";
import { cArchiveOf, plannedObjectsOf } from "../native/c.js";
import { declarationsIn } from "../source/crate-items.js";
import { isSeparatelyLinked, type Member, rootOf, unitsIn } from "./members.js";

export async function linkFailure(
  plan: Plan,
  members: Member[],
  link: FailedLink["link"],
  output: string,
): Promise<Error> {
  return explainLinkFailure(plan.context, await failedLink(plan, members, link), output);
}

export async function failedLink(plan: Plan, members: Member[], link: FailedLink["link"]): Promise<FailedLink> {
  const local = members.filter(({ unit }) => isLocal(unit.package));
  return {
    unit: rootOf(members),
    link,
    bundles: unitsIn(members, "rlib")
      .filter(({ script }) => script)
      .map((unit) => ({ file: plan.context.layout.rlib(unit), owner: unit.package })),
    linked: await Promise.all(members.map((member) => linkedCandidate(plan, member))),
    unlinked: unlinkedCandidates(plan, members),
    rustAbi: (await gather(local, ({ unit }) => declarationsIn(plan, unit))).map(({ symbol }) => symbol),
    prebuiltSymbols: symbolsIn(
      plan,
      link.found.filter(({ shared }) => !shared).map(({ file }) => file),
    ),
  };
}

async function linkedCandidate(plan: Plan, member: Member): Promise<CandidateCrate> {
  const { layout } = plan.context;
  const { unit, form } = member;
  const objects = await plannedObjectsOf(plan, unit);
  const archive = await cArchiveOf(plan, unit);
  return {
    owner: unit.package,
    local: isLocal(unit.package),
    separatelyLinked: isSeparatelyLinked(member),
    marks: [layout.stem(unit), ...(archive ? [path.basename(path.dirname(archive))] : [])],
    ...(form === "cdylib" && { sharedFile: sharedLibraryNames(unit).loaded }),
    rustSources: unit.target.root === undefined ? [] : (await compiledOf(plan, unit)).sources.filter(isRust),
    cSources: objects.map(({ source, object }) => ({ file: source.file, object })),
    symbols: symbolsIn(plan, [...(archive ? [archive] : []), ...(form === "rlib" ? [layout.rlib(unit)] : [])]),
  };
}

export function unlinkedCandidates(plan: Plan, members: Member[]): CandidateCrate[] {
  const others = plan.context.workspace.members.filter((owner) => !members.some(({ unit }) => unit.package === owner));
  return others.flatMap((owner) => {
    const library = libraryOf(owner);
    if (!library) return [];
    const patterns = owner.settings.common.sources.map(({ value }) => value);
    return {
      owner,
      local: true,
      separatelyLinked: false,
      marks: [],
      rustSources: library.root === undefined ? [] : plan.prescanner.crate(library.root).files,
      cSources: patterns.length > 0 ? matchingFiles(plan.context, owner, patterns).map((file) => ({ file })) : [],
      symbols: [],
    };
  });
}

function isRust(file: string): boolean {
  return file.endsWith(".rs");
}

function symbolsIn({ context }: Plan, archives: readonly string[]): string[] {
  return archives.filter((file) => statOf(file)).flatMap((file) => archiveSymbols(context.host.files, file));
}
