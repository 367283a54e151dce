import { unique } from "../base/collections.js";
import { RabiError, UsageError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { didYouMean } from "../base/suggest.js";
import { quotedList, shortList } from "../base/text.js";
import { crateName, selectorOf } from "../compile/crate.js";
import { EMIT_KINDS, type EmitKind, emittedListing } from "../inspect/emit-action.js";
import { familyName, namesMatching, plainName } from "../inspect/function-names.js";
import type { Listing } from "../inspect/listings.js";
import { rustRoots } from "../inspect/rust-roots.js";
import type { Plan } from "../plan/core/plan.js";
import { expansionOf } from "../plan/source/crate-items.js";
import type { Unit } from "../resolve/unit.js";
import type { BuildOptions } from "../session/options.js";
import { withPlan } from "../session/with-plan.js";

export type { EmitKind };

export interface EmitOptions extends BuildOptions {
  kind: EmitKind;
  /** A function's path, or the end of it. Without one, the whole crate. */
  function?: string | undefined;
}

export interface EmitResult {
  /** The names in it are demangled. */
  text: string;
  /** Whether the build has no copy of the function, so that this one was compiled just to be shown. */
  forced: boolean;
}

export async function emitCode(host: Host, options: EmitOptions): Promise<EmitResult> {
  const { kind, function: query } = options;
  if (!EMIT_KINDS.includes(kind)) {
    const hint = `it takes ${quotedList(EMIT_KINDS, "or")}`;
    throw new UsageError(`\`rabi emit\` cannot emit \`${kind}\``, { hint });
  }
  return withPlan(host, "build", options, async (plan) => {
    const units = rustRoots(plan);
    if (query !== undefined) return oneFunction(plan, units, kind, query);
    if (units.length > 1) {
      const hint = `name a function, or choose one of ${shortList(units.map(selectorOf))}`;
      throw new RabiError("there is more than one crate to emit", { hint });
    }
    return { text: (await emittedListing(plan, units[0], kind, false)).whole(), forced: false };
  });
}

const MOST_CANDIDATES = 40;

async function oneFunction(plan: Plan, units: readonly Unit[], kind: EmitKind, query: string): Promise<EmitResult> {
  // MIR has every function, so only the other kinds need a compile that keeps the inlined ones.
  const listings = await Promise.all(units.map((unit) => emittedListing(plan, unit, kind, kind !== "mir")));
  const found = units.flatMap((unit, at) => {
    const listing = listings[at] as Listing;
    const isOwn = (name: string): boolean => !name.includes("::") || familyName(name).includes(`${crateName(unit)}::`);
    const groups = namesMatching(query, [...listing.functions.keys()], isOwn);
    return groups.map((names) => ({ unit, listing, names, own: names.some(isOwn) }));
  });
  const [only, ...others] = found.some(({ own }) => own) ? found.filter(({ own }) => own) : found;
  if (!only) throw await notFound(plan, units, listings, query);
  if (others.length > 0) {
    const apart = others.some(({ unit }) => unit !== only.unit);
    const shown = [only, ...others].map(
      ({ unit, names }) => familyName(names[0] ?? "") + (apart ? `  (${selectorOf(unit)})` : ""),
    );
    const more = shown.length > MOST_CANDIDATES ? [`and ${shown.length - MOST_CANDIDATES} more`] : [];
    throw new RabiError(`\`${query}\` could mean ${shown.length} functions`, {
      notes: [...shown.slice(0, MOST_CANDIDATES), ...more],
      hint: "give one of these names",
    });
  }
  const real = kind === "mir" ? only.listing : await emittedListing(plan, only.unit, kind, false);
  const texts = only.names.map((name) => (real.functions.get(name) ?? only.listing.functions.get(name))?.());
  return { text: texts.join("\n"), forced: only.names.some((name) => !real.functions.has(name)) };
}

async function notFound(plan: Plan, units: readonly Unit[], listings: Listing[], query: string): Promise<RabiError> {
  const name = plainName(query).split("::").at(-1) ?? "";
  const expansions = await Promise.all(units.map((unit) => expansionOf(plan, unit)));
  const namesakes = expansions.flatMap((one) => one?.items.definitions ?? []).filter((item) => item.name === name);
  const known = listings.flatMap(({ functions }) => [...functions.keys()].map(plainName));
  const lastSegments = known.map((one) => one.split("::").at(-1) ?? "");
  if (namesakes.some(({ generic }) => generic) && !lastSegments.includes(name)) {
    return new RabiError(`\`${query}\` is generic, and the crate has no instance of it`, {
      hint: "call it from a function that is not generic, or look at it with `rabi emit mir`",
    });
  }
  const symbol = namesakes.find((item) => item.symbol && known.includes(item.symbol))?.symbol;
  const near = unique([...(symbol ? [symbol] : []), ...known.filter((_, at) => lastSegments[at] === name)]);
  const hint = near.length > 0 ? `the crate has ${shortList(near)}` : didYouMean(name, lastSegments);
  return new RabiError(`there is no function \`${query}\` in ${shortList(unique(units.map(crateName)))}`, {
    hint: hint ?? "a generic function has code only where it is used; `-p` chooses another crate",
  });
}
