import path from "node:path";
import { cacheRoot } from "../../base/cache-root.js";
import { findProgram } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import type { Host } from "../../base/host.js";
import { isInside } from "../../base/paths.js";
import { loadConfig } from "../../manifest/config/config.js";
import { nativeTarget, resolvePlatforms } from "../../resolve/platform.js";
import type { Platform } from "../../resolve/unit.js";
import { sourceFolder } from "../../session/standard-library.js";
import { findBindgen, libclangChoices, PINNED_BINDGEN, type ToolSearch } from "../../toolchain/bindgen.js";
import { findVersioned, namedCommand } from "../../toolchain/c-compiler.js";
import { isBare } from "../../toolchain/cfg.js";
import { optionalComponent } from "../../toolchain/components.js";
import { findRust, INSTALL_RUST, standardLibraryFolder } from "../../toolchain/find-rust.js";
import { installAdvice, installCLibrary } from "../../toolchain/install-advice.js";
import { usesGlibc } from "../../toolchain/libc/glibc.js";
import { isDirect } from "../../toolchain/linker.js";
import { isCl } from "../../toolchain/msvc/cl-driver.js";
import { llvmProgram } from "../../toolchain/msvc/toolset.js";
import { NativeTools } from "../../toolchain/native-tools.js";
import { rulesFor } from "../../toolchain/platform-rules.js";
import { Probes } from "../../toolchain/probes.js";
import { emulationFor } from "../../toolchain/runner.js";
import { choosesCLibrary, hasOwnLibraries } from "../../toolchain/target.js";
import { inRunnableFolder } from "./runnable-folder.js";
import type { Trial } from "./trial.js";

export interface ToolReport {
  name: string;
  /** Whether no build can do without it. */
  required: boolean;
  /** Its version and place; undefined when it is missing. */
  found: string | undefined;
  /** For a missing tool, this says what needs it and how to get it. */
  advice: string | undefined;
}

interface Question {
  name: string;
  required?: boolean;
  advice?: string;
  look(): Promise<string | undefined> | string | undefined;
}

export interface Examination {
  tools: ToolReport[];
  /** This says what to try with the tools. It is undefined when a required one is missing. */
  trial: Trial | undefined;
}

/** Finds the tools that a build here would use, for this machine or for `target`. */
export function examineTools(host: Host, target: string | undefined): Promise<Examination> {
  return inRunnableFolder(host, (folder) => examine(host, target, folder));
}

async function examine(host: Host, target: string | undefined, scratch: string): Promise<Examination> {
  const probes = new Probes(host);
  const config = loadConfig(host);
  const pendingRust = findRust(host, config, probes);
  const rust = await pendingRust.catch(() => undefined);
  const platform = rust && (await resolvePlatforms(host, { native: new Map() }, config, rust, target)).target;
  const questions: Question[] = [
    {
      name: "rustc",
      required: true,
      look: () => pendingRust.then(({ version, rustc }) => `${version.split("\n")[0]} at ${rustc}`),
    },
    {
      name: "cargo",
      advice: `only registry and git dependencies need it; ${INSTALL_RUST}`,
      look: () => rust?.cargo ?? findProgram(host, "cargo"),
    },
    {
      name: "clang",
      advice: `without it ${rust?.hostTriple.endsWith("-msvc") ? "the boundary check cannot read C" : "`cc` compiles and links"}, and \`.ll\` sources cannot be built; ${installAdvice("clang", rust?.hostTriple)}`,
      look: () => (rust ? llvmProgram(host, rust, "clang") : findVersioned(host, "clang")),
    },
    ...(rust && platform ? targetQuestions({ host, probes, rust }, platform, scratch) : []),
    {
      name: "pkg-config",
      advice: `only \`[native]\` tables that name it need it; ${installAdvice("pkg-config", rust?.hostTriple)}`,
      look: () => findProgram(host, host.env.PKG_CONFIG ?? "pkg-config"),
    },
    {
      name: "nasm",
      advice: `only \`.asm\` sources need it; ${installAdvice("nasm", rust?.hostTriple)}`,
      look: () => (host.env.NASM ? namedCommand(host, "`NASM`", host.env.NASM)[0] : findProgram(host, "nasm")),
    },
    ...(rust ? bindgenQuestions({ host, probes, rust }) : []),
    ...(["cmake", "meson", "ninja", "make"] as const).map((name) => ({
      name,
      advice: `only \`[native]\` libraries with a build of their own can need it; ${installAdvice(name, rust?.hostTriple)}`,
      look: () => findProgram(host, name),
    })),
    {
      name: "clippy",
      advice: "only `rabi clippy` needs it; run `rustup component add clippy`, or install your system's package of it",
      look: () => rust && optionalComponent(host, rust, "clippy-driver"),
    },
    { name: "cache", look: () => cacheRoot(host) },
  ];
  const tools = await Promise.all(questions.map(answer));
  if (!rust || !platform || tools.some(({ required, found }) => required && !found)) return { tools, trial: undefined };

  const lacks = (wanted: string): boolean => tools.some(({ name, found }) => name === wanted && !found);
  const trial: Trial = {
    target,
    product: productFor(platform, !lacks("C library")),
    withC: !lacks("C compiler"),
    buildStd: !host.files.isFolder(standardLibraryFolder(rust.sysroot, platform.triple)),
    canRun: !lacks("runner"),
    hasBuildFolder: config.buildDir !== undefined,
  };
  return { tools, trial };
}

function bindgenQuestions(search: ToolSearch): Question[] {
  const { host, rust } = search;
  const fallback = rust.cargo
    ? `the first build that has them builds ${PINNED_BINDGEN} through cargo, or you can `
    : "";
  return [
    {
      name: "bindgen",
      advice: `only \`bindings\` need it; ${fallback}${installAdvice("bindgen", rust.hostTriple)}`,
      look: () => findBindgen(search).then((found) => found && `${found.version} at ${found.program}`),
    },
    {
      name: "libclang",
      advice: `only \`bindings\` need it; ${installAdvice("libclang", rust.hostTriple)}, or name its folder in \`LIBCLANG_PATH\``,
      look: async () => host.env.LIBCLANG_PATH || (await libclangChoices(search))[0]?.folder,
    },
  ];
}

function productFor(platform: Platform, hasCLibrary: boolean): Trial["product"] {
  if (rulesFor(platform.triple).flavor === "wasm") return "cdylib";
  if (!isBare(platform)) return hasCLibrary ? "hosted" : "cdylib";
  // A board's link arguments name scripts that only its own project has.
  return platform.rustflags.some((flag) => flag.includes("link-arg")) ? "staticlib" : "bare";
}

async function answer({ name, required = false, advice, look }: Question): Promise<ToolReport> {
  try {
    const found = await look();
    return { name, required, found, advice: found ? undefined : advice };
  } catch (error) {
    if (!(error instanceof RabiError)) throw error;
    const words = [error.message, error.diagnostics[0]?.hint ?? advice].filter(Boolean);
    return { name, required, found: undefined, advice: words.join("; ") };
  }
}

function targetQuestions({ host, probes, rust }: ToolSearch, platform: Platform, scratch: string): Question[] {
  const { files } = host;
  const { triple } = platform;
  const bare = isBare(platform);
  const tools = new NativeTools(host, probes, rust, nativeTarget(platform, false), scratch);
  const [library, source] = [standardLibraryFolder(rust.sysroot, triple), sourceFolder({ rust })];
  const { flavor } = rulesFor(triple);
  const emulation = emulationFor(host, triple, rust.hostTriple);
  const runner = platform.runner ?? ("command" in emulation ? emulation.command : undefined);
  const isHosted = !bare && flavor !== "wasm";
  const cLibrary = {
    elf: "libc.a",
    mingw: "libmingw32.a",
    darwin: "libSystem.tbd",
    msvc: "msvcrt.lib",
    wasm: "libc.a",
  }[flavor];
  const cxxAdvice =
    (usesGlibc(triple) === usesGlibc(rust.hostTriple) && !choosesCLibrary(platform)) || flavor !== "elf"
      ? `${installAdvice("c++", rust.hostTriple)}, or the target's cross package`
      : `name a compiler with a C++ library for the target in \`CXX_${triple.replaceAll("-", "_")}\`, and as its \`linker\``;
  // rabi's own scripts and links lie in a folder that is gone by the time this is read.
  const shown = (program: string): string => (isInside(program, scratch) ? `zig's ${path.basename(program)}` : program);
  const questions: (Question | false)[] = [
    {
      name: "standard library",
      required: true,
      advice: `run \`rustup target add ${triple}\`, or \`rustup component add rust-src\` and pass \`--build-std\`; C alone needs none`,
      look: () =>
        files.isFolder(library) ? library : files.isFolder(source) ? `with \`--build-std\`, from ${source}` : undefined,
    },
    {
      name: "C compiler",
      required: isHosted,
      look: () => tools.compiler("c").then(({ version, program }) => `${version} at ${shown(program)}`),
    },
    isHosted && {
      name: "C++ compiler",
      advice: `only C++ sources need it; ${cxxAdvice}`,
      look: async () => {
        const driver = await tools.compiler("c++");
        const { program, args } = driver;
        // Microsoft's C++ library comes with its C runtime.
        if (isCl(driver)) return program;
        return (await probes.ask({ program, args: [...args, "-E", "-x", "c++", "-include", "cstddef", "-"] })).succeeded
          ? shown(program)
          : undefined;
      },
    },
    {
      name: "linker",
      required: true,
      advice: installAdvice("compiler", rust.hostTriple),
      look: () =>
        tools
          .linker()
          .then(({ core, program }) =>
            core && core.program !== program ? `${shown(core.program)}, through ${shown(program)}` : core?.program,
          ),
    },
    hasOwnLibraries(platform, rust) &&
      (flavor !== "wasm" || triple.includes("-wasi")) && {
        name: "C library",
        required: isHosted && (flavor === "elf" || flavor === "mingw"),
        advice: `${isHosted ? "" : "only C that uses its functions needs one; "}${installCLibrary(triple, rust.hostTriple)}`,
        look: async () => {
          const [own, linker] = await Promise.all([tools.cLibrary(), tools.linker()]);
          const led = isDirect(linker.style) ? own : linker.library;
          const lacking = led?.hasHeaders
            ? ""
            : `, without headers; for C, ${installCLibrary(triple, rust.hostTriple)}`;
          if (led?.found) return led.found + lacking;
          return linker.libraryFolders.find((folder) => files.isFile(path.join(folder, cLibrary)));
        },
      },
    { name: "archiver", look: () => tools.archiver().program },
    flavor === "elf" && { name: "objcopy", look: () => tools.objcopy().program },
    emulation.kind !== "none" && {
      name: "runner",
      advice: `only \`rabi run\` and \`rabi test\` need one; ${"advice" in emulation ? emulation.advice : ""}`,
      look: () => runner?.join(" "),
    },
  ];
  return questions.filter((question) => question !== false);
}
