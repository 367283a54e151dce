import path from "node:path";
import { RabiError } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import { gnuTriple } from "../target.js";
import { holding, linksTo, multiarchName } from "./folders.js";
import { findGccRuntime, PORTABLE_GCC_FILE } from "./gcc-runtime.js";
import { isNewerRelease, joinTargetName } from "./glibc.js";
import type { CLibrary, LibrarySearch } from "./model.js";
import { placeEntries } from "./store.js";

/** Describes a copy of another system's folders. If that has no runtime of gcc's, it borrows the parts that suit any release. */
export async function hostedLibrary(search: LibrarySearch, root: string): Promise<CLibrary | undefined> {
  const { host, target } = search;
  const { files } = host;
  const below = (...names: string[]): string[] => names.map((name) => path.join(root, name));
  const [headers] = holding(files, below("usr/include", "include"), "stdlib.h");
  const multiarch = multiarchName(target.triple);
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
  const hasGcc = ownGcc.length > 0 || holding(files, folders, "crtbegin.o").length > 0;
  const added = hasGcc ? undefined : await borrowGccRuntime(search, folders);
  return {
    found: `${release ? `glibc ${release}` : "the library"} in ${root}`,
    sysroot: root,
    headerFolders: [
      ...below("usr/local/include", `usr/include/${multiarch}`).filter((one) => files.isFolder(one)),
      headers,
    ],
    hasHeaders: true,
    libraryFolders: [...(added ? [added] : []), ...ownGcc, ...folders],
    ownFolder: added,
    // This machine's libgcc_s only lends its names to the link, so what it needs of a newer glibc does not matter.
    flags: added ? ["-Wl,--allow-shlib-undefined"] : [],
    identity: shortDigest([root, release, added && path.relative(search.store, added)]),
  };
}

async function borrowGccRuntime(search: LibrarySearch, sysrootFolders: string[]): Promise<string | undefined> {
  const { host, target } = search;
  const gccFolder = (await findGccRuntime(search))?.folder;
  if (!gccFolder) return undefined;
  const name = "libgcc_s.so.1";
  const hosts = [
    path.resolve(gccFolder, "../../..", gnuTriple(target.triple)),
    path.resolve(gccFolder, "../../.."),
    "/usr/lib64",
  ];
  const [shared] = holding(host.files, [...sysrootFolders, `/usr/${gnuTriple(target.triple)}/lib`, ...hosts], name);
  return placeEntries(search, {
    ...linksTo(host.files, gccFolder, PORTABLE_GCC_FILE),
    ...(shared && { "libgcc_s.so": { linkTo: path.join(shared, name) } }),
  });
}
