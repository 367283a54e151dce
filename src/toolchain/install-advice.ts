// All that rabi says of how to install something, in the terms of the machine that it runs on.

import { bareToolsTriple } from "./libc/bare-metal.js";
import { withGlibc } from "./libc/gcc-runtime.js";
import { rulesFor } from "./platform-rules.js";
import { gnuTriple } from "./target.js";

type System = "linux" | "macos" | "msvc" | "mingw" | "other";

/** What to install and, for each system that has a package of it, how. */
type Software = { name: string } & Partial<Record<System, string>>;

const apt = (packages: string): string => `Debian and Ubuntu: \`apt-get install ${packages}\``;
const brew = (formulae: string): string => `Homebrew: \`brew install ${formulae}\``;
const msys = (name: string): string => `MSYS2: \`pacman -S mingw-w64-x86_64-${name}\``;
const winget = (id: string): Pick<Software, "msvc" | "mingw"> => {
  const command = `\`winget install ${id}\``;
  return { msvc: command, mingw: command };
};

const XCODE = "`xcode-select --install`";
const BUILD_TOOLS = 'the Build Tools for Visual Studio, with the workload "Desktop development with C++"';
const LLVM = winget("LLVM.LLVM");

const SOFTWARE = {
  compiler: { name: "a C compiler", linux: apt("clang lld"), macos: XCODE, msvc: BUILD_TOOLS, mingw: msys("gcc") },
  "c++": {
    name: "a C++ compiler and its library",
    linux: apt("g++"),
    macos: XCODE,
    msvc: BUILD_TOOLS,
    mingw: msys("gcc"),
  },
  "libc++": { name: "libc++", linux: apt("libc++-dev libc++abi-dev"), macos: XCODE, mingw: msys("libc++") },
  clang: { name: "clang and lld", linux: apt("clang lld"), macos: brew("llvm lld"), ...LLVM },
  llvm: { name: "LLVM", linux: apt("llvm"), macos: brew("llvm"), ...LLVM },
  binutils: { name: "the tools for object files", linux: apt("binutils llvm"), macos: XCODE, ...LLVM },
  "clang-format": { name: "clang-format", linux: apt("clang-format"), macos: brew("clang-format"), ...LLVM },
  "pkg-config": {
    name: "pkg-config",
    linux: apt("pkg-config"),
    macos: brew("pkgconf"),
    msvc: "`vcpkg install pkgconf`",
    mingw: msys("pkgconf"),
  },
  nasm: { name: "nasm", linux: apt("nasm"), macos: brew("nasm"), ...winget("NASM.NASM") },
  cbindgen: { name: "cbindgen with `cargo install cbindgen`", linux: apt("cbindgen"), macos: brew("cbindgen") },
  bindgen: { name: "bindgen with `cargo install bindgen-cli`", linux: apt("bindgen"), macos: brew("bindgen") },
  libclang: { name: "libclang", linux: apt("libclang-dev"), macos: XCODE, ...LLVM },
  cmake: { name: "CMake", linux: apt("cmake"), macos: brew("cmake"), ...winget("Kitware.CMake") },
  meson: { name: "Meson", linux: apt("meson"), macos: brew("meson"), ...winget("mesonbuild.meson") },
  ninja: { name: "ninja", linux: apt("ninja-build"), macos: brew("ninja"), ...winget("Ninja-build.Ninja") },
  make: { name: "make", linux: apt("make"), macos: XCODE, mingw: msys("make") },
  zig: { name: "zig, from ziglang.org or with `pip install ziglang`", macos: brew("zig"), ...winget("zig.zig") },
  qemu: { name: "QEMU's user-mode emulators", linux: apt("qemu-user") },
  wine: { name: "wine", linux: apt("wine wine64") },
} satisfies Record<string, Software>;

/** Gives a text such as "install nasm (Homebrew: `brew install nasm`)". Without `hostTriple`, it is for Node's system. */
export function installAdvice(software: keyof typeof SOFTWARE, hostTriple?: string): string {
  return worded(SOFTWARE[software], hostTriple);
}

/** Says how to install parts of one release of LLVM. */
export function installLlvmAdvice(
  parts: readonly ("clang" | "lld" | "llvm")[],
  major: string,
  hostTriple: string,
): string {
  const name = `${parts.map((part) => (part === "llvm" ? "LLVM" : part)).join(" and ")} ${major}`;
  const formulae = new Set(parts.map((part) => `${part === "lld" ? "lld" : "llvm"}@${major}`));
  const releases = "`winget show LLVM.LLVM --versions` lists the releases";
  const linux = apt(parts.map((part) => `${part}-${major}`).join(" "));
  return worded({ name, linux, macos: brew([...formulae].join(" ")), msvc: releases, mingw: releases }, hostTriple);
}

const DEBIAN_ARCHITECTURES: Record<string, string> = {
  "aarch64-linux-gnu": "arm64",
  "arm-linux-gnueabi": "armel",
  "arm-linux-gnueabihf": "armhf",
  "i686-linux-gnu": "i386",
  "powerpc64le-linux-gnu": "ppc64el",
  "riscv64-linux-gnu": "riscv64",
  "s390x-linux-gnu": "s390x",
  "x86_64-linux-gnu": "amd64",
};

/** Says how to get the C library and start-up code of another machine. */
export function installCLibrary(triple: string, hostTriple: string): string {
  const { flavor } = rulesFor(triple);
  const system = systemOf(hostTriple);
  if (flavor === "darwin") {
    return system === "macos"
      ? "install Xcode with the SDK of that platform, or set `SDKROOT` to it"
      : "set `SDKROOT` to a macOS SDK; without one, only `no_std` code links";
  }
  if (flavor === "msvc") {
    return system === "msvc" || system === "mingw"
      ? `install ${BUILD_TOOLS} and the tools for that processor`
      : "set `LIB` and `INCLUDE` to the Windows SDK's folders; without them, only `no_std` code links";
  }
  const own = `set \`target.${triple}.linker\` in .cargo/config.toml to a compiler that has it`;
  const other = otherCLibrary(triple, hostTriple);
  if (other) return `${worded(other, hostTriple)}, or ${sysrootAdvice(triple)}`;
  if (triple.startsWith("wasm")) return "this target has no C library of its own; `wasm32-wasip1` has one";
  const debian = DEBIAN_ARCHITECTURES[gnuTriple(triple)];
  if (!debian && flavor === "elf") return `${sysrootAdvice(triple)}, or ${own}`;
  const mingw = `gcc-mingw-w64-${triple.startsWith("x86_64") ? "x86-64" : "i686"}`;
  const software: Software =
    flavor === "mingw"
      ? { name: "it", linux: apt(mingw), macos: brew("mingw-w64"), msvc: msys("gcc") }
      : {
          name: "it",
          ...(debian && {
            linux: `Debian 12: \`apt-get install libc6-dev-${debian}-cross libgcc-12-dev-${debian}-cross\``,
          }),
        };
  return software[system] ? `${worded(software, hostTriple)}, or ${own}` : own;
}

function otherCLibrary(triple: string, hostTriple: string): Software | undefined {
  const tools = bareToolsTriple(triple);
  if (tools === "arm-none-eabi") return { name: "newlib", linux: apt("libnewlib-arm-none-eabi gcc-arm-none-eabi") };
  if (tools) return { name: "picolibc", linux: apt(`picolibc-${tools}`) };
  if (triple.includes("-wasi")) return { name: "wasi-libc", linux: apt("wasi-libc") };
  if (!triple.includes("-linux-musl")) return undefined;
  const [debian, own] = [triple, hostTriple].map((one) => DEBIAN_ARCHITECTURES[withGlibc(one)]);
  if (debian === undefined) return { name: "a cross compiler with musl" };
  const foreign = `Debian: \`dpkg --add-architecture ${debian}\`, then \`apt-get install musl-dev:${debian}\``;
  return { name: "musl", linux: debian === own ? apt("musl-dev") : foreign };
}

/** Says how to get the functions that compiled C calls for arithmetic, on a target with no system. */
export function installHelpers(triple: string, clangMajor: string | undefined, hostTriple: string): string {
  const tools = bareToolsTriple(triple);
  const isWasm = triple.startsWith("wasm32") && clangMajor !== undefined;
  const debian = tools ? `gcc-${tools}` : isWasm && `libclang-rt-${clangMajor}-dev-wasm32`;
  const software = { name: "the target's libgcc or clang's builtins", ...(debian && { linux: apt(debian) }) };
  return `${worded(software, hostTriple)}, or name that library in \`link-args\``;
}

/** `name` is a target with its release of glibc. */
export function installOlderGlibc(name: string, hostTriple: string): string {
  return `${installAdvice("zig", hostTriple)}, or ${sysrootAdvice(name)}`;
}

function sysrootAdvice(name: string): string {
  return `name a folder that has the library as \`sysroot\` under \`[target."${name}"]\` in .cargo/config.toml`;
}

function worded(software: Software, hostTriple: string | undefined): string {
  const how = software[systemOf(hostTriple)];
  return `install ${software.name}${how ? ` (${how})` : ""}`;
}

function systemOf(hostTriple: string | undefined): System {
  const bySystem: Partial<Record<NodeJS.Platform, System>> = { linux: "linux", darwin: "macos", win32: "msvc" };
  const own = bySystem[process.platform] ?? "other";
  if (hostTriple === undefined) return own;
  const { flavor } = rulesFor(hostTriple);
  return flavor === "darwin" ? "macos" : flavor === "msvc" || flavor === "mingw" ? flavor : own;
}
