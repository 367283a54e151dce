import path from "node:path";
import { RabiError } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import { runTool } from "../../process/run.js";
import { emptyArchive } from "../empty-archive.js";
import { standardLibraryFolder } from "../find-rust.js";
import { holding, linksTo, multiarchName } from "./folders.js";
import { findGccRuntime, type GccRuntime, PORTABLE_GCC_FILE } from "./gcc-runtime.js";
import type { CLibrary, LibrarySearch } from "./model.js";
import { type Entries, linkerScript, placeOnce, writeEntries } from "./store.js";

const LIBRARY_FILE = /\.(a|o|so)$/;

/**
 * gcc's unwinder needs this one function of glibc's, to find the unwind tables of the code at an address. The types are
 * spelt out, since the compiler that builds this file has glibc's headers or none.
 */
const FIND_OBJECT = `#if __SIZEOF_POINTER__ == 8
struct segment { unsigned type, flags; unsigned long offset, address, physical, file_size, size, align; };
struct object { unsigned long base; const char *name; const struct segment *segments; unsigned short count; };
struct found { unsigned long flags, start, end, link_map, eh_frame; };
struct question { unsigned long address; struct found *found; };
enum { PT_LOAD = 1, PT_GNU_EH_FRAME = 0x6474e550 };
int dl_iterate_phdr(int (*)(struct object *, unsigned long, void *), void *);

/* The unwinder's references to these are weak, so a static link would leave them out. */
void pthread_once(void), pthread_mutex_lock(void), pthread_mutex_unlock(void);
__attribute__((used)) static void (*const wanted[])(void) = {pthread_once, pthread_mutex_lock, pthread_mutex_unlock};

static int look(struct object *object, unsigned long size, void *data) {
    struct question *question = data;
    struct found *found = question->found;
    found->flags = found->start = found->end = found->link_map = found->eh_frame = 0;
    for (const struct segment *one = object->segments; one < object->segments + object->count; one++) {
        unsigned long start = object->base + one->address;
        if (one->type == PT_GNU_EH_FRAME) found->eh_frame = start;
        if (one->type == PT_LOAD && question->address - start < one->size) found->start = start, found->end = start + one->size;
    }
    return found->end != 0;
}

__attribute__((weak, visibility("hidden"))) int _dl_find_object(void *address, struct found *found) {
    struct question question = {(unsigned long)address, found};
    return dl_iterate_phdr(look, &question) ? 0 : -1;
}
#endif
`;

/** rustup has musl's static libraries and no headers. A distribution has both, and the shared library. */
export async function muslLibrary(search: LibrarySearch): Promise<CLibrary | undefined> {
  const { host, rust, target, store } = search;
  const { files } = host;
  const name = multiarchName(target.triple);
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

  const gcc = await findGccRuntime(search);
  const llvmUnwinder = linksTo(files, selfContained, /^libunwind\.a$/)["libunwind.a"];
  const gccUnwinder = !llvmUnwinder && gcc && files.isFile(path.join(gcc.folder, "libgcc_eh.a")) ? gcc : undefined;
  const nothing = { text: emptyArchive(target.triple) };
  const unwinder = llvmUnwinder ?? (gccUnwinder ? linkerScript("libgcc_unwind.a", "find-object.o") : nothing);
  const entries: Entries = {
    // musl has the first five in libc, and a real libgcc.a replaces the last one below if there is one.
    ...Object.fromEntries(["m", "dl", "pthread", "rt", "util", "gcc"].map((lib) => [`lib${lib}.a`, nothing])),
    // rustc and the C compilers ask for the unwinder by all of these names. gcc's shared one would load glibc.
    ...Object.fromEntries(["unwind", "gcc_eh", "gcc_s"].map((lib) => [`lib${lib}.a`, unwinder])),
    ...(gccUnwinder && {
      "libgcc_unwind.a": { linkTo: path.join(gccUnwinder.folder, "libgcc_eh.a") },
      "find-object.c": { text: FIND_OBJECT },
    }),
    ...linksTo(files, gcc?.folder, PORTABLE_GCC_FILE),
    ...(rustups && { "crtbeginT.o": { linkTo: path.join(rustups, "crtbegin.o") } }),
    ...linksTo(files, system?.libraries, LIBRARY_FILE),
    ...linksTo(files, rustups, LIBRARY_FILE),
  };
  const sysroot = path.join(store, shortDigest(entries));
  const ownFolder = path.join(sysroot, "usr", "lib");
  await placeOnce(host, ownFolder, async (folder) => {
    writeEntries(folder, entries);
    if (gccUnwinder) await compileFindObject(search, gccUnwinder, folder);
  });
  return {
    found: `musl in ${[rustups, system?.libraries].filter(Boolean).join(" and ")}`,
    sysroot,
    headerFolders: system ? [system.headers] : [],
    hasHeaders: system !== undefined,
    libraryFolders: [ownFolder],
    ownFolder,
    identity: shortDigest([entries, system]),
  };
}

async function compileFindObject(
  { host, target }: LibrarySearch,
  { program, args }: GccRuntime,
  cwd: string,
): Promise<void> {
  const flags = ["-O2", "-fPIC", "-fno-stack-protector", "-ffunction-sections", "-c", "find-object.c"];
  const { succeeded, ending, stderr } = await runTool(host, { program, args: [...args, ...flags], cwd });
  if (succeeded) return;
  throw new RabiError(`could not fit gcc's unwinder to musl: \`${program}\` ended with ${ending}`, {
    notes: [stderr.trim()].filter(Boolean),
    hint: `\`rustup target add ${target.triple}\` brings an unwinder that is made for musl`,
  });
}
