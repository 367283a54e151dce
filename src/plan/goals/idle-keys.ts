// Warns of what a manifest says to no effect.

import { lazy, unique } from "../../base/collections.js";
import { warn } from "../../base/host.js";
import { displayPath, isInside } from "../../base/paths.js";
import { didYouMean } from "../../base/suggest.js";
import {
  carriesSources,
  flaggedFiles,
  mayMakeSources,
  type NativeSource,
  placedPath,
} from "../../compile/c/sources.js";
import { isLocal } from "../../compile/crate.js";
import { matchingFiles } from "../../compile/matching-files.js";
import { requestFromFlag } from "../../link/library-request.js";
import { parseLinkLine } from "../../link/link-line.js";
import { installOf } from "../../manifest/crate/install.js";
import type { CrateSettings, CrateType, Located, Package } from "../../manifest/model.js";
import { libraryOf } from "../../manifest/targets.js";
import type { Unit } from "../../resolve/unit.js";
import { libraryNames, rulesFor } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import { filterAsync, gather } from "../core/rule.js";
import { packageSourcesOf } from "../native/c.js";
import { librariesOf } from "../native/libraries.js";
import { mayHave, prescanOf } from "../source/crate-items.js";
import { scriptOf } from "../source/scripts.js";

/** What a key needs in order to count. */
interface Condition {
  keys: string[];
  holds: boolean;
  /** In the warning, this follows "since `NAME`". */
  reason: string;
  hint: string;
}

/** The units must be those of a build that has succeeded. */
export async function warnOfIdleKeys(plan: Plan, units: readonly Unit[]): Promise<void> {
  const byPackage = new Map<Package, Unit>();
  for (const unit of units) {
    if (isLocal(unit.package) && carriesSources(unit) && !byPackage.has(unit.package))
      byPackage.set(unit.package, unit);
  }
  for (const unit of byPackage.values()) if (unit.settings.statedKeys.length > 0) await checkCrate(plan, unit);
  if (plan.context.workspace.native.size > 0) await checkNativeTables(plan, units);
}

function allSettings({ settings }: Package): Partial<CrateSettings>[] {
  return [settings.common, ...settings.conditional.map((table) => table.settings)];
}

/** Tells whether the package has C on any platform, with any features. */
function mayHaveC(owner: Package): boolean {
  return (
    owner.targets.some(({ native }) => native) ||
    allSettings(owner).some(({ sources, steps }) => sources?.length || steps?.some(mayMakeSources))
  );
}

async function checkCrate(plan: Plan, unit: Unit): Promise<void> {
  const { context } = plan;
  const { host } = context;
  const { settings, package: owner } = unit;
  const sources = await packageSourcesOf(plan, unit);
  // Sources that belong to one target or one condition may be missing here, and present in another build.
  const seesAllSources =
    !owner.targets.some(({ native }) => native) &&
    !owner.settings.conditional.some(({ settings }) => settings.sources ?? settings.steps);

  for (const { keys, holds, reason, hint } of await conditionsOf(plan, unit, seesAllSources ? sources : undefined)) {
    for (const { value, position } of holds ? [] : settings.statedKeys.filter((key) => keys.includes(key.value))) {
      warn(host, `\`${value}\` has no effect, since \`${owner.name}\` ${reason}`, { position, hint });
    }
  }
  if (
    unit.target.kind === "lib" &&
    settings.outputName?.startsWith("lib") &&
    rulesFor(unit.platform.triple).flavor === "elf"
  ) {
    warn(host, `the files of \`${owner.name}\` will be called \`lib${settings.outputName}\``, {
      position: settings.statedKeys.findLast(({ value }) => value === "output-name")?.position,
      hint: `write "${settings.outputName.slice(3)}", since \`lib\` is put before it`,
    });
  }
  checkInstall(plan, unit);
  const outDir = (await scriptOf(plan, unit))?.outDir;
  for (const { value, position } of settings.statedFolders) {
    if (host.files.isFolder(placedPath(unit, value, outDir))) continue;
    const hint = host.files.isFile(value) ? "name the folder that holds the header" : `paths start at ${owner.folder}`;
    warn(host, `there is no include folder ${displayPath(value, context.workspace.root)}`, { position, hint });
  }
  const optional = [...settings.sources.filter(({ value }) => value.startsWith("!")), ...settings.statedInputs];
  for (const { value, position } of optional) {
    if (matchingFiles(context, owner, [value.replace(/^!/, "")]).length > 0) continue;
    warn(host, `\`${value}\` has no effect, since it matches no file`, {
      position,
      hint: `paths start at ${owner.folder}`,
    });
  }
  for (const { pattern } of mayHaveC(owner) ? settings.fileFlags : []) {
    const files = flaggedFiles(context, unit, pattern.value, outDir);
    if (files.some((file) => !seesAllSources || sources.some((source) => source.file === file))) continue;
    warn(host, `\`${pattern.value}\` in \`file-flags\` matches none of the crate's sources`, {
      position: pattern.position,
      hint: "write it as in `sources`, from the crate's folder; `**/` stands for any folders",
    });
  }
}

function checkInstall({ context: { host } }: Plan, { settings, package: owner }: Unit): void {
  const { soname, fileName, pkgConfig, cmake, headerFolder, requires, requiresPrivate, files } = installOf(settings);
  const warnOf = (keys: Record<string, Located<unknown> | undefined>, reason: string, hint: string): void => {
    for (const [key, stated] of Object.entries(keys)) {
      if (stated) warn(host, `\`${key}\` has no effect, since ${reason}`, { position: stated.position, hint });
    }
  };
  const makes = (...types: CrateType[]): boolean =>
    "capi" in owner.features ||
    owner.targets.some(
      ({ kind, crateTypes }) =>
        ["lib", "bin", "example"].includes(kind) && crateTypes.some((type) => types.includes(type)),
    );
  const names = { "install.soname": soname, "install.file-name": fileName };
  const modules = { "install.requires": requires[0], "install.requires-private": requiresPrivate[0] };
  if (!makes("cdylib", "dylib"))
    warnOf(names, `\`${owner.name}\` makes no shared library`, 'add "cdylib" to its `type`');
  else if (settings.linkArgs.some((argument) => argument.includes("-soname"))) {
    warnOf({ "install.soname": soname }, "`link-args` sets the soname", "take it out of `link-args`");
  } else if (soname) {
    const soversion = settings.statedKeys.findLast(({ value }) => value === "soversion");
    warnOf({ soversion }, "`install.soname` gives the whole name", "remove it");
  }
  if (!makes("cdylib", "staticlib")) {
    const all = {
      "install.pkg-config": pkgConfig,
      "install.cmake": cmake,
      "install.header-folder": headerFolder,
      ...modules,
    };
    warnOf(all, `\`${owner.name}\` makes no library for C`, 'give it the `type` "staticlib" or "cdylib"');
  } else if (pkgConfig?.value === false) warnOf(modules, "no `.pc` file is written", "remove it");
  if (!makes("cdylib", "staticlib", "bin")) {
    const hint = "move it to the program or the library for C that this crate is linked into";
    warnOf({ "install.files": files[0]?.patterns[0] }, `\`${owner.name}\` is not installed`, hint);
  }
}

async function conditionsOf(plan: Plan, unit: Unit, sources: NativeSource[] | undefined): Promise<Condition[]> {
  const owner = unit.package;
  const hasAny = (...types: CrateType[]): boolean =>
    owner.targets.some(
      ({ kind, crateTypes }) => kind !== "build-script" && crateTypes.some((type) => types.includes(type)),
    );
  const library = libraryOf(owner);
  // `rabi install` makes both kinds of library of a package for cargo-c.
  const isLibrary = (...types: CrateType[]): boolean =>
    "capi" in owner.features || (library?.crateTypes.some((type) => types.includes(type)) ?? false);
  const hasC = mayHaveC(owner);
  const hasRust = owner.targets.some(({ kind, root }) => root !== undefined && kind !== "build-script");
  // Probes are compiled with the crate's flags, and the boundary check reads a library's headers with them.
  const readsHeaders =
    allSettings(owner).some(
      ({ configHeaders, headers, bindings }) => configHeaders?.length || headers?.length || bindings,
    ) ||
    ((await mayHave(plan, unit, "externBlock")) &&
      (unit.platform.native.size > 0 || (await librariesOf(plan, unit)).some(({ crate }) => !crate)));
  const has = (dialect: string): boolean => sources?.some((source) => source.dialect === dialect) ?? hasC;
  const addSources = "list them in `sources`, or move the key to the crate that has them";
  const inLanguage = (key: string, dialect: string, name: string, alsoProbes: boolean): Condition => ({
    keys: [key],
    holds: has(dialect) || alsoProbes,
    reason: `has no ${name} sources`,
    hint: addSources,
  });
  return [
    {
      keys: ["defines", "cflags", "private-include"],
      holds: hasC || readsHeaders,
      reason: "has no C sources",
      hint: addSources,
    },
    { keys: ["file-flags", "whole-archive"], holds: hasC, reason: "has no C sources", hint: addSources },
    {
      keys: ["whole-archive"],
      holds: !hasC || library !== undefined || owner.targets.some(({ kind }) => kind === "test" || kind === "example"),
      reason: "has no library, and a program keeps all its own objects",
      hint: "move it to the crate whose objects are dropped",
    },
    inLanguage("conlyflags", "c", "C", readsHeaders),
    inLanguage(
      "cxxflags",
      "c++",
      "C++",
      unit.settings.configHeaders.some(({ language }) => language === "c++"),
    ),
    inLanguage("nasmflags", "nasm", "`.asm`", false),
    {
      keys: ["include", "public-defines"],
      holds: hasC || readsHeaders || library !== undefined,
      reason: "has no C sources, and no library for others to depend on",
      hint: addSources,
    },
    {
      keys: ["headers"],
      holds: library !== undefined || unit.settings.export.some(({ value }) => value === "headers"),
      reason: "has no library",
      hint: "move it to the library's crate",
    },
    {
      keys: ["export"],
      holds: hasAny("bin", "cdylib", "staticlib") || isLibrary("cdylib"),
      reason: "links no program and no library for C",
      hint: "move it to the `bin`, `cdylib` or `staticlib` that this crate is linked into",
    },
    {
      keys: ["min-glibc"],
      holds: hasAny("bin", "cdylib", "dylib") || isLibrary("cdylib"),
      reason: "links no program and no shared library",
      hint: "move it to the `bin` or `cdylib` that this crate is linked into",
    },
    {
      keys: ["version-script", "soversion"],
      holds: hasAny("cdylib") || isLibrary("cdylib"),
      reason: "makes no shared library",
      hint: 'add "cdylib" to its `type`',
    },
    {
      keys: ["output-name"],
      holds:
        isLibrary("cdylib", "staticlib", "dylib") ||
        owner.targets.some(({ kind, name }) => kind === "bin" && name === owner.name),
      reason: "makes no library for C, and no program of its own name",
      hint: 'give it the `type` "staticlib", "cdylib" or "bin"; a `[[bin]]` has its `name`',
    },
    {
      keys: ["runtime"],
      holds: hasAny("bin", "cdylib", "staticlib") || isLibrary("cdylib"),
      reason: "links nothing by itself",
      hint: "move it to the program or the library for C that this crate is linked into",
    },
    {
      keys: ["bindings"],
      holds: hasRust,
      reason: "has no Rust",
      hint: "add src/lib.rs, and include `bindings.rs` there",
    },
    {
      keys: ["inputs"],
      holds: hasRust,
      reason: "has no Rust",
      hint: "what a C compile reads is seen; a step has `inputs` of its own",
    },
  ];
}

/** A table is used if any crate names its library, on this platform or another. Only a build of all members can tell. */
async function checkNativeTables(plan: Plan, units: readonly Unit[]): Promise<void> {
  const { host, workspace, layout } = plan.context;
  for (const [name, { common }] of workspace.native) {
    for (const folder of [...common.search, ...common.include].filter(
      (one) => !isInside(one, layout.target) && !host.files.isFolder(one) && isInside(one, workspace.root),
    )) {
      warn(host, `there is no folder ${displayPath(folder, workspace.root)} for \`[native.${name}]\``, {
        position: common.position,
        hint: `paths start at ${common.folder}`,
      });
    }
  }
  const built = new Set(units.map((unit) => unit.package));
  if (!workspace.members.every((member) => built.has(member))) return;
  const local = units.filter((unit) => isLocal(unit.package));
  const scripts = await Promise.all(units.map((unit) => scriptOf(plan, unit)));
  const linkArgs = [...built].flatMap(allSettings).flatMap((settings) => settings.linkArgs ?? []);
  const asked = [
    ...scripts.flatMap((script) => script?.directives.libraries.map(requestFromFlag) ?? []),
    ...parseLinkLine(linkArgs, workspace.root).flatMap((item) => (item.kind === "library" ? [item.request] : [])),
    ...(await gather(local, (unit) => librariesOf(plan, unit))).map(({ request }) => request),
  ].flatMap(({ name }) => [name, ...libraryNames(name)]);
  // Such a crate may load any library, and the boundary check reads the tables for it.
  if ((await filterAsync(local, (unit) => mayHave(plan, unit, "loader"))).length > 0) return;
  const hasC = local.some((unit) => mayHaveC(unit.package) || unit.settings.bindings);
  const texts = lazy(async () => unique(await gather(units, async (unit) => (await prescanOf(plan, unit)).files)));
  for (const [name, { common }] of workspace.native) {
    if (asked.includes(name) || (hasC && (common.include.length > 0 || common.build))) continue;
    // A `#[link]` or a line of a build script may be for another platform, or lie in a downloaded crate.
    const spelled = new RegExp(
      `(name\\s*=\\s*"(lib)?|link-lib=([\\w:+,-]+=)?)${name.replace(/[^\w]/g, "\\$&")}["\\\\.:]`,
    );
    if ((await texts()).some((file) => spelled.test(plan.prescanner.text(file)))) continue;
    warn(host, `\`[native.${name}]\` has no effect, since no crate links \`${name}\``, {
      position: common.position,
      hint:
        didYouMean(name, asked) ??
        `ask for it with \`#[link(name = "${name}")]\`, or with \`link-args = ["-l${name}"]\` in a crate`,
    });
  }
}
