// An older glibc from zig, which has its headers and can make stubs of its libraries for any release.
//
// `zig cc` refuses or drops many options of compilers and linkers, and adds some of its own. So it is only asked to link
// an empty program. The files of that link become a sysroot, which the clang inside zig then uses like any other.

import path from "node:path";
import { lazy } from "../../base/collections.js";
import { findProgram, type ProcessResult } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import { lastLines } from "../../base/last-lines.js";
import { remove } from "../../base/write-file.js";
import { runTool } from "../../process/run.js";
import { namedCommand, programIdentity, splitWords } from "../c-compiler.js";
import { emptyArchive } from "../empty-archive.js";
import { gnuTriple } from "../target.js";
import type { CLibrary, LibrarySearch } from "./model.js";
import { type Entries, linkerScript, placeEntries, placeOnce, script, scriptCommand, writeEntries } from "./store.js";

interface Zig {
  program: string;
  version: string;
  /** It holds the sources of zig's libraries, and clang's own headers in `include`. */
  libraryFolder: string;
}

/** Finds the zig that `ZIG` names, else the one on the path, else that of the Python package `ziglang`. */
export async function findZig({ host, probes }: LibrarySearch): Promise<Zig | undefined> {
  const { ZIG, ZIG_LIB_DIR, PATH } = host.env;
  const [own, python] = ["zig", "python3"].map((name) => findProgram(host, name));
  const command = ZIG ? namedCommand(host, "`ZIG`", ZIG) : own ? [own] : [python, "-m", "ziglang"];
  const [program, ...args] = command;
  if (!program) return undefined;
  // zig gives the paths below its working folder as relative ones.
  const answer = await probes.ask({
    program,
    args: [...(args as string[]), "env"],
    given: [PATH, ZIG_LIB_DIR, host.cwd],
  });
  // The answer is JSON before 0.15, and zig's own notation from then on.
  const field = (name: string): string | undefined => {
    const quoted = answer.stdout.match(new RegExp(`\\b${name}"?(?::| =) "(.*)",?$`, "m"))?.[1];
    return quoted?.replace(/\\(["'\\])/g, "$1");
  };
  const [executable, version, libraryFolder] = [field("zig_exe"), field("version"), field("lib_dir")];
  if (executable && version && libraryFolder)
    return {
      program: path.resolve(host.cwd, executable),
      version,
      libraryFolder: path.resolve(host.cwd, libraryFolder),
    };
  if (!ZIG && !own) return undefined;
  throw failure(`\`${program} env\` does not answer as zig does`, answer);
}

export async function zigLibrary(search: LibrarySearch, zig: Zig, glibc: string): Promise<CLibrary> {
  const { host, store, target } = search;
  if (target.hasStaticRuntime) {
    throw new RabiError(`zig has no static glibc, which \`crt-static\` asks for`, {
      hint: "build without `crt-static`, or for a target with musl",
    });
  }
  const name = `${gnuTriple(target.triple).replace(/^i\d86-/, "x86-")}.${glibc}`;
  const version = shortDigest([zig, programIdentity(host, zig.program), name, CRTBEGIN, RELEASE]);
  const clang = [zig.program, "clang", "-resource-dir", zig.libraryFolder];
  const tools = {
    "bin/clang": script(scriptCommand(store, clang)),
    "bin/clang++": script(scriptCommand(store, [...clang, "--driver-mode=g++"])),
    "bin/ld.lld": script(scriptCommand(store, [zig.program, "ld.lld"])),
  };
  const sysroot = await placeEntries(search, tools, version);
  const [cFolder, cxxFolder] = [path.join(sysroot, "usr", "lib"), path.join(sysroot, "lib")];
  const builder = new Builder(search, zig, name);
  const [c, cxx] = await Promise.all([builder.headerSearch("cc"), builder.headerSearch("c++")]);
  await placeOnce(host, cFolder, (folder) => builder.cLibrary(folder));
  const addedIn = (part: keyof HeaderSearch): string[] => cxx[part].filter((item) => !c[part].includes(item));
  return {
    found: `glibc ${glibc} from zig ${zig.version} at ${zig.program}`,
    sysroot,
    headerFolders: c.folders,
    hasHeaders: true,
    libraryFolders: [cFolder, cxxFolder],
    ownFolder: cFolder,
    flags: c.defines,
    cxxFlags: [...addedIn("folders").map((folder) => `-isystem${folder}`), ...addedIn("defines")],
    identity: path.basename(sysroot),
    zig: {
      clang: path.join(sysroot, "bin", "clang"),
      cxx: [zig.program, "c++", "-target", name, ...RELEASE],
      buildCxxLibrary: lazy(() => placeOnce(host, cxxFolder, (folder) => builder.cxxLibrary(folder))),
    },
  };
}

interface HeaderSearch {
  folders: string[];
  /** The macros by which the headers know their release and their configuration. */
  defines: string[];
}

/** This is the source of `crtbeginS.o`, which zig lacks. Without it, the exit handlers of an unloaded library would still be called at exit. */
const CRTBEGIN = `__attribute__((visibility("hidden"))) void *__dso_handle = &__dso_handle;
extern void __cxa_finalize(void *) __attribute__((weak));
__attribute__((destructor(0))) static void finalize(void) { if (__cxa_finalize) __cxa_finalize(__dso_handle); }
`;

/** These flags make zig build its libraries optimised, position-independent, without debug info, and for any linker. */
const RELEASE = ["-O2", "-s", "-fPIC", "-fno-lto"];

class Builder {
  constructor(
    private readonly search: LibrarySearch,
    private readonly zig: Zig,
    /** The target as zig spells it. */
    private readonly name: string,
  ) {}

  async headerSearch(command: "cc" | "c++"): Promise<HeaderSearch> {
    const { host, probes } = this.search;
    const source = ["-x", command === "cc" ? "c" : "c++", "/dev/null"];
    const args = [command, "-target", this.name, "-O2", "-###", "-E", ...source];
    const answer = await probes.ask({ program: this.zig.program, args, given: [this.zig, host.cwd] });
    const words = splitWords(answer.stderr.match(/^ ".*"-cc1".*$/m)?.[0]);
    const valuesOf = (option: string): string[] => words.filter((_, at) => words[at - 1] === option);
    const folders = valuesOf("-isystem").map((folder) => path.resolve(host.cwd, folder));
    if (folders.length === 0) throw failure(`zig ${this.zig.version} has no headers for ${this.name}`, answer);
    return {
      // Each clang has to use its own headers.
      folders: folders.filter((folder) => folder !== path.join(this.zig.libraryFolder, "include")),
      defines: valuesOf("-D").flatMap((define) => (/^_(LIBC[PX]|_GLIBC)/.test(define) ? `-D${define}` : [])),
    };
  }

  /** Fills `folder` with what a link by clang or rustc asks for, under the names that gcc's and glibc's files have. */
  async cLibrary(folder: string): Promise<void> {
    const { host, target } = this.search;
    host.emit({ type: "status", verb: "Preparing", text: `glibc for ${this.name}, with zig ${this.zig.version}` });
    const files = {
      ...(await this.#linked(folder, ["cc", "-no-pie"])),
      ...(await this.#linked(folder, ["cc", "-pie"])),
    };
    const names = Object.keys(files);
    const stubs = names.filter((file) => /\.so\.\d+$/.test(file));
    const archives = names.filter((file) => file.endsWith(".a") && !/^lib(unwind|c_nonshared)\.a$/.test(file));
    const nothing = { text: emptyArchive(target.triple) };
    writeEntries(folder, {
      ...Object.fromEntries(["crti.o", "crtn.o", "crtbegin.o", "crtend.o", "crtendS.o"].map((file) => [file, nothing])),
      ...files,
      ...Object.fromEntries(stubs.map((file) => [file.replace(/\.\d+$/, ""), linkerScript(file)])),
      // Since glibc 2.34 the other libraries are part of libc, so newer code does not name them.
      "libc.so": linkerScript("libc.so.6", "libc_nonshared.a", `AS_NEEDED(${stubs.join(" ")})`),
      // zig's helpers include slow forms of `memcpy`, `sin` and others, which must yield to glibc's.
      "libgcc.so": linkerScript(`AS_NEEDED(${stubs.join(" ")})`, ...archives),
      "libgcc_s.so": linkerScript("libunwind.a"),
      "libgcc_eh.a": linkerScript("libunwind.a"),
      "crtbegin.c": { text: CRTBEGIN },
    });
    await this.#run(folder, [
      "cc",
      "-target",
      this.name,
      ...RELEASE,
      "-g0",
      "-w",
      "-c",
      "crtbegin.c",
      "-o",
      "crtbeginS.o",
    ]);
    remove(path.join(folder, "crtbegin.c"));
  }

  /** Build scripts ask for `stdc++`, and get LLVM's library, whose headers their code was compiled with. */
  async cxxLibrary(folder: string): Promise<void> {
    const text = `libc++ for ${this.name}, which zig builds once and then keeps`;
    this.search.host.emit({ type: "status", verb: "Preparing", text });
    const files = Object.entries(await this.#linked(folder, ["c++", "-pie"])).filter(([file]) => file.includes("c++"));
    const whole = linkerScript(...files.map(([file]) => file), "libunwind.a");
    writeEntries(folder, {
      ...Object.fromEntries(files),
      "libc++.so": whole,
      "libstdc++.so": whole,
      "libstdc++.a": whole,
    });
  }

  /** Gives the start files and libraries with which zig links an empty program. They lie in zig's own cache. */
  async #linked(folder: string, command: string[]): Promise<Entries> {
    const scratch = path.join(folder, "scratch");
    try {
      writeEntries(scratch, { "empty.c": { text: "int main(void) { return 0; }\n" } });
      const args = [...command, "-target", this.name, ...RELEASE, "empty.c", "-lunwind", "-o", "empty"];
      const result = await this.#run(scratch, args);
      // zig also prints the links of any files that its cache lacks.
      const line = result.stderr.match(/^ld\.lld .* -o empty .*$/m)?.[0];
      // The line has no quotes, so a space counts as part of a path unless an option or another path follows it.
      const words = line?.split(/ (?=-\S|\/)/) ?? [];
      const files = words.filter((word) => path.isAbsolute(word) && /(crt\w\.o|\/lib[^/]*\.(a|so\.\d+))$/.test(word));
      if (!files.some((file) => file.endsWith("/libc.so.6")))
        throw failure(`zig ${this.zig.version} did not say how it links`, result);
      return Object.fromEntries(files.map((file) => [path.basename(file), { copyOf: file }]));
    } finally {
      remove(scratch);
    }
  }

  async #run(cwd: string, args: string[]): Promise<ProcessResult> {
    const { host } = this.search;
    const cache = host.env.ZIG_GLOBAL_CACHE_DIR;
    const env = { ZIG_VERBOSE_LINK: "1", ZIG_GLOBAL_CACHE_DIR: cache && path.resolve(host.cwd, cache) };
    const result = await runTool(host, { program: this.zig.program, args, cwd, env });
    if (result.succeeded) return result;
    throw failure(`zig ${this.zig.version} cannot build for ${this.name}`, result);
  }
}

function failure(message: string, { stderr }: ProcessResult): RabiError {
  return new RabiError(message, {
    notes: [lastLines(stderr, 10)].filter(Boolean),
    hint: "`zig targets` lists the releases of glibc that it knows; `ZIG` can name another zig",
  });
}
