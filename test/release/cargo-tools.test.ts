// The real tools that wrap cargo, with rabi in its place.

import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import path from "node:path";
import fastGlob from "fast-glob";
import { afterAll, expect, test } from "vitest";
import { cargoManifest } from "../manifest/support.js";
import { Project, RABI } from "../support/project.js";
import { OLD_GLIBC } from "../transparency/old-glibc.mjs";

const TOOL_FOLDERS = ["wheel-tools", "zig", "cargo-nextest", "cargo-llvm-cov"].map((name) =>
  path.join(homedir(), ".cache", "rabi-test", name, "bin"),
);

/** The tests share rabi's cache, so that the crates that they download are compiled once. */
const shared = mkdtempSync(path.join(tmpdir(), "rabi-tools-"));
afterAll(() => rmSync(shared, { recursive: true, force: true }));

function withTools(files, env = {}) {
  const PATH = [process.env.PATH, ...TOOL_FOLDERS].join(path.delimiter);
  return new Project(files, { folder: "a project", env: { PATH, RABI_CACHE_DIR: shared, NO_COLOR: "1", ...env } });
}

/** cargo leaves a lock file in each profile's folder that it builds in, and rabi a folder of its own. */
function expectBuiltByRabi(project) {
  const found = (name) => fastGlob.sync(`target/**/${name}`, { cwd: project.root, dot: true, onlyFiles: false });
  expect(found(".cargo-lock")).toEqual([]);
  expect(found("rabi.work")).not.toEqual([]);
}

const WAYS = {
  "a build script": {
    manifest: '[build-dependencies]\ncc = "=1.2.30"',
    files: { "build.rs": 'fn main() { cc::Build::new().file("c/scale.c").compile("scale"); }' },
  },
  "[package.metadata.rabi]": { manifest: '[package.metadata.rabi]\nsources = ["c/*.c"]', files: {} },
};
const SOURCES = WAYS["[package.metadata.rabi]"];

const scaling = (factor) => ({ "c/scale.c": `long scale(long x) {\n  return ${factor} * x;\n}\n` });

const MODULE = `use pyo3_ffi::*;
extern "C" { fn scale(x: std::ffi::c_long) -> std::ffi::c_long; }
unsafe extern "C" fn scaled(_: *mut PyObject, x: *mut PyObject) -> *mut PyObject { PyLong_FromLong(scale(PyLong_AsLong(x))) }
#[no_mangle]
pub unsafe extern "C" fn PyInit_scaler() -> *mut PyObject {
    let ml_meth = PyMethodDefPointer { PyCFunction: scaled };
    let method = PyMethodDef { ml_name: c"scaled".as_ptr(), ml_meth, ml_flags: METH_O, ml_doc: std::ptr::null() };
    let m_methods = Box::leak(Box::new([method, PyMethodDef::zeroed()])).as_mut_ptr();
    let module = PyModuleDef { m_base: PyModuleDef_HEAD_INIT, m_name: c"scaler".as_ptr(), m_methods, ..std::mem::zeroed() };
    PyModuleDef_Init(Box::leak(Box::new(module)))
}`;

test.each(Object.keys(WAYS))("maturin makes a wheel that Python imports, with its C from %s", async (way) => {
  const dependency = '[dependencies]\npyo3-ffi = { version = "=0.24.0", features = ["extension-module", "abi3-py39"] }';
  const project = withTools(
    {
      "Cargo.toml": cargoManifest(
        "scaler",
        `[lib]\ncrate-type = ["cdylib", "rlib"]\n${dependency}\n${WAYS[way].manifest}`,
      ),
      "src/lib.rs": MODULE,
      ...WAYS[way].files,
    },
    { CARGO: RABI },
  );
  // The second wheel shows that an edit of the C arrives, although maturin has moved the first library.
  for (const factor of [3, 5]) {
    project.write(scaling(factor));
    await project.output("maturin", ["build", "--strip", "--out", `wheels-${factor}`]);
    const [wheel] = readdirSync(project.path(`wheels-${factor}`));
    expect(wheel).toMatch(/^scaler-0\.1\.0-cp39-abi3-manylinux.*\.whl$/);
    const site = project.path(`../site-${factor}`);
    await project.output("pip", ["install", "--isolated", "--no-index", "--target", site, `wheels-${factor}/${wheel}`]);
    const printed = await project.output("python3", ["-c", "import scaler; print(scaler.scaled(7))"], { cwd: site });
    expect(printed).toBe(String(7 * factor));
  }
  expectBuiltByRabi(project);
});

const LIBRARY = `extern "C" { fn scale(x: i64) -> i64; }
pub fn clamped(x: i64) -> i64 {
    if x > 100 {
        return 100;
    }
    unsafe { scale(x) }
}
#[test] fn small() { assert_eq!(clamped(2), 6); }
`;

function scaler({ manifest, files }, env) {
  return withTools(
    {
      "Cargo.toml": cargoManifest("scaler", manifest),
      "src/lib.rs": LIBRARY,
      "src/main.rs": 'fn main() { println!("{}", scaler::clamped(7)); }',
      ...scaling(3),
      ...files,
    },
    env,
  );
}

test.each(Object.keys(WAYS))(
  "cargo-zigbuild makes a program that runs on glibc 2.17, with its C from %s",
  async (way) => {
    const project = scaler(WAYS[way]);
    // The C has to see that release's headers too.
    const check = "#include <features.h>\n#if __GLIBC_MINOR__ != 17\n#error another glibc\n#endif\n";
    project.write({ "c/scale.c": check + project.read("c/scale.c") });
    const said = await project.passes(["zigbuild", "--target", "x86_64-unknown-linux-gnu.2.17"]);
    expect(said).not.toContain("warning");
    const libraries = path.join(OLD_GLIBC.prefix, OLD_GLIBC.sysroot, "lib64");
    const program = project.path("target/x86_64-unknown-linux-gnu/debug/scaler");
    const loader = path.join(libraries, "ld-linux-x86-64.so.2");
    expect(await project.output(loader, ["--library-path", libraries, program])).toBe("21");
    expectBuiltByRabi(project);
  },
);

test("cargo-nextest runs the tests, and sees an edit of the C", async () => {
  const project = scaler(SOURCES);
  expect(await project.passes(["nextest", "run"])).toContain("1 test run: 1 passed");
  project.write(scaling(4));
  expect(await project.fails(["nextest", "run"], { status: 100 })).toMatch(/FAIL .* small/);
  expectBuiltByRabi(project);
});

test("cargo-llvm-cov reports the lines that ran, by their real paths, and leaves a plain build as it is", async () => {
  const project = scaler(SOURCES, { LLVM_COV: "llvm-cov-22", LLVM_PROFDATA: "llvm-profdata-22", CC: "clang-22" });
  const countsBy = async (...args) => {
    const { stdout, stderr, exitCode } = await project.rabi(["llvm-cov", ...args, "--lcov", "--offline"]);
    expect([exitCode, stderr]).toEqual([0, expect.not.stringContaining("warning")]);
    const records = [...stdout.matchAll(/^SF:(.*?)$(.*?)^end_of_record/gms)];
    return (file, line) =>
      records.find(([, name]) => name === project.path(file))?.[2].match(new RegExp(`^DA:${line},(\\d+)`, "m"))?.[1];
  };
  const tested = await countsBy("--include-ffi");
  expect([tested("src/lib.rs", 4), tested("src/lib.rs", 6), tested("c/scale.c", 2)]).toEqual(["0", "1", "1"]);

  project.write({ "tests/large.rs": "#[test] fn large() { assert_eq!(scaler::clamped(101), 100); }" });
  const throughNextest = await countsBy("nextest");
  expect([throughNextest("src/lib.rs", 4), throughNextest("src/main.rs", 1)]).toEqual(["1", "0"]);
  expectBuiltByRabi(project);

  expect(await project.run()).toBe("21");
  expect(await project.output("nm", ["target/debug/scaler"])).not.toContain("__llvm_profile");
});
