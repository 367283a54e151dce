// Finds a package's programs, examples, tests, benches and build script, in its manifest and in the usual places.

import path from "node:path";
import type { FileView } from "../base/files/file-view.js";
import { CARGO_REFUSES } from "../base/host.js";
import { didYouMean } from "../base/suggest.js";
import { sourceKindOf } from "./crate/source-kinds.js";
import { RUN_KEYS, readRunSettings, readTestCommand } from "./crate/test-settings.js";
import { globOf } from "./crate/values.js";
import type { CrateType, Target, TargetKind } from "./model.js";
import { unlessRefused } from "./refusal.js";
import {
  AUTO_KEYS,
  configureTarget,
  isTestSettings,
  newTarget,
  OUTPUT_FOLDERS,
  PROGRAM_FOLDERS,
  PROGRAM_KINDS,
  type ProgramKind,
} from "./targets.js";
import type { TomlValue } from "./toml/value.js";

/** What finding a package's targets needs to know of it. */
export interface TargetSearch {
  files: FileView;
  folder: string;
  edition: string;
  /** Holds `build` and the `auto*` switches. */
  switches: TomlValue;
  /** Holds `[[bin]]` and the like. */
  tables: TomlValue;
  /** Whether those tables are rabi's own, which cargo does not read. */
  takesRabiKeys: boolean;
  /** The types of the package's library. */
  libraryTypes: readonly CrateType[];
  /** Whether a file in a conventional place belongs to this package. */
  owns(file: string): boolean;
}

export function buildScriptTargets(search: TargetSearch): Target[] {
  const { files, folder, edition } = search;
  const build = search.switches.get("build");
  if (build?.data === false) return [];
  const root = build && build.data !== true ? build.path(folder) : path.join(folder, "build.rs");
  if (!build && !(search.owns(root) && files.isFile(root))) return [];
  if (build && !files.isFile(root)) missingFile(files, build, root);
  return [newTarget("build-script", `build-script-${path.parse(root).name}`, root, edition)];
}

export function missingFile(files: FileView, origin: TomlValue, file: string): never {
  const neighbours = files.list(path.dirname(file)).map((entry) => entry.name);
  return origin.fail(`there is no file ${file}`, {
    hint: didYouMean(path.basename(file), neighbours) ?? `create it, or correct \`${origin.key}\``,
  });
}

/** The declared and the discovered programs, examples, tests and benches. `main` is the package's own program. */
export function programTargets(search: TargetSearch, main: Target | undefined): Target[] {
  return PROGRAM_KINDS.flatMap((kind) => {
    const found = [...(kind === "bin" && main ? [main] : []), ...discover(search, kind)];
    const tables = search.tables.get(kind)?.items() ?? [];
    const declared = tables.flatMap((table) => declaredTarget(search, kind, table, found) ?? []);
    const automatic =
      search.switches.get(AUTO_KEYS[kind])?.boolean() ?? (search.edition !== "2015" || !search.tables.get(kind));
    const isNew = (target: Target): boolean =>
      !declared.some(({ name, root }) => name === target.name || root === target.root);
    const targets = [...declared, ...(automatic ? found.filter(isNew) : [])];
    checkNames(targets, tables[0] ?? search.switches);
    return targets.sort((a, b) => (a.name < b.name ? -1 : 1));
  });
}

function discover({ files, folder, edition, owns }: TargetSearch, kind: ProgramKind): Target[] {
  const parent = path.join(folder, PROGRAM_FOLDERS[kind]);
  if (!files.isFolder(parent)) return [];
  return files.list(parent).flatMap(({ name }) => {
    const single = name.endsWith(".rs");
    const root = single ? path.join(parent, name) : path.join(parent, name, "main.rs");
    if (name.startsWith(".") || !owns(root) || !files.isFile(root)) return [];
    return [newTarget(kind, single ? name.slice(0, -3) : name, root, edition)];
  });
}

function declaredTarget(
  search: TargetSearch,
  kind: ProgramKind,
  table: TomlValue,
  found: Target[],
): Target | undefined {
  const { files, folder, edition } = search;
  const nameValue = table.require("name");
  const name = nameValue.string();
  if (!/^[^/\\\p{Cc}]+$/u.test(name) || /^\.\.?$/.test(name)) {
    nameValue.fail(`\`${name}\` cannot be the name of a file`, { hint: "a target's place goes in `path`" });
  }
  if (search.takesRabiKeys && isRun(kind) && table.get("run"))
    return nativeTarget(search, newTarget(kind, name, undefined, edition), table);
  const oldPlaces = kind === "bin" && edition === "2015" ? ["src/main.rs", `src/${name}.rs`, "src/bin/main.rs"] : [];
  const root =
    table.get("path")?.path(folder) ??
    found.find((target) => target.name === name)?.root ??
    oldPlaces.map((place) => path.join(folder, place)).find((file) => files.isFile(file));
  if (root && sourceKindOf(root)) return nativeTarget(search, newTarget(kind, name, undefined, edition), table);
  if (kind === "bin" && !table.get("path") && root === path.join(folder, `src/${name}.rs`)) {
    if (!table.source.strict && (search.tables.get("lib") || files.isFile(path.join(folder, "src/lib.rs"))))
      nameValue.warn(`${CARGO_REFUSES} beside a library, src/${name}.rs is not taken for a program`, "give its `path`");
  }
  if (root) {
    const plain = newTarget(kind, name, root, edition);
    if (search.takesRabiKeys && isRun(kind))
      return { ...configureTarget(plain, table, RUN_KEYS), running: readRunSettings(table, folder) };
    const configured = (): Target => configureTarget(plain, table);
    // cargo leaves an example's crate type to rustc, so a wrong one stops no other target.
    return kind === "example" && !table.source.strict ? unlessRefused(table.source.warn, configured) : configured();
  }
  const message = `cannot find the ${kind} \`${name}\` at ${PROGRAM_FOLDERS[kind]}/${name}.rs or ${PROGRAM_FOLDERS[kind]}/${name}/main.rs`;
  const names = found.map((target) => target.name);
  const hint = didYouMean(name, names) ?? "create the file, or give its `path`";
  // Packages are often passed on without their tests and examples.
  if (kind === "bin" || table.source.strict) nameValue.fail(message, { hint });
  nameValue.warn(`${CARGO_REFUSES} ${message}`, hint);
  if (kind === "example") return undefined;
  return { ...configureTarget(newTarget(kind, name, undefined, edition), table), absent: nameValue.position };
}

function isRun(kind: TargetKind): boolean {
  return kind === "test" || kind === "bench";
}

const SOURCE_KEYS = ["path", "sources", "link"];

/** A program, test, example or bench whose `path` is in C or C++, or a test or bench with `run`. */
function nativeTarget(search: TargetSearch, target: Target, table: TomlValue): Target {
  const { kind } = target;
  const runKeys = isRun(kind) ? ["run", "args", kind, ...RUN_KEYS] : [];
  table.checkKeys(["name", ...SOURCE_KEYS, "required-features", ...runKeys]);
  const run = isRun(kind) ? table.get("run") : undefined;
  const clash = run && table.get(...SOURCE_KEYS);
  clash?.failAtKey(`a ${kind} with \`run\` has no program of its own, so it takes no \`${clash.key}\``, {
    hint: "make that program a `bin` of the crate, and name it in `run` as `{bin:NAME}`",
  });
  const files = run ? [] : [table.require("path"), ...(table.get("sources")?.items() ?? [])];
  return {
    ...target,
    requiredFeatures: table.get("required-features")?.strings() ?? [],
    test: target.test && (table.get("test")?.boolean() ?? true),
    bench: target.bench && (table.get("bench")?.boolean() ?? true),
    harness: false,
    native: {
      sources: files.map((item) => item.located(globOf(item))),
      args: table.get("args")?.strings() ?? [],
      ...(run && { run: readTestCommand(run) }),
      ...(linksShared(search, table.get("link")) && { linksShared: true }),
    },
    ...(isRun(kind) && { running: readRunSettings(table, search.folder) }),
  };
}

function linksShared({ libraryTypes }: TargetSearch, link: TomlValue | undefined): boolean {
  if (link?.isList) link.expected('"shared" or "static"', "other crates are linked by the crate's own `link`");
  if (link?.oneOf(["shared", "static"]) !== "shared") return false;
  if (libraryTypes.includes("cdylib")) return true;
  return link.fail("this crate makes no shared library to link", { hint: 'add "cdylib" to the types of its library' });
}

/** Reads the targets in C under `[package.metadata.rabi]`, where cargo does not take them for Rust. */
export function nativeTargets(search: TargetSearch, others: readonly Target[]): Target[] {
  return PROGRAM_KINDS.flatMap((kind) => {
    const list = search.tables.get(kind);
    const tables = list && !isTestSettings(list) ? list.items() : [];
    const targets = tables.flatMap((table) => {
      const main = isRun(kind) && table.get("run") ? undefined : table.require("path");
      if (main && !sourceKindOf(main.slashed()))
        main.fail("this is no C or C++ source", { hint: `one in Rust goes in \`[[${kind}]]\`` });
      return declaredTarget(search, kind, table, []) ?? [];
    });
    if (tables[0]) checkNames([...others.filter((other) => other.kind === kind), ...targets], tables[0]);
    return targets;
  });
}

function checkNames(targets: Target[], origin: TomlValue): void {
  const seen = new Map<string, Target>();
  for (const target of targets) {
    const twin = seen.get(target.name);
    if (twin) {
      origin.failAtKey(`there is more than one ${target.kind} named \`${target.name}\``, {
        notes: [
          `they are ${[twin, target].map(({ root, native }) => root ?? native?.sources[0]?.value ?? "a command").join(" and ")}`,
        ],
        hint: "rename one of them",
      });
    }
    if (target.kind === "bin" && OUTPUT_FOLDERS.includes(target.name)) {
      origin.failAtKey(`a program cannot be named \`${target.name}\``, {
        hint: "a folder beside the built programs has that name; choose another",
      });
    }
    seen.set(target.name, target);
  }
}
