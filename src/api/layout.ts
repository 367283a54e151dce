import { type Addition, probeAdditions } from "../abi/declared/added-probes.js";
import { pathOf, type Type } from "../abi/types.js";
import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { didYouMean } from "../base/suggest.js";
import { selectorOf } from "../compile/crate.js";
import { rustRoots } from "../inspect/rust-roots.js";
import { type TypeLayout, typeLayout } from "../inspect/type-layout.js";
import { typeQuestion, typeTokens } from "../inspect/type-question.js";
import { inspectionContext } from "../plan/abi/boundary-sources.js";
import { asUserError, declarationsOf, requireCrate } from "../plan/abi/declarations.js";
import type { Plan } from "../plan/core/plan.js";
import type { Unit } from "../resolve/unit.js";
import type { Token } from "../scan/tokens.js";
import type { BuildOptions } from "../session/options.js";
import { withPlan } from "../session/with-plan.js";

export type { ByteRange, FieldLayout, TypeLayout, VariantLayout } from "../inspect/type-layout.js";

export interface LayoutOptions extends BuildOptions {
  /** The type is written as in Rust. The crate's own types need no path, and need not be public. */
  type: string;
}

export async function layoutOfType(host: Host, options: LayoutOptions): Promise<TypeLayout> {
  const tokens = typeTokens(options.type);
  return withPlan(host, "check", options, async (plan) =>
    layoutIn(plan, await homeOf(plan, tokens), tokens, options.type),
  );
}

/** Gives the selected crate that the type names, or else that declares the most of its names. */
async function homeOf(plan: Plan, tokens: readonly Token[]): Promise<Unit> {
  const units = rustRoots(plan);
  const words = new Set(tokens.map(({ text }) => text));
  const isPrefix = (name: string): boolean =>
    tokens.some(({ text }, at) => text === name && tokens[at + 1]?.text === "::");
  const scores = await Promise.all(
    units.map(async (unit) => {
      const { types, aliases } = await declarationsOf(plan, unit);
      const names = new Set([...types, ...aliases].map(({ name }) => name).filter((name) => words.has(name)));
      return names.size + (isPrefix((await requireCrate(plan, unit)).crateName) ? 0.5 : 0);
    }),
  );
  const best = Math.max(...scores);
  const [first = units[0], ...others] = units.filter((_, at) => scores[at] === best);
  if (best < 1 || others.length === 0) return first;
  throw new RabiError("more than one crate has a type of that name", {
    notes: [first, ...others].map(selectorOf),
    hint: "choose one with these flags",
  });
}

async function layoutIn(plan: Plan, unit: Unit, tokens: readonly Token[], written: string): Promise<TypeLayout> {
  const [crate, declarations] = await Promise.all([requireCrate(plan, unit), declarationsOf(plan, unit)]);
  const { text, named } = typeQuestion(tokens, crate.crateName, declarations, crate.items);
  const ask = async (purpose: string, ...more: Addition[]): Promise<Type | undefined> => {
    const question = { at: named[0]?.span.end, types: [`*const [${text}; 1]`] };
    const context = inspectionContext(plan, unit.platform);
    const [answer] = await probeAdditions(context, crate, purpose, [question, ...more]).catch(asUserError);
    const pointer = answer?.kind === "function" ? answer.parameters?.[0] : undefined;
    return pointer?.kind === "pointer" ? pointer.target : answer;
  };

  const array = await ask("layout");
  if (array?.kind !== "array") {
    const reason =
      array?.kind === "unknown"
        ? array.reason.replace(/^rustc could not describe it: /, "")
        : "rustc did not describe it";
    const missing = /cannot find type `(.+?)`/.exec(reason)?.[1] ?? "";
    const near = didYouMean(
      missing,
      [...declarations.types, ...declarations.aliases].map(({ name }) => name),
    );
    throw new RabiError(`cannot lay out \`${written}\`: ${reason}`, {
      hint: near ?? "give a sized type with all its generic arguments; `-p` chooses another crate",
    });
  }
  const layout = typeLayout(array);
  const path = pathOf(array.element).join();
  const own = declarations.types.find(({ module, name }) => [crate.crateName, ...module, name].join() === path);
  if (array.element.kind !== "struct" || own?.repr !== "Rust") return layout;
  const fixed = await ask("layout-c", { at: own.span.start, text: "#[repr(C)]" });
  const reprC = fixed?.kind === "array" ? typeLayout(fixed) : layout;
  return JSON.stringify(reprC) === JSON.stringify(layout) ? layout : { ...layout, reprC };
}
