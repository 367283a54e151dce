// The C libraries that distributions, rustup and the makers of cross compilers install, and the sysroots that users name.

import path from "node:path";
import { RabiError } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import type { FileView } from "../../base/files/file-view.js";
import { findProgram } from "../../base/process.js";
import { emptyArchive } from "../empty-archive.js";
import { standardLibraryFolder } from "../find-rust.js";
import { rulesFor } from "../platform-rules.js";
import { gnuTriple } from "../target.js";
import { bareToolsTriple, multilibFolder } from "./bare-metal.js";
import { isNewerRelease, joinTargetName } from "./glibc.js";
import type { CLibrary, LibrarySearch } from "./model.js";
import { type Entries, placeEntries } from "./store.js";

/** Undefined if no part of the target's library is in any usual place. */
export async function installedLibrary(search: LibrarySearch): Promise<CLibrary | undefined> {
  const { triple, bare } = search.target;
  if (bare)
    return bareRoots(search)
      .map((root) => bareLibrary(search, root))
      .find(Boolean);
  if (triple.includes("-wasi")) return wasiLibrary(search, search.host.env.WASI_SYSROOT || "/usr");
  return triple.includes("-linux-musl") ? muslLibrary(search) : undefined;
}

export async function libraryInSysroot(search: LibrarySearch, root: string): Promise<CLibrary> {
  const { target } = search;
  const isWasm = rulesFor(target.triple).flavor === "wasm";
  const library = target.bare
    ? bareLibrary(search, root)
    : isWasm
      ? wasiLibrary(search, root)
      : await hostedLibrary(search, root);
  if (library) return library;
  throw new RabiError(`there is no C library for ${joinTargetName(target)} in its \`sysroot\`, ${root}`, {
    hint: `name the folder that holds ${target.bare || isWasm ? "`include` and `lib`" : "`usr/include` and `usr/lib`"}`,
  });
}

function holding(files: FileView, folders: readonly string[], ...names: string[]): string[] {
  return folders.filter((folder) => names.some((name) => files.isFile(path.join(folder, name))));
}

function linksTo(files: FileView, folder: string | undefined, pattern: RegExp): Entries {
  const names = folder ? files.list(folder).filter(({ name }) => pattern.test(name)) : [];
  return Object.fromEntries(names.map(({ name }) => [`usr/lib/${name}`, { linkTo: path.join(folder ?? "", name) }]));
}

const LIBRARY_FILE = /\.(a|o|so)$/;
/** The parts of gcc's runtime that call nothing of the C library which they were built for. */
const PORTABLE_GCC_FILE = /^(crt(begin|end)\w?\.o|libgcc\.a)$/;

/** rustup has musl's static libraries and no headers. A distribution has both, and the shared library. */
async function muslLibrary(search: LibrarySearch): Promise<CLibrary | undefined> {
  const { host, rust, target } = search;
  const { files } = host;
  const name = gnuTriple(target.triple).replace(/^i\d86-/, "i386-");
  const isForHost = name.split("-")[0] === rust.hostTriple.split("-")[0];
  // These are the places of Debian, Fedora and Arch Linux.
  const places = [
    { headers: `/usr/include/${name}`, libraries: `/usr/lib/${name}` },
    ...["lib64", "lib"].map((lib) => ({ headers: `/usr/${name}/include`, libraries: `/usr/${name}/${lib}` })),
    ...(isForHost ? [{ headers: "/usr/lib/musl/include", libraries: "/usr/lib/musl/lib" }] : []),
  ];
  const system = places.find(({ libraries }) => files.isFile(path.join(libraries, "libc.a")));
  const selfContained = path.join(standardLibraryFolder(rust.sysroot, target.triple), "self-contained");
  const [rustups] = target.hasStaticRuntime ? holding(files, [selfContained], "libc.a") : [];
  if (!system && !rustups) return undefined;
  const nothing = { text: emptyArchive(target.triple) };
  const sysroot = await placeEntries(search, {
    // musl has all of these in libc.
    ...Object.fromEntries(
      ["m", "dl", "pthread", "rt", "util", "gcc", "gcc_eh"].map((lib) => [`usr/lib/lib${lib}.a`, nothing]),
    ),
    // A C compiler names this library in every dynamic link, and gcc's own is made for glibc.
    "usr/lib/libgcc_s.a": nothing,
    ...linksTo(files, await search.gccFolder(), PORTABLE_GCC_FILE),
    ...(rustups && { "usr/lib/crtbeginT.o": { linkTo: path.join(rustups, "crtbegin.o") } }),
    ...linksTo(files, system?.libraries, LIBRARY_FILE),
    ...linksTo(files, rustups, LIBRARY_FILE),
  });
  const ownFolder = path.join(sysroot, "usr", "lib");
  return {
    found: `musl in ${[rustups, system?.libraries].filter(Boolean).join(" and ")}`,
    sysroot,
    headerFolders: system ? [system.headers] : [],
    hasHeaders: system !== undefined,
    libraryFolders: [ownFolder],
    ownFolder,
    identity: shortDigest([path.basename(sysroot), system]),
  };
}

/** Beside the target's gcc, where Arm's own toolchain has it, and then in Debian's places for newlib and picolibc. */
function bareRoots(search: LibrarySearch): string[] {
  const tools = bareToolsTriple(search.target.triple);
  const prefix = bareGccPrefix(search);
  if (!tools) return [];
  return [...(prefix ? [path.join(prefix, tools)] : []), `/usr/lib/${tools}`, `/usr/lib/picolibc/${tools}`];
}

function bareGccPrefix({ host, target }: LibrarySearch): string | undefined {
  const tools = bareToolsTriple(target.triple);
  const gcc = tools && findProgram(host, `${tools}-gcc`);
  return gcc && path.resolve(host.files.realPath(gcc), "..", "..");
}

function bareLibrary(search: LibrarySearch, root: string): CLibrary | undefined {
  const { host, target } = search;
  const { files } = host;
  const [headers] = holding(files, [path.join(root, "include")], "stdlib.h");
  if (!headers) return undefined;
  const variant = multilibFolder(target.triple);
  const variantIn = (folder: string, name: string): string[] =>
    variant === undefined ? [] : holding(files, [path.join(folder, variant)], name);
  const lib = path.join(root, "lib");
  // A library that was built for one processor has no folders for variants.
  const isSingle = !files.list(lib).some((entry) => /^(thumb|arm|rv\d\d.*)$/.test(entry.name));
  const libraries = isSingle ? holding(files, [lib], "libc.a") : variantIn(lib, "libc.a");
  const prefix = bareGccPrefix(search);
  const releases = prefix && path.join(prefix, "lib", "gcc", bareToolsTriple(target.triple) ?? "");
  const helpers = releases
    ? files.list(releases).flatMap(({ name }) => variantIn(path.join(releases, name), "libgcc.a"))
    : [];
  const name = ["picolibc", "newlib"].find((one) => files.isFile(path.join(headers, `${one}.h`))) ?? "the library";
  return plainLibrary(`${name} in ${libraries[0] ?? root}`, [headers], [...libraries, ...helpers.slice(-1)]);
}

function wasiLibrary({ host: { files }, target }: LibrarySearch, root: string): CLibrary | undefined {
  // Older releases of the library know the first version of the interface by its older name.
  const names = [target.triple, ...(target.triple === "wasm32-wasip1" ? ["wasm32-wasi"] : [])];
  const below = (folder: string): string[] => names.map((name) => path.join(root, folder, name));
  const [headers] = holding(
    files,
    [...below("include"), ...(root === "/usr" ? [] : [path.join(root, "include")])],
    "stdlib.h",
  );
  const libraries = holding(files, below("lib"), "libc.a").slice(0, 1);
  return headers ? plainLibrary(`wasi-libc in ${libraries[0] ?? root}`, [headers], libraries) : undefined;
}

function plainLibrary(found: string, headerFolders: string[], libraryFolders: string[]): CLibrary {
  const identity = shortDigest([headerFolders, libraryFolders]);
  return { found, headerFolders, hasHeaders: true, libraryFolders, identity };
}

/** A copy of another system's folders. Where it has no runtime of gcc's, it gets the parts that suit any release. */
async function hostedLibrary(search: LibrarySearch, root: string): Promise<CLibrary | undefined> {
  const { host, target } = search;
  const { files } = host;
  const below = (...names: string[]): string[] => names.map((name) => path.join(root, name));
  const [headers] = holding(files, below("usr/include", "include"), "stdlib.h");
  const multiarch = gnuTriple(target.triple).replace(/^i\d86-/, "i386-");
  const folders = below(...[`lib/${multiarch}`, "lib64", "lib"].flatMap((lib) => [`usr/${lib}`, lib])).filter(
    (folder) => files.isFolder(folder),
  );
  if (!headers || holding(files, folders, "libc.so", "libc.a").length === 0) return undefined;
  const minor = files.text(path.join(headers, "features.h")).match(/#\s*define\s+__GLIBC_MINOR__\s+(\d+)/)?.[1];
  const release = minor && `2.${minor}`;
  if (target.glibc && (!release || isNewerRelease(release, target.glibc))) {
    throw new RabiError(
      `the \`sysroot\` for ${joinTargetName(target)} has ${release ? `glibc ${release}` : "no glibc"}`,
      {
        notes: [`it is ${root}`],
        hint: `name one with glibc ${target.glibc} or older, or none in order to use zig`,
      },
    );
  }
  const within = (folder: string): string[] => files.list(folder).map(({ name }) => path.join(folder, name));
  const ownGcc = holding(
    files,
    below("usr/lib/gcc", "usr/lib64/gcc").flatMap(within).flatMap(within),
    "crtbegin.o",
  ).slice(-1);
  const hostsGcc =
    ownGcc.length > 0 || holding(files, folders, "crtbegin.o").length > 0 ? undefined : await search.gccFolder();
  const added = hostsGcc ? await gccRuntime(search, hostsGcc, folders) : undefined;
  return {
    found: `${release ? `glibc ${release}` : "the library"} in ${root}`,
    sysroot: root,
    headerFolders: [],
    hasHeaders: true,
    libraryFolders: [...(added ? [added] : []), ...ownGcc, ...folders],
    ownFolder: added,
    // This machine's libgcc_s only lends its names to the link, so what it needs of a newer glibc does not matter.
    flags: added ? ["-Wl,--allow-shlib-undefined"] : [],
    identity: shortDigest([root, release, added && path.relative(search.store, added)]),
  };
}

async function gccRuntime(search: LibrarySearch, gccFolder: string, sysrootFolders: string[]): Promise<string> {
  const { host, target } = search;
  const name = "libgcc_s.so.1";
  const hosts = [
    path.resolve(gccFolder, "../../..", gnuTriple(target.triple)),
    path.resolve(gccFolder, "../../.."),
    "/usr/lib64",
  ];
  const [shared] = holding(host.files, [...sysrootFolders, `/usr/${gnuTriple(target.triple)}/lib`, ...hosts], name);
  const folder = await placeEntries(search, {
    ...linksTo(host.files, gccFolder, PORTABLE_GCC_FILE),
    ...(shared && { "usr/lib/libgcc_s.so": { linkTo: path.join(shared, name) } }),
  });
  return path.join(folder, "usr", "lib");
}
