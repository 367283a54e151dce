// Checks that a linked file needs no newer glibc than it must run with, and no glibc at all if its target has another C library.

import { readFileSync } from "node:fs";
import path from "node:path";
import { addTo, memoize, reachable, unique } from "../../base/collections.js";
import { type Label, RabiError } from "../../base/diagnostic.js";
import { statOf } from "../../base/files/stamp.js";
import { displayPath, isInside } from "../../base/paths.js";
import { quotedList } from "../../base/text.js";
import { isElf } from "../../binary/elf.js";
import { neededVersions, readSharedObject } from "../../binary/elf-dynamic.js";
import { neededLibraries } from "../../binary/elf-linking.js";
import { hasType, unitLabel } from "../../compile/crate.js";
import type { Action } from "../../engine/action.js";
import { missingLibraryError } from "../../link/errors/missing-library.js";
import type { LinkRequest } from "../../link/link-action.js";
import type { AssembledLink } from "../../link/link-inputs.js";
import type { Unit } from "../../resolve/unit.js";
import { cfgValue } from "../../toolchain/cfg.js";
import { isNewerRelease, joinTargetName, releaseOfVersion } from "../../toolchain/libc/glibc.js";
import { gnuTriple } from "../../toolchain/target.js";
import type { Plan } from "../core/plan.js";
import { linkRequestsOf } from "./link-requests.js";
import { usersOf } from "./symbol-users.js";

export type Link = Pick<AssembledLink, "args" | "inputs" | "found">;

/** The oldest glibc that a file must run with. `label` points at the `min-glibc` that says so, if one does. */
interface Floor {
  release: string;
  label?: Label;
}

/** Maps each symbol to the release of glibc that added it. */
type Releases = Map<string, string>;

const MOST_SYMBOLS = 6;
const SHARED_LIBRARY = /\.so(\.\d+)*$/;
/** This stands for a link that rustc runs, whose inputs rabi does not see. */
export const NO_LINK: Link = { args: [], inputs: [], found: [] };

function environmentOf({ platform }: Unit): string | undefined {
  return cfgValue(platform, "target_os") === "linux" ? cfgValue(platform, "target_env") : undefined;
}

/** `min-glibc` is about what is shipped, so it leaves tests, examples and parts of the build alone. */
function floorOf(unit: Unit): Floor | undefined {
  if (environmentOf(unit) !== "gnu") return undefined;
  const isShipped = !unit.test && !unit.forHost && (unit.target.kind === "lib" || unit.target.kind === "bin");
  const [stated, { glibc }] = [isShipped ? unit.settings.minGlibc : undefined, unit.platform];
  if (stated && (!glibc || isNewerRelease(glibc, stated.value)))
    return { release: stated.value, label: { position: stated.position } };
  return glibc ? { release: glibc } : undefined;
}

function shunsGlibc(unit: Unit): boolean {
  return (environmentOf(unit) ?? "gnu") !== "gnu";
}

/** The check is part of the action, so a refused file is never cached and an accepted one is not read again. */
export function withCLibraryCheck(
  plan: Plan,
  { unit, output, link, linker }: LinkRequest,
  action: Action<string>,
): Action<string> {
  // This machine's gcc would go on to search its own folders, and take a library that was built for glibc.
  if (linker.library?.isOverHostsGcc && link.missing.length > 0)
    throw new RabiError(link.missing.map((missing) => missingLibraryError(plan.context, unit, missing)));
  const floor = floorOf(unit);
  if (!floor && !shunsGlibc(unit)) return action;
  return {
    ...action,
    keyInputs: { ...action.keyInputs, "the oldest glibc": floor?.release ?? "none" },
    parseResult: async (result, started, paths) => {
      const parsed = await action.parseResult(result, started, paths);
      await checkCLibrary(plan, unit, output, link);
      return parsed;
    },
  };
}

export async function checkCLibrary(plan: Plan, unit: Unit, output: string, link: Link): Promise<void> {
  if (shunsGlibc(unit)) return refuseGlibc(unit, readFileSync(output));
  const floor = floorOf(unit);
  if (!floor) return;
  const bytes = readFileSync(output);
  const libraries = link.inputs.filter((file) => SHARED_LIBRARY.test(file));
  const own = new Map([...newerNeeds(bytes, floor), ...unresolvedNeeds(plan, unit, bytes, libraries, floor)]);
  if (own.size > 0) throw await tooNew(plan, unit, link, floor, own, []);
}

/**
 * Checks the shared libraries that come to be loaded with `unit`, directly or through others. `built` are the workspace's.
 * This is no part of the link, since a library further down can change without causing one.
 */
export async function checkLoadedLibraries(
  plan: Plan,
  unit: Unit,
  built: readonly { unit: Unit; file: string }[],
): Promise<void> {
  const floor = floorOf(unit);
  if (!floor) return;
  const { host, layout, tools } = plan.context;
  const { libraryFolders } = await tools(unit.platform).linker();
  const linked = [{ unit }, ...built].flatMap((one) => {
    const { inputs, found } = linkRequestsOf(plan.graph).get(one.unit)?.link ?? NO_LINK;
    // The system's libraries are not shipped, and each system has its own.
    const isSystems = (file: string): boolean =>
      libraryFolders.includes(path.dirname(file)) || found.some((library) => library.system && library.file === file);
    return inputs.filter((file) => SHARED_LIBRARY.test(file) && !isSystems(file));
  });
  // What the build writes is no input of the build, so it is not read through the host's view.
  const read = memoize((file: string) =>
    isInside(file, layout.target) ? statOf(file) && readFileSync(file) : host.files.read(file),
  );
  const neededNearby = (file: string): string[] =>
    neededLibraries(read(file) ?? Buffer.alloc(0)).map((name) => path.join(path.dirname(file), name));
  const loaded = reachable([...built.map(({ file }) => file), ...linked], neededNearby)
    .map((file): [string, Releases] => [file, newerNeeds(read(file) ?? Buffer.alloc(0), floor)])
    .filter(([, needs]) => needs.size > 0);
  if (loaded.length > 0) throw await tooNew(plan, unit, NO_LINK, floor, new Map(), loaded);
}

function refuseGlibc(unit: Unit, bytes: Buffer): void {
  if (!neededLibraries(bytes).includes("libc.so.6")) return;
  const message = `${unitLabel("", unit).subject} was linked against glibc, but ${unit.platform.triple} has ${environmentOf(unit)}`;
  throw new RabiError(message, {
    hint: "check the `linker` setting, and any `-L` or `rustc-link-search` that names a folder of this machine's libraries",
  });
}

function newerNeeds(bytes: Buffer, floor: Floor): Releases {
  return new Map(
    neededVersions(bytes).flatMap(({ version, symbols }) => {
      const release = releaseOfVersion(version);
      if (!release || !isNewerRelease(release, floor.release)) return [];
      return (symbols.length > 0 ? symbols : [version]).map((symbol) => [symbol, release] as const);
    }),
  );
}

/** A shared library may leave a symbol undefined, so one that the older glibc lacks would fail only as it is loaded. */
function unresolvedNeeds(plan: Plan, unit: Unit, bytes: Buffer, libraries: string[], floor: Floor): Releases {
  const imports = unit.platform.glibc && !hasType(unit, "bin") ? readSharedObject(bytes)?.unversionedImports : [];
  if (!imports?.length) return new Map();
  const supplied = new Set(libraries.flatMap((file) => exportsOf(readFileSync(file))).map(({ name }) => name));
  return addedAfter(
    plan,
    floor,
    imports.filter((name) => !supplied.has(name)),
  );
}

function exportsOf(bytes: Buffer | undefined): { name: string; version: string }[] {
  return (bytes && isElf(bytes) && readSharedObject(bytes)?.symbols) || [];
}

/** Gives those of `symbols` that came after the floor, as far as this machine's own glibc can tell. */
function addedAfter({ context: { host, rust } }: Plan, floor: Floor, symbols: readonly string[]): Releases {
  const folders = [`/lib/${gnuTriple(rust.hostTriple)}`, "/lib64", "/usr/lib"];
  const folder = folders.find((one) => host.files.isFile(path.join(one, "libc.so.6")));
  const known = ["libc.so.6", "libm.so.6"].flatMap((name) =>
    folder ? exportsOf(host.files.read(path.join(folder, name))) : [],
  );
  const first: Releases = new Map();
  for (const { name, version } of known.filter((symbol) => symbols.includes(symbol.name))) {
    const [release, earlier] = [releaseOfVersion(version.replace(/^@+/, "")), first.get(name)];
    if (release && (!earlier || isNewerRelease(earlier, release))) first.set(name, release);
  }
  return new Map([...first].filter(([, release]) => isNewerRelease(release, floor.release)));
}

/** Gives the error for a link that lacks `symbols`, if all of them came after the target's release of glibc. */
export async function missingFromGlibc(
  plan: Plan,
  unit: Unit,
  link: Link,
  floor: Floor,
  symbols: readonly string[],
): Promise<Error | undefined> {
  const newer = addedAfter(plan, floor, symbols);
  return newer.size === symbols.length ? tooNew(plan, unit, link, floor, newer, []) : undefined;
}

async function tooNew(
  plan: Plan,
  unit: Unit,
  link: Link,
  floor: Floor,
  own: Releases,
  loaded: [file: string, needs: Releases][],
): Promise<RabiError> {
  const { workspace, layout } = plan.context;
  const users = await usersOf(plan, unit, link, new Set(own.keys()));
  const byUser = new Map<string, [string, string][]>();
  for (const { symbol, name } of users) addTo(byUser, name, [symbol, own.get(symbol) ?? ""]);
  // The start files are the only inputs that rabi does not see.
  for (const need of [...own].filter(([symbol]) => !users.some((user) => user.symbol === symbol)))
    addTo(byUser, releaseOfVersion(need[0]) ? "the linker's output" : "the C library's start-up code", need);
  for (const [file, needs] of loaded) {
    const name = isInside(file, layout.target) ? path.basename(file) : displayPath(file, workspace.root);
    byUser.set(`${name}, which it loads,`, [...needs]);
  }
  const newest = [...byUser.values()]
    .flat()
    .reduce((most, [, release]) => (isNewerRelease(release, most) ? release : most), "");
  const target = joinTargetName({ triple: unit.platform.triple, glibc: floor.release });
  const limit = floor.label ? `\`min-glibc\` is ${floor.release}` : `it is built for glibc ${floor.release}`;
  return new RabiError(`${unitLabel("", unit).subject} needs glibc ${newest}, but ${limit}`, {
    labels: [
      ...(floor.label ? [floor.label] : []),
      ...users
        .flatMap(({ symbol, position }) => (position ? { position, text: `glibc ${own.get(symbol)}` } : []))
        .slice(0, MOST_SYMBOLS),
    ],
    notes: [...byUser].map(([user, needs]) => `${user} needs ${inWords(needs)}`),
    hint: floor.label
      ? `build with \`--target ${target}\`, which links the older form of each symbol that has one; or raise \`min-glibc\``
      : "do without these symbols or look them up with `dlsym`, build prebuilt libraries for that release too, or name a later one in `--target`",
  });
}

/** Gives a text such as "`getrandom` of 2.25", with the newest release first. */
function inWords(needs: readonly [symbol: string, release: string][]): string {
  const byRelease = new Map<string, string[]>();
  for (const [symbol, release] of needs) addTo(byRelease, release, symbol);
  const groups = [...byRelease].sort(([a], [b]) => (isNewerRelease(a, b) ? -1 : 1));
  return groups
    .map(([release, all]) => {
      const symbols = unique(all).sort();
      const rest = symbols.length - MOST_SYMBOLS;
      const shown = symbols.slice(0, MOST_SYMBOLS).map((symbol) => `\`${symbol}\``);
      return `${rest > 0 ? `${shown.join(", ")} and ${rest} more` : quotedList(symbols)} of ${release}`;
    })
    .join("; ");
}
