// What a link takes for a library that another build system has made.

import path from "node:path";
import { unique } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import { quotedList } from "../base/text.js";
import type { BuildContext } from "../compile/context.js";
import { type BuiltLibrary, installedFile, linkName } from "../compile/foreign/installed.js";
import type { NativeLibrary } from "../manifest/native-model.js";
import type { Platform } from "../resolve/unit.js";
import { libraryNames, rulesFor } from "../toolchain/platform-rules.js";
import { parseLinkLine } from "./link-line.js";
import { askPkgConfig, type PkgConfigAnswer } from "./pkg-config.js";

/**
 * Gives what the `.pc` file says that the build installed for this library. Gives undefined without such a file, or
 * without pkg-config.
 */
export async function installedModule(
  context: BuildContext,
  platform: Platform,
  { table, built, name }: { table: NativeLibrary; built: BuiltLibrary; name: string },
): Promise<PkgConfigAnswer | undefined> {
  const names = [name, ...libraryNames(name)];
  const file = installedFile(built, names, table.kind === "dylib");
  const moduleName = (one: { file: string }): string => path.basename(one.file, ".pc");
  const own =
    built.modules.find(({ libraries: [first = ""] }) => [...names, file && linkName(file)].includes(first)) ??
    built.modules.find((one) => names.some((spelling) => [spelling, `lib${spelling}`].includes(moduleName(one))));
  const module = table.pkgConfig ?? (own && moduleName(own));
  if (module === undefined) return undefined;
  const folders = unique(built.modules.map((one) => path.dirname(one.file)));
  const answer = await askPkgConfig(context, platform, module, table.kind !== "dylib", folders);
  if ("items" in answer) return answer;
  if (!table.pkgConfig) return undefined;
  throw new RabiError(`pkg-config does not accept \`${module}\`: ${answer.failure}`, {
    position: table.position,
    hint: `the build installed ${quotedList(built.modules.map(moduleName)) || "no module"}; \`pkg-config\` may be left out`,
  });
}

/**
 * Gives the library's own file, and then the libraries that it needs. A library of that name elsewhere is never taken
 * in its place.
 */
export async function builtLibraryLine(
  context: BuildContext,
  platform: Platform,
  library: { table: NativeLibrary; built: BuiltLibrary; name: string },
): Promise<PkgConfigAnswer> {
  const { table, built, name } = library;
  const isShared = table.kind === "dylib";
  const file = installedFile(built, [name, ...libraryNames(name)], isShared);
  if (!file) {
    const others = unique(built.files.map(linkName));
    throw new RabiError(`the ${table.build?.system} build installs no library \`${name}\``, {
      position: table.position,
      hint:
        others.length > 0
          ? `it installs ${quotedList(others)}; say which is meant with \`name = "${others[0]}"\``
          : "turn on the option that installs it; a library that is all headers needs no `#[link]` or `-l`",
    });
  }
  const module = await installedModule(context, platform, library);
  const isArchive = (one: string): boolean => /(?<!\.dll)\.(a|lib)$/.test(one);
  // Without a `.pc` file, an archive may need any other of the build. A linker takes from those only what it lacks.
  const siblings = module || !isArchive(file) ? [] : built.files.filter((one) => one !== file && isArchive(one));
  const { cxxLibrary } = rulesFor(platform.triple);
  const cxx = built.hasCxx && isArchive(file) && cxxLibrary ? [`-l${cxxLibrary}`] : [];
  const needed = (module?.items ?? []).flatMap((item) => {
    if (item.kind === "folder") return [`-L${item.folder}`];
    const own = item.kind === "library" ? installedFile(built, [item.request.name], isShared) : undefined;
    if (own) return own === file ? [] : [`-l:${own}`];
    return item.words;
  });
  const words = [`-l:${file}`, ...siblings.map((one) => `-l:${one}`), ...needed, ...cxx];
  return { items: parseLinkLine(words, built.prefix), cflags: [] };
}
