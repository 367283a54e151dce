// What the link of a shared library, or of a program with plug-ins, is told of its name and its exports.

import { readFileSync } from "node:fs";
import path from "node:path";
import { unique } from "../../base/collections.js";
import { displayPath } from "../../base/paths.js";
import { memberBytes, readArchive } from "../../binary/archive.js";
import { coffVariables } from "../../binary/coff.js";
import { withoutVersion } from "../../binary/symbols.js";
import { hasType } from "../../compile/crate.js";
import { dialectOf } from "../../link/dialect.js";
import { exportList, exportsOnLine, readExportList } from "../../link/export-list.js";
import { dynamicList, globalPatterns, versionScript } from "../../link/version-script.js";
import type { Unit } from "../../resolve/unit.js";
import { symbolPrefix } from "../../toolchain/platform-rules.js";
import type { LinkStyle } from "../../toolchain/target.js";
import type { Plan } from "../core/plan.js";
import { importLibraryOf } from "../core/shared-libraries.js";
import { installNameOf } from "./apple.js";
import { cSymbolsIn, exportsOf } from "./exports.js";
import type { Gathered } from "./link-inputs.js";
import { exportsToPlugins, programExports } from "./program-exports.js";
import { completedScript, writtenScriptOf } from "./version-scripts.js";

export interface InterfaceOptions {
  args: string[];
  files: Record<string, string>;
  byProducts: string[];
  /** The Rust symbols that are to be hidden, though rustc's line may ask for their export. */
  withheld?: ReadonlySet<string>;
  /** Rewrites the linker's output to name the user's version script, and not the one that rabi made from it. */
  inUsersTerms(text: string): string;
}

const NO_OPTIONS: InterfaceOptions = { args: [], files: {}, byProducts: [], inUsersTerms: (text) => text };

export interface SharedLink {
  output: string;
  /** rustc's list of exports. */
  rustExports: string | undefined;
  /** The line so far. */
  args: readonly string[];
  /** All the archives that are linked. */
  archives: readonly string[];
}

export async function interfaceOptions(
  plan: Plan,
  inputs: Gathered,
  link: SharedLink,
): Promise<InterfaceOptions | undefined> {
  if (hasType(inputs.unit, "cdylib")) return cdylibOptions(plan, inputs, link);
  if (hasType(inputs.unit, "dylib"))
    return link.rustExports ? dylibInterface(plan, inputs, link, link.rustExports) : undefined;
  return exportsToPlugins(inputs.unit) ? programOptions(plan, inputs, link) : undefined;
}

/** A dylib's generic and inline functions are compiled into its users, and call its C from there. */
function dylibInterface(
  plan: Plan,
  { unit, arguments: given }: Gathered,
  link: SharedLink,
  rustExports: string,
): InterfaceOptions {
  const { option } = dialectOf("elf");
  const list = plan.context.layout.work(unit, "exports.map");
  const names = unique([...globalPatterns(readFileSync(rustExports, "utf8")), ...cSymbolsIn(plan, link.archives)]);
  const soname = given.some((argument) => argument.includes("-soname"))
    ? []
    : option("-soname", path.basename(link.output));
  return {
    ...NO_OPTIONS,
    args: [...soname, ...option(`--version-script=${list}`)],
    files: { [list]: versionScript(names) },
  };
}

async function programOptions(plan: Plan, inputs: Gathered, link: SharedLink): Promise<InterfaceOptions> {
  const { layout } = plan.context;
  const { unit } = inputs;
  const { style } = plan.context.tools(unit.platform);
  const { option, require } = dialectOf(style);
  const prefix = symbolPrefix(unit.platform.triple);
  const names = await programExports(plan, inputs, link.archives);
  if (names.length === 0) return NO_OPTIONS;
  const importLibrary = programImportLibrary(plan, unit, link.output);
  const variables = new Set(importLibrary ? link.archives.flatMap((archive) => variablesIn(plan, archive)) : []);
  const list = layout.work(unit, importLibrary ? "exports.def" : "exports.map");
  const options: Record<LinkStyle, string[]> = {
    elf: option(`--dynamic-list=${list}`),
    "elf-direct": option(`--dynamic-list=${list}`),
    darwin: option("-exported_symbols_list", list),
    mingw: [list, ...option(`--out-implib=${importLibrary}`)],
    msvc: [`/DEF:${list}`, `/IMPLIB:${importLibrary}`],
    wasm: names.map((symbol) => `--export=${symbol}`),
  };
  const exports = names.map((name) => ({ name, data: variables.has(prefix + name) }));
  return {
    ...NO_OPTIONS,
    args: [...options[style], ...names.flatMap((symbol) => require(prefix + symbol))],
    files: { [list]: style.startsWith("elf") ? dynamicList(names) : exportList(style, exports) },
    byProducts: importLibrary ? [importLibrary] : [],
  };
}

/** On Windows a plug-in is linked against this, to reach what the program exports. */
function programImportLibrary(plan: Plan, unit: Unit, program: string): string | undefined {
  const { style } = plan.context.tools(unit.platform);
  return style === "msvc" ? `${program}.lib` : style === "mingw" ? `${program}.a` : undefined;
}

async function cdylibOptions(plan: Plan, inputs: Gathered, link: SharedLink): Promise<InterfaceOptions> {
  const { layout, workspace } = plan.context;
  const { unit, members, addedExports } = inputs;
  const { style } = plan.context.tools(unit.platform);
  const prefix = symbolPrefix(unit.platform.triple);
  const listed = link.rustExports
    ? readExportList(style, readFileSync(link.rustExports, "utf8"))
    : exportsOnLine(style, link.args);
  const inRustObjects = new Set(listed.map(({ name }) => name));
  const chosen = await exportsOf(plan, members, [...inRustObjects, ...addedExports], link.archives);
  plan.state.sharedExports.set(unit, chosen);
  // The linker takes a symbol's version from its object, and knows it by the bare name.
  const bare = (symbols: string[]): string[] =>
    style.startsWith("elf") ? unique(symbols.map(withoutVersion)) : symbols;
  const names = bare(chosen.names);
  const written = await writtenScriptOf(plan, unit);
  const refused = new Set(chosen.refused);
  const alsoNamed = written ? chosen.defined.filter((name) => written.exports(name) && !refused.has(name)) : [];
  // A symbol with only an older version cannot be asked for by its name.
  const isDefault = (name: string): boolean => !style.startsWith("elf") || !/^[^@]+@[^@]/.test(name);
  const required = bare(unique([...chosen.names, ...alsoNamed]).filter(isDefault)).filter(
    (name) => !inRustObjects.has(name),
  );

  const importLibrary = importLibraryOf(unit, link.output);
  const variables = new Set([
    ...listed.filter(({ data }) => data).map(({ name }) => prefix + name),
    ...(importLibrary && required.length > 0 ? link.archives.flatMap((archive) => variablesIn(plan, archive)) : []),
  ]);
  const list = layout.work(unit, importLibrary ? "exports.def" : "exports.map");
  const text = written
    ? completedScript(written, chosen)
    : exportList(
        style,
        names.map((name) => ({ name, data: variables.has(prefix + name) })),
      );
  const { option, require } = dialectOf(style);
  const name = path.basename(link.output);
  const hasOwnName = inputs.arguments.some((argument) => /-soname|-install_name/.test(argument));
  const elf = [
    ...((unit.package.strictLink || unit.settings.soversion !== undefined) && !hasOwnName
      ? option("-soname", name)
      : []),
    ...option(`--version-script=${list}`),
  ];
  const options: Record<LinkStyle, string[]> = {
    elf,
    "elf-direct": elf,
    darwin: [
      ...(hasOwnName ? [] : option("-install_name", installNameOf(plan, unit, link.output))),
      ...option("-exported_symbols_list", list),
    ],
    // With nothing to export, this linker would export everything.
    mingw: [
      list,
      ...option(
        `--out-implib=${importLibrary}`,
        ...(names.length > 0 || !unit.package.strictLink ? [] : ["--exclude-all-symbols"]),
      ),
    ],
    msvc: [`/DEF:${list}`, `/IMPLIB:${importLibrary}`],
    wasm: required.map((symbol) => `--export=${symbol}`),
  };
  return {
    args: [...options[style], ...required.flatMap((symbol) => require(prefix + symbol))],
    files: { [list]: text },
    withheld: refused,
    byProducts: importLibrary ? [importLibrary] : [],
    inUsersTerms: (said) => (written ? said.split(list).join(displayPath(written.file, workspace.root)) : said),
  };
}

function variablesIn({ context: { host } }: Plan, archive: string): string[] {
  return readArchive(host.files, archive).flatMap((member) => coffVariables(memberBytes(host.files, archive, member)));
}
