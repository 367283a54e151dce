import path from "node:path";
import { type Label, RabiError } from "../../base/diagnostic.js";
import { nearNames } from "../../base/suggest.js";
import { quotedList } from "../../base/text.js";
import { isLocal } from "../../compile/crate.js";
import { notLinkedHint, rustDefinition } from "../../link/errors/likely-fix.js";
import type { Unit } from "../../resolve/unit.js";
import type { Item } from "../../scan/items.js";
import { locate } from "../../scan/locate.js";
import { rootItemNames } from "../../scan/root-items.js";
import type { Plan } from "../core/plan.js";
import { gather } from "../core/rule.js";
import { unlinkedCandidates } from "../link-set/link-failures.js";
import { isSeparatelyLinked, type Member } from "../link-set/members.js";
import { expansionOf, symbolsOf } from "../source/crate-items.js";
import { type Binding, crateOpener, type RootDefinition } from "./bindings.js";

async function labelAt(
  plan: Plan,
  unit: Unit,
  kind: "declaration" | "definition",
  item: Item,
  text: string,
): Promise<Label[]> {
  const sources = (await expansionOf(plan, unit))?.sources ?? [];
  const position = locate(plan.context.host.files, sources, { ...item, kind });
  return position ? [{ position, text }] : [];
}

async function places(plan: Plan, { declarations }: Binding, definitions: RootDefinition[]): Promise<Label[]> {
  return [
    ...(await gather(declarations, ({ unit, item }) => labelAt(plan, unit, "declaration", item, "declared here"))),
    ...(await gather(definitions, ({ definer, definition }) =>
      labelAt(plan, definer, "definition", definition, `defined here, in \`${definer.package.name}\``),
    )),
  ];
}

export async function ambiguous(plan: Plan, binding: Binding, definitions: RootDefinition[]): Promise<RabiError> {
  return new RabiError(`\`extern "Rust"\` item \`${binding.symbol}\` has more than one definition in this link`, {
    labels: await places(plan, binding, definitions),
    hint: "mark the one that is meant `#[unsafe(no_mangle)]`, or rename the others",
  });
}

export async function takenByC(
  plan: Plan,
  binding: Binding,
  item: RootDefinition,
  library: string,
): Promise<RabiError> {
  return new RabiError(
    `\`extern "Rust"\` item \`${binding.symbol}\` has the name of a symbol in ${path.basename(library)}`,
    {
      labels: await places(plan, binding, [item]),
      notes: ["a link has one symbol of a name, so calls meant for the C library would arrive here"],
      hint: 'give the definition another name; the declaration can keep its own with `#[link_name = "..."]`',
    },
  );
}

export interface Obstacle {
  why: string;
  hint: string;
}

export async function unbindable(
  plan: Plan,
  binding: Binding,
  item: RootDefinition,
  { why, hint }: Obstacle,
): Promise<RabiError> {
  const labels = await places(plan, binding, [item]);
  return new RabiError(`cannot bind \`extern "Rust"\` item \`${binding.symbol}\`: ${why}`, { labels, hint });
}

export async function noDefinition(plan: Plan, binding: Binding, members: Member[]): Promise<RabiError> {
  const { symbol } = binding;
  const local = members.filter(({ unit }) => isLocal(unit.package) && unit.target.root !== undefined);
  const crates = await gather(local, async (member) => {
    const items = (await expansionOf(plan, member.unit))?.items;
    return items
      ? [{ member, items, names: await rootItemNames({ crate: member.unit, items }, crateOpener(plan)) }]
      : [];
  });
  const labels = await places(plan, binding, []);
  let hint: string | undefined;
  for (const { member, items } of crates) {
    for (const definition of items.definitions.filter(({ name }) => name === symbol)) {
      const [text, fix] = isSeparatelyLinked(member)
        ? ["is in a library of its own, which shows only its exports", "mark it `#[unsafe(no_mangle)]`"]
        : definition.public
          ? ["is not at the crate's root", "re-export it there with `pub use`"]
          : ["is not `pub`", "make it `pub`"];
      labels.push(...(await labelAt(plan, member.unit, "definition", definition, `this one ${text}`)));
      hint ??= fix;
    }
  }
  for (const candidate of hint ? [] : unlinkedCandidates(plan, members)) {
    const found = rustDefinition(plan.context, candidate, symbol);
    if (found) labels.push(found.label);
    hint ??= found && notLinkedHint(candidate.owner);
  }
  const unmangled = crates.flatMap(({ items }) => symbolsOf(items));
  const near = hint ? [] : nearNames(symbol, [...crates.flatMap(({ names }) => names), ...unmangled]).slice(0, 3);
  for (const { member, items } of crates) {
    for (const definition of items.definitions.filter(({ name }) => near.includes(name))) {
      labels.push(...(await labelAt(plan, member.unit, "definition", definition, "a near name")));
    }
  }
  if (near.length > 0) hint = `did you mean ${quotedList(near, "or")}?`;
  return new RabiError(`\`extern "Rust"\` item \`${symbol}\` has no definition in this link`, {
    labels,
    notes: [
      `looked for an unmangled symbol, and for a \`pub\` item at the root of ${quotedList(local.map(({ unit }) => unit.package.name))}`,
    ],
    hint: hint ?? 'define it in one of them, or add the crate that has it with `link = ["..."]`',
  });
}
