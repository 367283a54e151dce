// The headers that the boundary check reads: those that a manifest names, and those that rabi finds for a library.

import path from "node:path";
import { cSource } from "../../abi/c/c-source.js";
import { includeFoldersIn } from "../../abi/c/include-flags.js";
import { isMangled } from "../../abi/c/mangled-source.js";
import type { CCompiler } from "../../abi/c/probe-unit.js";
import { asObstacles } from "../../abi/check-link.js";
import { foundHeaders } from "../../abi/find/found-headers.js";
import type { HeaderPlaces, IndexedHeader } from "../../abi/find/header-index.js";
import { indexHeaders } from "../../abi/find/header-index.js";
import { originOf, prefixesOf } from "../../abi/find/library-origin.js";
import type { Opened } from "../../abi/search.js";
import { lazy, unique } from "../../base/collections.js";
import { diagnostic } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import { ancestors, isInside } from "../../base/paths.js";
import { cInvocation } from "../../compile/c/action.js";
import { nativeTable } from "../../link/find-library.js";
import { askPkgConfig } from "../../link/pkg-config.js";
import type { NativeLibrary } from "../../manifest/native-model.js";
import type { Unit } from "../../resolve/unit.js";
import { targetVariable } from "../../toolchain/c-compiler.js";
import { cfgValue } from "../../toolchain/cfg.js";
import type { Plan } from "../core/plan.js";
import { gather } from "../core/rule.js";
import { includesOf } from "../native/c.js";
import { builtLibraryFlags } from "../source/native-headers.js";
import { scriptOf } from "../source/scripts.js";
import type { LinkedLibrary } from "./boundary-libraries.js";
import { requestsOf, scriptCompilesOf, symbolsByLibrary } from "./boundary-libraries.js";
import { compilerOf, inspectionContext, joined, shared, sharedOpening, warnOnce } from "./boundary-sources.js";

/** All that tells where a library's headers are. */
interface Surroundings {
  places: HeaderPlaces;
  /** For the C compiler. */
  flags: string[];
  isPackaged: boolean;
  /** The folders of a package's headers that other packages may share, such as `/usr/include/X11`. */
  neighbourhood: string[];
}

/** A script may have used another compiler than the build's. */
const COMPILERS_OWN = /\/lib(64)?\/(gcc|clang)/;

/**
 * An SDK may keep some headers in a folder for each system, as a JDK does. These folders have other names than Rust's
 * `target_os`.
 */
const SYSTEM_FOLDERS: Record<string, string> = { macos: "darwin", ios: "darwin", windows: "win32" };

/** Gives the folders that a crate's build script names to its dependents, or compiled with. */
async function scriptFolders(plan: Plan, unit: Unit): Promise<string[]> {
  const metadata = (await scriptOf(plan, unit))?.directives.metadata ?? [];
  const named = metadata.flatMap(([key, value]) => {
    if (key === "root") return [path.join(value, "include")];
    return /include/i.test(key) ? value.split(path.delimiter).flatMap((list) => list.split(/[;,]/)) : [];
  });
  const used = (await scriptCompilesOf(plan, unit)).flatMap(({ flags, cwd }) => includeFoldersIn(flags, cwd));
  return unique([...named.filter(Boolean).map((folder) => path.resolve(unit.package.folder, folder)), ...used]);
}

async function surroundingsOf(plan: Plan, { name, asker, file }: LinkedLibrary): Promise<Surroundings> {
  const { context } = plan;
  const { platform } = asker;
  const table = nativeTable(platform, name);
  const setting = (variable: string): string[] =>
    targetVariable(context.host, variable, platform.triple, platform.triple !== context.rust.hostTriple)?.split(
      path.delimiter,
    ) ?? [];
  const pkgConfigFolders = [...setting("PKG_CONFIG_PATH"), ...setting("PKG_CONFIG_LIBDIR")]
    .filter(Boolean)
    .map((folder) => path.resolve(context.host.cwd, folder));
  const [origin, script, scripted, system] = await Promise.all([
    originOf(inspectionContext(plan, platform), {
      name: path.basename(file).replace(/^lib|\.(a|so|dylib|tbd|lib|dll)\b.*/g, ""),
      file,
      pkgConfigFolders,
    }),
    scriptOf(plan, asker),
    scriptFolders(plan, asker),
    context.tools(platform).headerFolders("c"),
  ]);
  const module = table?.build ? undefined : (table?.pkgConfig ?? origin.pkgConfig?.file);
  const answer = module === undefined ? undefined : await askPkgConfig(context, platform, module, false);
  const cflags = answer && "cflags" in answer ? answer.cflags : [];
  const near = path.dirname(file);
  const beside = unique([...prefixesOf(file), near, path.dirname(near)].map((prefix) => path.join(prefix, "include")));
  const isShared = (folder: string): boolean => system.some((other) => isInside(other, folder));
  const isSystem = (header: string): boolean => system.some((other) => isInside(header, other));
  // A package may have a prefix of its own, as each release of LLVM has.
  const packaged = origin.packageHeaders.flatMap((header) => /^.*?\/include(?=\/)/.exec(header.file)?.[0] ?? []);
  const own = unique([...scripted, ...includeFoldersIn(cflags, context.host.cwd), ...beside, ...packaged]).filter(
    (folder) => !isShared(folder),
  );
  // A prebuilt library in the project may lie beside its header.
  const neighbours =
    isInside(file, asker.package.folder) || isInside(file, context.workspace.root)
      ? context.host.files.list(near).map((entry) => path.join(near, entry.name))
      : [];
  const read = (script?.filesRead ?? []).filter((header) => !isSystem(header) && !COMPILERS_OWN.test(header));
  const isPackaged = origin.packageHeaders.length > 0;
  const family = origin.packageHeaders.flatMap(({ file: header }) =>
    // The outermost folder that is no top of the system's headers.
    ancestors(path.dirname(header))
      .filter((folder) => isSystem(folder) && !isShared(folder))
      .slice(-1),
  );
  // A system's library that has only its versioned name was installed without its headers.
  const lacksHeaders = /^\/(usr\/)?lib.*\.so\.[\d.]+$/.test(file);
  return {
    isPackaged,
    neighbourhood: isPackaged ? unique(family) : own,
    flags: [...cflags, ...own.filter((folder) => context.host.files.isFolder(folder)).map((folder) => `-I${folder}`)],
    places: {
      files: isPackaged
        ? origin.packageHeaders.map((header) => header.file)
        : [...neighbours, ...read].filter((header) => header.endsWith(".h")),
      folders: [...(table?.include ?? []), ...(isPackaged ? [] : own)],
      sharedFolders: isPackaged || lacksHeaders ? [] : beside.filter(isShared),
    },
  };
}

/** Gives the compiler with which the C sources of `unit` would read a library's headers. */
async function headerCompiler(
  plan: Plan,
  unit: Unit,
  table: NativeLibrary | undefined,
  own: readonly string[],
): Promise<CCompiler> {
  const defines = Object.entries(table?.defines ?? {}).map(([name, value]) => `-D${name}=${value}`);
  const flags = [
    ...own,
    ...(await builtLibraryFlags(plan, unit)),
    ...defines,
    ...(table ? ["-iquote", table.folder] : []),
  ];
  const invocation = await cInvocation(plan.context, unit, "c", { includes: await includesOf(plan, unit), flags });
  const compiler = compilerOf(plan, invocation);
  const system = cfgValue(unit.platform, "target_os") ?? "";
  // Last of all, since `include/linux` may also be the kernel's, with namesakes of libc's headers.
  const parts = includeFoldersIn(compiler.args, compiler.cwd)
    .map((folder) => path.join(folder, SYSTEM_FOLDERS[system] ?? system))
    .filter((folder) => system && plan.context.host.files.isFolder(folder));
  return { ...compiler, args: [...compiler.args, ...unique(parts).flatMap((folder) => ["-idirafter", folder])] };
}

export async function foundHeadersOf(
  plan: Plan,
  library: LinkedLibrary,
  symbols: ReadonlySet<string>,
): Promise<Opened> {
  const { name, asker, file, parts, opened } = library;
  const plain = new Set([...symbols].filter((symbol) => !isMangled(symbol)));
  if (plain.size === 0) return joined([]);
  return sharedOpening(plan, asker.platform, `found ${shortDigest([file, asker.id, [...plain]])}`, async (plan) => {
    const context = inspectionContext(plan, asker.platform);
    const { places, flags, isPackaged, neighbourhood } = await surroundingsOf(plan, library);
    const exported = lazy(() => new Set(opened.sources.flatMap(({ entries }) => entries.map(({ symbol }) => symbol))));
    const indexIn = (where: HeaderPlaces): Promise<IndexedHeader[]> =>
      indexHeaders(context, { libraries: parts, symbols: exported, places: where });
    const index = await indexIn(places);
    if (index.length === 0) return joined([]);
    const compiler = await headerCompiler(plan, asker, nativeTable(asker.platform, name), flags);
    const folders = [...includeFoldersIn(compiler.args, compiler.cwd), ...compiler.systemFolders];
    const isBundled = isInside(file, plan.context.layout.target) && (await scriptCompilesOf(plan, asker)).length > 0;
    const search = { library: name, isBundled, isPackaged, index, compiler, folders, neighbourhood };
    const found = await foundHeaders(context, search, plain);
    // A sister package may have the rest, as that of GLX has for `libGL`.
    const known = new Set([
      ...index.flatMap(({ mentions }) => mentions),
      ...found.sources.flatMap(({ entries }) => entries.map(({ symbol }) => symbol)),
    ]);
    const rest = new Set([...plain].filter((symbol) => !known.has(symbol)));
    if (!isPackaged || neighbourhood.length === 0 || rest.size === 0) return found;
    const around = await indexIn({ files: [], folders: neighbourhood, sharedFolders: [] });
    const mentioned = new Set(around.flatMap(({ mentions }) => mentions.filter((symbol) => rest.has(symbol))));
    return joined([found, await foundHeaders(context, { ...search, index: around, isPackaged: false }, mentioned)]);
  });
}

/** Every table's headers count, as a library can be linked in ways that rabi does not see. Those asked for come first. */
export async function namedHeaders(
  plan: Plan,
  root: Unit,
  {
    libraries,
    users,
    symbols,
  }: { libraries: readonly LinkedLibrary[]; users: readonly Unit[]; symbols: ReadonlySet<string> },
): Promise<Opened> {
  const tables = [...root.platform.native.values()].filter(({ headers }) => headers.length > 0);
  if (tables.length === 0) return joined([]);
  const asked = await gather(users, async (unit) =>
    (await requestsOf(plan, unit, true)).map(({ name }) => ({ unit, table: nativeTable(unit.platform, name) })),
  );
  const uses = tables
    .map((table) => ({ table, asker: asked.find((one) => one.table === table)?.unit }))
    .sort((a, b) => Number(!a.asker) - Number(!b.asker));
  const all = uses.map(async ({ table, asker }) => {
    const library = libraries.find(({ name, asker }) => nativeTable(asker.platform, name) === table);
    const headers = await tableHeaders(plan, asker ?? root, table, library);
    for (const failure of asker ? headers.failures : []) {
      const hint = "install the library's headers, or name their folder with `include`; until then it is unchecked";
      warnOnce(
        plan,
        diagnostic("warning", failure, { code: "abi-headers", position: table.headers[0]?.position, hint }),
      );
    }
    return asObstacles(headers, library ? (symbolsByLibrary([library], symbols)[0]?.[1] ?? []) : symbols, false);
  });
  return joined(await Promise.all(all));
}

async function tableHeaders(
  plan: Plan,
  unit: Unit,
  table: NativeLibrary,
  library: LinkedLibrary | undefined,
): Promise<Opened> {
  const { platform } = unit;
  const names = table.headers.map(({ value }) => value.replace(/^[<"](.*)[>"]$/, "$1"));
  const id = `headers-${shortDigest([unit.id, names, table.defines, library && path.basename(library.file)])}`;
  return shared(plan, platform, id, async (plan) => {
    const answer =
      table.pkgConfig && !table.build && !library
        ? await askPkgConfig(plan.context, platform, table.pkgConfig, false)
        : undefined;
    const flags = library
      ? (await surroundingsOf(plan, library)).flags
      : answer && "cflags" in answer
        ? answer.cflags
        : [];
    const compiler = await headerCompiler(plan, unit, table, flags);
    const text = names.map((name) => `#include ${JSON.stringify(name)}\n`).join("");
    return cSource(inspectionContext(plan, platform), { id, name: names.join(", "), compiler, content: { text } });
  });
}
