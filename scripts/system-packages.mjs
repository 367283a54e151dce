// What each suite needs of the machine, and how to get it.
import { homedir } from "node:os";
import path from "node:path";
import { chosenSetups, OLDEST_RUST } from "../test/matrix/setups.mjs";
import { OLD_GLIBC } from "../test/transparency/old-glibc.mjs";
import { attempt, fail, say, succeeds } from "./steps.mjs";

/** A need is met when `probe` succeeds. `apt` names a Debian package; `install` is a command that needs no root. */
const program = (name, apt, probe = [name, "--version"]) => ({ name, apt, probe });
const header = (name, apt) => ({ name, apt, probe: ["cc", "-E", "-x", "c", "-"], input: `#include <${name}>\n` });
const debian = (apt) => ({ name: apt, apt, probe: ["sh", "-c", 'dpkg -s "$0" | grep -q "ok installed"', apt] });
const component = (name, probe = [name, "--version"]) => ({
  name,
  probe,
  install: ["rustup", "component", "add", name],
});

/** For a program that Debian lacks. It gets a folder of its own, which the suites search last. */
function condaForge(name, release = "") {
  const prefix = path.join(homedir(), ".cache", "rabi-test", name);
  process.env.PATH += path.delimiter + path.join(prefix, "bin");
  return {
    ...program(name),
    install: ["micromamba", "create", "-qy", "-p", prefix, "-c", "conda-forge", name + release],
  };
}

/** For programs that their makers publish only as Python wheels. They share a virtual environment. */
function fromWheels(releases) {
  const prefix = path.join(homedir(), ".cache", "rabi-test", "wheel-tools");
  process.env.PATH += path.delimiter + path.join(prefix, "bin");
  const pip = [path.join(prefix, "bin", "pip"), "install", "-q", "--only-binary", ":all:", "--no-deps"];
  return [
    { name: "a Python virtual environment", probe: [pip[0], "--version"], install: ["python3", "-m", "venv", prefix] },
    ...Object.entries(releases).map(([name, release]) => ({
      name,
      probe: [path.join(prefix, "bin", name), "--version"],
      install: [...pip, `${name}==${release}`],
    })),
  ];
}

/** One release of a tool, in a folder that only the tests which ask for it search. */
function condaRelease({ packages, prefix, program: name }) {
  return {
    name: packages.join(" "),
    probe: [path.join(prefix, "bin", name), "--version"],
    install: ["micromamba", "create", "-qy", "-p", prefix, "-c", "conda-forge", ...packages],
  };
}

const RUST = { ...program("rustc"), advice: "install Rust with rustup, from https://rustup.rs" };
const CC = program("cc", "build-essential");
const COMPILERS = [
  RUST,
  CC,
  program("c++", "g++"),
  program("readelf", "binutils"),
  program("clang", "clang"),
  program("ld.lld", "lld"),
  program("llvm-objcopy", "llvm"),
  program("pkg-config", "pkg-config"),
  program("make", "make"),
  program("git", "git"),
];
const CARGO = { ...program("cargo"), advice: RUST.advice };
const RUSTFMT = component("rustfmt");
const NIGHTLY = {
  name: "nightly Rust",
  probe: ["rustup", "run", "nightly", "rustc", "--version"],
  install: ["rustup", "toolchain", "install", "nightly", "--profile", "minimal", "--no-self-update"],
};
const GMP = header("gmp.h", "libgmp-dev");
const PIP = program("pip", "python3-pip");
// The one in Debian 12 is too old to cache a compile that has `--remap-path-prefix`.
const SCCACHE = condaForge("sccache", "=0.11.0");
// This release refuses the most options.
const ZIG = { ...condaForge("zig", "=0.13.0"), probe: ["zig", "version"] };
// The tests match what this release prints.
const NEXTEST = condaForge("cargo-nextest", "=0.9.132");
const NGINX = program("nginx", "nginx-light", ["nginx", "-v"]);
// A Rust with the standard libraries for macOS and MSVC, and Apple's own linker and object tools.
const FOREIGN_STD = condaRelease({
  packages: [
    "rust=1.96.0",
    "rust-std-aarch64-apple-darwin",
    "rust-std-x86_64-pc-windows-msvc",
    "ld64_osx-arm64",
    "cctools_impl_osx-arm64",
  ],
  prefix: path.join(homedir(), ".cache", "rabi-test", "foreign-std"),
  program: "rustc",
});

const OLD_SYSROOT = {
  ...condaRelease({ ...OLD_GLIBC, program: "" }),
  probe: ["ls", path.join(OLD_GLIBC.prefix, OLD_GLIBC.sysroot)],
};

/** x11-dl loads these. */
const X11_LIBRARIES =
  "xmu xtst x11-xcb xpresent xss gl xt xft xcursor xinerama xrandr xi xxf86vm xfixes xext xrender".split(" ");

export const NEEDS = {
  demo: [RUST, CC],
  lint: [RUSTFMT, CC, program("shellcheck", "shellcheck")],
  default: [
    ...COMPILERS,
    CARGO,
    RUSTFMT,
    NIGHTLY,
    GMP,
    program("cmake", "cmake"),
    program("ninja", "ninja-build"),
    program("tmux", "tmux", ["tmux", "-V"]),
  ],
  observation: [...COMPILERS, CARGO, program("cmake", "cmake"), ...["gdb", "lldb", "zlib1g-dev"].map(debian)],
  transparency: [
    ...COMPILERS,
    ...["cmake", "ninja-build", "python3", "perl", "gdb", "tmux"].map(debian),
    program("go", "golang-go", ["go", "version"]),
    OLD_SYSROOT,
  ],
  package: [...COMPILERS, CARGO],
  edits: [...COMPILERS, CARGO],
  corpus: [...COMPILERS, CARGO, header("sqlite3.h", "libsqlite3-dev"), debian("libclang-dev")],
  bindings: [...COMPILERS, CARGO, GMP, debian("zlib1g-dev")],
  checks: [...COMPILERS, CARGO, debian("zlib1g-dev"), condaRelease(OLDEST_RUST)],
  release: [
    ...COMPILERS,
    CARGO,
    ZIG,
    ...["zlib1g-dev", "rustc-web", "rust-web-src", "mold", "binutils-arm-none-eabi"].map(debian),
    ...["clang-22", "llvm-22", "python3", "python3-venv"].map(debian),
    ...["musl-dev", "libnewlib-arm-none-eabi", "wasi-libc", "qemu-system-arm", "cmake", "gcc-mingw-w64-x86-64"].map(
      debian,
    ),
    OLD_SYSROOT,
    NEXTEST,
    { ...condaForge("cargo-llvm-cov", "=0.8.5"), probe: ["cargo-llvm-cov", "llvm-cov", "--version"] },
    ...fromWheels({ maturin: "1.17.0", "cargo-zigbuild": "0.24.1" }),
  ],
  evidence: [
    ...COMPILERS,
    CARGO,
    GMP,
    ...["libssl-dev", "libcurl4-openssl-dev", "libpcre2-dev", "libdbus-1-dev", "libfreetype-dev", "zlib1g-dev"].map(
      debian,
    ),
    ...["libfontconfig-dev", "libx11-dev", "libncurses-dev", "python3-dev", "libglib2.0-dev"].map(debian),
    ...["libseccomp-dev", "libpulse-dev", "libsystemd-dev", "libxkbcommon-dev", "libsdl2-dev"].map(debian),
    ...["libzmq3-dev", "libffi-dev", "libudev-dev", "libglfw3-dev", "libxml2-dev", "libclang-dev"].map(debian),
    ...["libblas-dev", "liblapack-dev", "liblapacke-dev", "libsqlite3-dev", "liblzma-dev", "libasound2-dev"].map(
      debian,
    ),
    ...X11_LIBRARIES.map((name) => debian(`lib${name}-dev`)),
    FOREIGN_STD,
  ],
  toolchain: [...COMPILERS, CARGO, ...["clang-22", "llvm-22", "libomp-dev", "libclang-rt-14-dev", "gdb"].map(debian)],
  hosts: [
    ...COMPILERS,
    ...["clang-22", "lld-22", "llvm-22", "gcc-mingw-w64-x86-64", "wine", "wine64"].map(debian),
    FOREIGN_STD,
  ],
  parity: [...COMPILERS, CARGO, ...["mold", "llvm-22", "zlib1g-dev"].map(debian), ZIG],
  projects: [...COMPILERS, CARGO, ...["bison", "nasm", "cbindgen", "cargo-c", "cmake", "ninja-build"].map(debian)],
  port: [
    ...COMPILERS,
    CARGO,
    RUSTFMT,
    ...["bindgen", "libclang-dev", "abigail-tools", "cmake", "ninja-build", "meson", "zlib1g-dev", "mold", "dwz"].map(
      debian,
    ),
    ...["bear", "autoconf", "automake", "libtool", "dpkg-dev", "python3", "libclang-rt-14-dev"].map(debian),
  ],
  fast: [...COMPILERS, CARGO, debian("gdb"), debian("zlib1g-dev"), condaRelease(OLDEST_RUST)],
  suites: [...COMPILERS, CARGO, debian("python3"), NGINX, NEXTEST],
  daily: [
    ...COMPILERS,
    CARGO,
    RUSTFMT,
    component("clippy", ["cargo", "clippy", "--version"]),
    ...["clang-format", "gdb", "rust-web-analyzer", "rustc-web", "rust-web-src"].map(debian),
    NEXTEST,
  ],
  cross: [
    ...COMPILERS,
    CARGO,
    RUSTFMT,
    ...["clang-22", "lld-22", "rustc-web", "rust-web-src", "qemu-user", "qemu-system-arm"].map(debian),
    ...["libc6-dev-arm64-cross", "libgcc-12-dev-arm64-cross", "libstdc++-12-dev-arm64-cross"].map(debian),
    ...["gcc-mingw-w64-x86-64", "wine", "wine64"].map(debian),
    ...["bindgen", "libclang-dev", "cmake", "meson", "ninja-build"].map(debian),
  ],
  remote: [
    ...COMPILERS,
    CARGO,
    NIGHTLY,
    NGINX,
    SCCACHE,
    condaRelease(OLDEST_RUST),
    PIP,
    program("bwrap", "bubblewrap"),
    program("openssl", "openssl", ["openssl", "version"]),
  ],
  tools: [
    ...COMPILERS,
    CARGO,
    ...["rust-web-analyzer", "rustc-web", "rust-web-src"].map(debian),
    ...["clangd", "zsh", "fish"].map((name) => program(name, name)),
  ],
  matrix: [
    ...COMPILERS,
    CARGO,
    GMP,
    ...chosenSetups().flatMap(({ releases, nightly }) => [
      ...releases.map(condaRelease),
      ...(nightly ? [NIGHTLY] : []),
    ]),
  ],
  bench: [...COMPILERS, CARGO, GMP, NGINX, SCCACHE],
};

/** Ends the script, naming what is missing, unless the machine has all that the suite needs. */
export function requireSystemPackages(suite) {
  const missing = missingFor(suite);
  if (missing.length === 0) return;
  const lines = missing.map(({ name, apt, install, advice }) => {
    return `  ${name}: ${advice ?? (apt ? `the package \`${apt}\` on Debian and Ubuntu` : install.join(" "))}`;
  });
  fail(`these are needed and missing; install them and try again:\n${lines.join("\n")}`);
}

/** Installs what the suite needs where that can be done without asking, and requires the rest. */
export function installSystemPackages(suite) {
  const missing = missingFor(suite);
  if (missing.length === 0) return;
  say(`Missing: ${missing.map((need) => need.name).join(", ")}`);
  installWithApt([...new Set(missing.flatMap((need) => need.apt ?? []))]);
  for (const { install, probe } of missing)
    if (install && !succeeds(probe) && succeeds([install[0], "--version"])) attempt(install);
  requireSystemPackages(suite);
}

function missingFor(suite) {
  return NEEDS[suite].filter(({ probe, input }) => !succeeds(probe, input));
}

function installWithApt(packages) {
  if (packages.length === 0 || !succeeds(["apt-get", "--version"])) return;
  const asRoot = process.getuid() === 0 ? [] : ["sudo", "--non-interactive"];
  if (asRoot.length > 0 && !succeeds([...asRoot, "true"])) return;
  const apt = [...asRoot, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", "-o", "DPkg::Lock::Timeout=120"];
  // One unreachable source fails the update, though the others may have all that is wanted.
  attempt([...apt, "update"]);
  attempt([...apt, "install", "--yes", "--no-install-recommends", ...packages]);
}
