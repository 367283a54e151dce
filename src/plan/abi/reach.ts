// Whether the Rust that is left in a linked program uses a symbol.

import { readFileSync } from "node:fs";
import path from "node:path";
import { isInside } from "../../base/paths.js";
import { readArchive } from "../../binary/archive.js";
import { linkedSymbols } from "../../binary/elf.js";
import { referringSections } from "../../binary/references.js";
import { isRustObject } from "../../binary/symbols.js";
import { isLinked, runsLto } from "../../compile/crate.js";
import { isDoctest } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { compiledOf } from "../core/upper-rules.js";
import { linkedFileOf } from "../link/products.js";
import { linkSetOf } from "../link-set/link-set.js";
import { unitsIn } from "../link-set/members.js";

/**
 * Links the programs and shared libraries among `roots`, and says for each symbol whether they use it. A symbol is left
 * out where that cannot be told.
 */
export async function reachOf(
  plan: Plan,
  roots: readonly Unit[],
  symbols: ReadonlySet<string>,
): Promise<Map<string, boolean>> {
  const links =
    symbols.size > 0 && plan.context.ownsLink ? roots.filter((root) => isLinked(root) && !isDoctest(root)) : [];
  const answers = await Promise.all(links.map((root) => reachIn(plan, root, symbols)));
  const reached = new Map<string, boolean>();
  for (const symbol of links.length > 0 ? symbols : []) {
    const all = answers.map((answer) => answer(symbol));
    if (all.includes(true) || !all.includes(undefined)) reached.set(symbol, all.includes(true));
  }
  return reached;
}

async function reachIn(
  plan: Plan,
  root: Unit,
  symbols: ReadonlySet<string>,
): Promise<(symbol: string) => boolean | undefined> {
  const { host, layout, workspace } = plan.context;
  const program = linkedSymbols(readFileSync(await linkedFileOf(plan, root)));
  if (!program) return () => undefined;
  const line = root.target.root === undefined ? [] : ((await compiledOf(plan, root)).linkLine ?? []);
  const own = line
    .map((word) => path.resolve(workspace.root, word))
    // `symbols.o` only lists what rustc wants kept.
    .filter((file) => isInside(file, layout.work(root)) && /(?<!symbols)\.o$/.test(file))
    .map((file) => readFileSync(file));
  // With LTO, the root's object holds all the Rust.
  const crates = runsLto(root) ? [] : unitsIn(await linkSetOf(plan, root), "rlib");
  const linked = crates.flatMap((unit) => {
    const bytes = readFileSync(layout.rlib(unit));
    return readArchive(host.files, layout.rlib(unit))
      .filter(isRustObject)
      .map(({ start, size }) => bytes.subarray(start, start + size));
  });
  const plain = (name: string): string => name.replace(/\.llvm\.\d+$/, "");
  const kept = new Set([...program.names].map(plain));
  // Each function has a section of its own, which the linker keeps or drops whole.
  const isKept = (section: string): boolean => {
    const owner = /^\.text\.(?:unlikely\.)?(.+)/.exec(section)?.[1];
    return owner === undefined || program.stripped || kept.has(plain(owner));
  };
  const used = new Set(
    [...own, ...linked].flatMap((object) =>
      referringSections(object, symbols).flatMap(([symbol, section]) => (isKept(section) ? [symbol] : [])),
    ),
  );
  return (symbol) => {
    if (!used.has(symbol) || program.names.has(symbol)) return used.has(symbol);
    return program.stripped ? undefined : false;
  };
}
