import type { Label } from "../../base/diagnostic.js";
import { didYouMean } from "../../base/suggest.js";
import { isCxxSpelling, isPlainSymbol } from "../../binary/symbols.js";
import type { BuildContext } from "../../compile/context.js";
import type { Package } from "../../manifest/model.js";
import type { Definition } from "../../scan/items.js";
import { locate } from "../../scan/locate.js";
import { scanItems } from "../../scan/scan-items.js";
import { cPosition } from "./c-text.js";

/** A crate that may have to do with a failed link. */
export interface CandidateCrate {
  owner: Package;
  local: boolean;
  /** Whether it is a library of its own, which shows only its exports. */
  separatelyLinked: boolean;
  /** Parts of file names by which the linker's output shows that it is meant. */
  marks: string[];
  /** The name of its shared library, if it is linked as one. */
  sharedFile?: string;
  rustSources: string[];
  cSources: { file: string; object?: string }[];
  /** The global symbols of its objects. */
  symbols: string[];
}

export interface Surroundings {
  linked: CandidateCrate[];
  /** The workspace's other crates. */
  unlinked: CandidateCrate[];
  /** The global symbols of the prebuilt archives. */
  prebuiltSymbols: string[];
  /** The symbols that `extern "Rust"` blocks declare. */
  rustAbi: string[];
}

export interface Fix {
  hint: string;
  label?: Label;
}

/** Says why `name` is probably undefined, and what to do. */
export function likelyFix(context: BuildContext, around: Surroundings, name: string): Fix {
  const symbols = [...around.linked.flatMap((crate) => crate.symbols), ...around.prebuiltSymbols];
  const bare = name.match(/^(\w+)\(/)?.[1];
  if (bare && symbols.includes(bare)) {
    return { hint: `\`${bare}\` is defined with C linkage: declare it in C++ inside \`extern "C" { ... }\`` };
  }
  const fixes = [
    ...around.linked
      .filter((crate) => crate.local)
      .map((crate) => () => hiddenIn(context, crate, name, around.rustAbi.includes(name))),
    ...around.unlinked.map((crate) => () => notLinked(context, crate, name)),
  ];
  for (const attempt of fixes) {
    const fix = attempt();
    if (fix) return fix;
  }
  if (symbols.some((symbol) => isCxxSpelling(symbol, name))) return { hint: CXX_HINT };
  if (name === "main") return { hint: 'a program needs a `main`; a library needs `type = "lib"`' };
  const near = didYouMean(name, symbols.filter(isPlainSymbol));
  return { hint: near ?? DEFINE_HINT };
}

const DEFINE_HINT =
  'add the C file that defines it to `sources`, or name its library with `#[link(name = "...")]` or `link-args`; a `[native]` table alone links nothing';

const CXX_HINT = 'it is defined in C++ under a mangled name: put `extern "C"` before the definition';

/** Gives the fix for a linked crate that defines the name, but not under that symbol. */
function hiddenIn(context: BuildContext, crate: CandidateCrate, name: string, rustAbi: boolean): Fix | undefined {
  const rust = rustDefinition(context, crate, name);
  if (rust && rust.definition.symbol === undefined) {
    const convention =
      rust.definition.kind === "fn" && rust.definition.abi === "Rust" && !rustAbi ? ' and make it `extern "C"`' : "";
    return { label: rust.label, hint: `its name is mangled: add \`#[unsafe(no_mangle)]\`${convention}` };
  }
  const c = cDefinition(context, crate, name);
  if (c && crate.symbols.some((symbol) => isCxxSpelling(symbol, name))) return { label: c, hint: CXX_HINT };
  if (c && crate.separatelyLinked) {
    return { label: c, hint: `\`${crate.owner.name}\` does not export it: add it to that crate's \`export\` list` };
  }
  const label = c ?? rust?.label;
  const reasons = c
    ? "is `static`, `inline`, or left out by an `#if`"
    : "is left out by a `cfg`, or exported under another name";
  return label && { label, hint: `that definition ${reasons}` };
}

function notLinked(context: BuildContext, crate: CandidateCrate, name: string): Fix | undefined {
  const rust = rustDefinition(context, crate, name);
  const label = rust?.label ?? cDefinition(context, crate, name);
  const also = rust && rust.definition.symbol === undefined ? ", and mark the definition `#[unsafe(no_mangle)]`" : "";
  return label && { label, hint: notLinkedHint(crate.owner) + also };
}

export function notLinkedHint({ name }: Package): string {
  return `the crate \`${name}\` defines it but is not linked: add \`link = ["${name}"]\` to the crate that needs it`;
}

export function rustDefinition(
  { host }: BuildContext,
  crate: Pick<CandidateCrate, "owner" | "rustSources">,
  name: string,
): { definition: Definition; label: Label } | undefined {
  for (const file of crate.rustSources) {
    const text = host.files.read(file)?.toString() ?? "";
    const definitions = text.includes(name) ? scanItems(text).definitions : [];
    const definition =
      definitions.find((item) => item.symbol === name) ?? definitions.find((item) => item.name === name);
    const position = definition && locate(host.files, [file], { kind: "definition", name: definition.name });
    if (definition && position) return { definition, label: { position, text: `\`${crate.owner.name}\` has it here` } };
  }
  return undefined;
}

function cDefinition({ host }: BuildContext, crate: CandidateCrate, name: string): Label | undefined {
  const position = crate.cSources.map(({ file }) => cPosition(host.files, file, name, true)).find(Boolean);
  return position && { position, text: `\`${crate.owner.name}\` has it here` };
}
