import path from "node:path";
import { describe, expect, test } from "vitest";
import { Project } from "../support/project.js";
import { plainRustPath, printing, sharedLibrary, which } from "../support/tools.js";
import { OLD_GLIBC } from "../transparency/old-glibc.mjs";

const HOST = "x86_64-unknown-linux-gnu";
const OLD = `${HOST}.2.17`;
const SYSROOT = path.join(OLD_GLIBC.prefix, OLD_GLIBC.sysroot);
const SYSROOT_SETTING = { ".cargo/config.toml": `[target."${OLD}"]\nsysroot = ${JSON.stringify(SYSROOT)}` };

/** Runs a program with the real loader and libraries of glibc 2.17. */
function underOldGlibc(project, program, args = [], more = []) {
  const folders = [path.join(SYSROOT, "lib64"), ...more].join(":");
  return project.start(path.join(SYSROOT, "lib64/ld-2.17.so"), ["--library-path", folders, program, ...args]);
}

/** `pow` and `stat` both have a newer form in this machine's glibc. */
const cFunction = (name) => `#include <math.h>
  #include <sys/stat.h>
  int ${name}(void) { struct stat root; volatile double one = 1; return stat("/", &root) + __GLIBC_MINOR__ * pow(one, 2); }`;

const MIXED = {
  "rabi.toml": '[crates.app]\nsources = ["own.c"]\nbuild-dependencies = { cc = "1" }',
  "own.c": cFunction("own"),
  "scripted.c": cFunction("scripted"),
  "build.rs": 'fn main() { cc::Build::new().file("scripted.c").compile("scripted"); }',
  "src/main.rs": printing(
    "(own(), scripted(), std::thread::spawn(|| std::panic::resume_unwind(Box::new(()))).join().is_err())",
    "fn own() -> i32; fn scripted() -> i32;",
  ),
};

function cProgram(body, keys = "") {
  const source = `#include <stdio.h>\n${body}`;
  return new Project({ "rabi.toml": `[crates.app]\ntype = "bin"\nsources = ["main.c"]\n${keys}`, "main.c": source });
}

describe("a target with a release of glibc", () => {
  test("gives Rust, C and a script's C that run under it, apart from the results for other releases", async () => {
    const project = new Project(MIXED, { folder: "with a space", env: { CC: "gcc" } });
    const own = (await project.output("getconf", ["GNU_LIBC_VERSION"])).split(".")[1];
    await project.passes(["build", "--target", OLD, "--target", HOST]);
    expect((await underOldGlibc(project, `target/${OLD}/debug/app`)).all).toBe("(17, 17, true)");
    expect(await project.output(project.path(`target/${HOST}/debug/app`))).toBe(`(${own}, ${own}, true)`);
    expect((await underOldGlibc(project, `target/${HOST}/debug/app`)).all).toMatch(/version `GLIBC_2\.\d+' not found/);
    expect(await project.run(["--target", `${HOST}.2.28`])).toBe("(28, 28, true)");
    expect(await project.passes(["build", "--target", OLD])).not.toMatch(/Compiling|Linking/);

    project.write(SYSROOT_SETTING);
    await project.passes(["build", "--target", OLD]);
    // The sysroot has no libgcc_s, which every system of that age does. conda-forge builds its own for glibc 2.17.
    const withLibgcc = [path.resolve(which("zig"), "../../lib")];
    expect((await underOldGlibc(project, `target/${OLD}/debug/app`, [], withLibgcc)).all).toBe("(17, 17, true)");
  });

  test("gives C++ in a shared library that can be loaded and unloaded, with zig as the only compiler", async () => {
    const project = new Project({
      "rabi.toml": `[crates.host]\ntype = "bin"\nsources = ["*.c"]\n[crates.plugin]\ntype = "cdylib"\nsources = ["*.cpp"]`,
      "host/main.c": `#include <dlfcn.h>
        #include <stdio.h>
        int main(int count, char **words) {
          void *plugin = dlopen(words[count - 1], RTLD_NOW);
          if (!plugin) return puts(dlerror());
          ((void (*)(void))dlsym(plugin, "greet"))();
          dlclose(plugin);
          puts("unloaded");
        }`,
      "plugin/greet.cpp": `#include <cstdio>
        #include <stdexcept>
        static struct Last { ~Last() { std::puts("destroyed"); } } last;
        extern "C" void greet() {
          try { throw std::runtime_error("caught"); } catch (const std::exception &error) { std::puts(error.what()); }
        }`,
    });
    const env = { PATH: plainRustPath(project, ["ar"]), ZIG: which("zig") };
    await project.passes(["build", "--target", OLD], { env });
    const result = await underOldGlibc(project, `target/${OLD}/debug/host`, [
      project.path(`target/${OLD}/debug/libplugin.so`),
    ]);
    expect(result.all).toBe("caught\ndestroyed\nunloaded");
  });

  test("lets a script link and run a trial program in C++, with the flags that CMake would be given", async () => {
    const project = new Project({
      "rabi.toml": "[crates.app]",
      "trial.cpp": "#include <string>\nint main() { return std::stoi(std::to_string(__GLIBC_MINOR__)); }",
      "build.rs": `use std::{env::var, process::Command};
        fn main() {
          let [compiler, out] = ["CXX_x86_64_unknown_linux_gnu", "OUT_DIR"].map(|name| var(name).unwrap());
          let trial = format!("{out}/trial");
          let flags = ["--target=${HOST}", "-ffunction-sections", "trial.cpp", "-o", &trial];
          assert!(Command::new(compiler).args(flags).status().unwrap().success());
          println!("cargo::rustc-env=MINOR={}", Command::new(trial).status().unwrap().code().unwrap());
        }`,
      "src/main.rs": 'fn main() { print!(env!("MINOR")); }',
    });
    expect(await project.run(["--target", OLD])).toBe("17");
  });

  test("is linked for that release by the linker that the configuration names", async () => {
    const project = cProgram(`${cFunction("minor")}\nint main(void) { printf("%d", minor()); }`);
    project.write({ ".cargo/config.toml": `[target.${HOST}]\nlinker = "gcc"` });
    await project.passes(["build", "--target", OLD]);
    expect((await underOldGlibc(project, `target/${OLD}/debug/app`)).all).toBe("17");
  });

  test.each(["bin", "cdylib"])("refuses a %s that calls a later function, and names the caller", async (type) => {
    const project = new Project({
      "rabi.toml": `[crates.app]\ntype = "${type}"`,
      [type === "bin" ? "src/main.rs" : "src/lib.rs"]: `extern "C" { fn explicit_bzero(bytes: *mut u8, size: usize); }
        #[no_mangle] pub extern "C" fn wipe() { unsafe { explicit_bzero(&mut 1, 1) } }
        #[allow(dead_code)] fn main() { wipe() }`,
    });
    expect(await project.fails(["build", "--target", OLD])).toContain("the crate `app` needs `explicit_bzero` of 2.25");
    await project.passes(["build", "--target", `${HOST}.2.28`]);
  });

  test("says what is wrong with its name, its sysroot or the machine", async () => {
    const project = cProgram("int main(void) {}");
    const build = (target, options) => project.fails(["build", "--target", target], options);
    expect(await build(`${HOST}.217`)).toContain("is no release of glibc");
    expect(await build("x86_64-unknown-linux-musl.1.2")).toContain("only a target with glibc");
    expect(await build(OLD, { env: { PATH: plainRustPath(project) } })).toContain("needs zig or a sysroot");
    project.write({ ".cargo/config.toml": `[target."${OLD}"]\nsysroot = "/"` });
    expect(await build(OLD)).toMatch(/the `sysroot` for \S+ has glibc 2\.\d\d/);
    project.write({ ".cargo/config.toml": `[target.${OLD}]\nsysroot = "/"` });
    expect(await build(OLD)).toContain(`write \`[target."${OLD}"]\``);
  });
});

describe("min-glibc", () => {
  const DRAWS = '#include <sys/random.h>\nint main(void) { char byte; printf("%d", (int)getrandom(&byte, 1, 0)); }';

  test("refuses a link that an earlier build has cached, and the target that it advises passes", async () => {
    const project = cProgram(DRAWS);
    const manifest = project.read("rabi.toml");
    await project.passes();
    project.write({ "rabi.toml": `${manifest}min-glibc = "2.24"` });
    const said = await project.fails();
    expect(said).toContain("main.c needs `getrandom` of 2.25");
    expect(said).toContain("main.c:3:");
    project.write({ "rabi.toml": `${manifest}min-glibc = "2.28"` });
    const advised = (await project.fails()).match(/`--target (\S+)`/)[1];
    expect(await project.run(["--target", advised])).toBe("1");
  });

  test("names the member of an archive, and a library that would be loaded", async () => {
    const keys = 'min-glibc = "2.17"\nlink-args = ["-Lvendor", "-lshared", "-lpacked"]';
    const project = cProgram("int packed(void), shared(void); int main(void) { return packed() + shared(); }", keys);
    await project.archive("vendor/libpacked.a", "int gettid(void); int packed(void) { return gettid(); }");
    await sharedLibrary(project, "vendor/libshared.so", cFunction("shared"), ["-lm"]);
    expect(await project.fails()).toContain("prebuilt.o in vendor/libpacked.a needs `gettid` of 2.30");
    project.write({
      "rabi.toml": project.read("rabi.toml").replace('"bin"', '"cdylib"'),
      "main.c": "int shared(void); int call(void) { return shared(); }",
    });
    expect(await project.fails()).toContain("vendor/libshared.so, which it loads, needs `stat` of 2.33; `pow` of 2.29");
  });

  test("holds the libraries that are loaded through others, also when they change and nothing is linked again", async () => {
    const crate = (name, keys) => `[crates.${name}]\ntype = "cdylib"\nsources = ["*.c"]\n${keys}\n`;
    const calling = (name, other) => `int ${other}(void); int ${name}(void) { return ${other}(); }`;
    const project = new Project({
      "rabi.toml": [
        crate("top", 'dependencies = ["middle"]\nmin-glibc = "2.17"'),
        crate("middle", 'dependencies = ["low"]\nlink-args = ["-Lvendor", "-lnear"]'),
        crate("low", ""),
      ].join(""),
      "top/a.c": calling("top", "middle"),
      "middle/a.c": calling("middle", "low") + calling("other", "near"),
      "low/a.c": calling("low", "getpid"),
    });
    await sharedLibrary(project, "vendor/libfar.so", calling("far", "getpid"));
    await sharedLibrary(project, "vendor/libnear.so", calling("near", "far"), ["-Lvendor", "-lfar"]);
    await project.passes();
    await sharedLibrary(project, "vendor/libfar.so", calling("far", "gettid"));
    expect(await project.fails()).toContain("vendor/libfar.so, which it loads, needs `gettid` of 2.30");
    project.write({ "low/a.c": calling("low", "gettid") });
    expect(await project.fails()).toContain("liblow.so, which it loads, needs `gettid` of 2.30");
  });

  test("holds a Cargo package's program, also where rustc links, and leaves its tests alone", async () => {
    const manifest = '[package]\nname = "app"\nedition = "2021"\n[package.metadata.rabi]\nmin-glibc = ';
    const project = new Project({
      "Cargo.toml": `${manifest}"2.17"`,
      "src/main.rs": "fn main() {}\n#[test] fn passes() {}",
    });
    expect(await project.fails()).toContain("Rust's standard library needs");
    expect(await project.fails(["build"], { env: { RABI_RUSTC_LINKS: "1" } })).toContain("`min-glibc` is 2.17");
    expect(project.has("target/debug/app")).toBe(false);
    await project.passes(["test"]);
    project.write({ "Cargo.toml": `${manifest}2.17` });
    expect(await project.fails()).toContain("write it in quotes");
  });
});
