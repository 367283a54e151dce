// Random edits of every kind of input to a workspace with Rust, C, assembly, a script, a macro, steps, shells and linker scripts.
// The program prints one digit for each kind, so a stale result shows at once.
import { chmodSync, rmSync, symlinkSync } from "node:fs";
import fc from "fast-check";
import { expect } from "vitest";
import { writeKeepingDate } from "../support/damage.js";
import { Project } from "../support/project.js";
import { printing } from "../support/tools.js";
import { returning, secondCheckout, touch } from "./support.js";

const define = (name) => (n) => `#define ${name} ${n}\n`;
const word = (n) => `LONG(${n})\n`;

/** Each file's text for a digit. */
const REQUIRED = {
  "base/src/plain.rs": returning,
  "base/src/inlined.rs": (n) => `#[inline] ${returning(n)}`,
  "base/note.txt": String,
  "data/rust.bin": String,
  "data/macro.txt": String,
  "data/script.txt": String,
  "data/c.bin": String,
  "data/value.inc": (n) => `.long ${n}\n`,
  "app/c/c.c": (n) => `${C_PART}int c_text(void) { return ${n}; }\n`,
  "app/far/n.h": define("N"),
  "inner.rsp": (n) => `-DFLAG=${n}\n`,
  "link.rsp": (n) => `--defsym=chosen=choice${n}\n`,
  "boards/memory.x": word,
  "data/step.txt": String,
  "data/sourced.sh": (n) => `sourced=${n}\n`,
};
/** These may be absent. Some then leave their place to one above. */
const OPTIONAL = {
  "app/near/n.h": define("N"),
  "app/c/local.h": define("LOCAL"),
  "app/c/strong.c": (n) => `int weak(void) { return ${n}; }`,
  "data/listed/a": String,
  "data/listed/b": String,
  "data/optional.txt": String,
  "memory.x": word,
  "data/found/a": String,
  "data/found/b": String,
};
const VARIABLES = [
  "TAG",
  "FOR_MACRO",
  "WALKED_ONE",
  "HEAP_KB",
  "BRAND_COLOR",
  "PASSED",
  "WITHHELD",
  "FOR_SCRIPTS_SHELL",
];
/** These put a digit into something other than a file's content. */
const METADATA = {
  "data/mode": (file, n) => chmodSync(file, [0o644, 0o664, 0o755][n - 1]),
  "data/link": (file, n) => {
    rmSync(file, { force: true });
    symlinkSync(`nowhere${n}`, file);
  },
};
const TEXTS = { ...REQUIRED, ...OPTIONAL };

const C_PART = `#include "n.h"
#define MAYBE "local.h"
#if __has_include(MAYBE)
#include MAYBE
#else
#define LOCAL 0
#endif
#define EMBED(name, file) __asm__(".pushsection .rodata\\n" #name ": .incbin \\"" file "\\"\\n.popsection"); extern const char name[]
EMBED(blob, "data/c.bin");
extern const int from_assembly, from_script;
int chosen(void), c_text(void);
int choice1(void) { return 1; } int choice2(void) { return 2; } int choice3(void) { return 3; }
__attribute__((weak)) int weak(void) { return 0; }
int c(int at) { return (int[]){c_text(), N, LOCAL, FLAG, blob[0] - '0', from_assembly, from_script, chosen(), weak()}[at]; }
`;

const FIXED = {
  "rabi.toml": `[crates.app]
dependencies = ["middle"]
sources = ["c/*"]
include = ["near", "far"]
whole-archive = true
cflags = ["@outer.rsp", "-MMD"]
link-args = ["-Wl,@link.rsp", "-Lboards", "-Tmain.ld"]
[crates.app.steps.shell]\nrun = ["sh", "shell.sh"]\nstdout = "shell.txt"
[crates.app.steps.passed]\nrun = ["sh", "passed.sh"]\nstdout = "passed.txt"\npass-env = ["PASSED"]\ncache = true
[crates.app.steps.found]\nrun = ["find", "-L", "../data/found", "-name", "?", "-printf", "1"]\nstdout = "found.txt"\ncache = true
[crates.middle]\ndependencies = ["base", "reader"]\n[crates.base]\n[crates.reader]\ntype = "proc-macro"\n[abi]\nlevel = "off"`,
  "outer.rsp": "@inner.rsp\n",
  "main.ld": "SECTIONS { .word : { from_script = .; INCLUDE memory.x } } INSERT AFTER .rodata;\n",
  "app/near/.keep": "",
  "data/listed/.keep": "",
  "data/found/.keep": "",
  "data/mode": "",
  "app/shell.sh": `. ../data/sourced.sh; name=BRAND_COLOR; eval "colour=\\$$name"
    echo $sourced $((HEAP_KB * 1)) $((colour)) $(readlink ../data/link)
    if [ -x ../data/mode ]; then echo 3; elif [ $(stat -c %a ../data/mode) = 664 ]; then echo 2; else echo 1; fi`,
  "app/passed.sh": "echo $(cat ../data/step.txt) $((PASSED)) $((WITHHELD))",
  "app/c/value.S":
    '.section .rodata\n.globl from_assembly\nfrom_assembly:\n.include "data/value.inc"\n.section .note.GNU-stack,"",%progbits\n',
  "base/src/lib.rs": `pub mod plain; pub mod inlined; pub const NOTE: &str = include_str!("../note.txt");
    std::arch::global_asm!(".pushsection .rodata", ".globl embedded", "embedded: .incbin \\"data/rust.bin\\"", ".popsection");
    pub fn byte() -> u8 { extern "C" { static embedded: u8; } unsafe { embedded - b'0' } }`,
  "reader/src/lib.rs": `#[proc_macro] pub fn read(_: proc_macro::TokenStream) -> proc_macro::TokenStream {
      let file = std::fs::read_to_string("data/macro.txt").unwrap();
      let variable = std::env::var("for_macro".to_uppercase()).unwrap_or("0".into());
      format!("[{file}, {variable}, {}]", std::fs::read_dir("data/listed").unwrap().count() - 1).parse().unwrap() }`,
  "middle/src/lib.rs": `pub fn all() -> impl std::fmt::Debug {
      (base::plain::n(), base::inlined::n(), base::NOTE, base::byte(), option_env!("TAG").unwrap_or("0"), reader::read!()) }`,
  "app/build.rs": `fn main() { println!("cargo::rerun-if-changed=build.rs");
      let file = String::from_utf8(std::process::Command::new("cat").arg("../data/script.txt").output().unwrap().stdout).unwrap();
      let optional = std::fs::read_to_string("../data/optional.txt").unwrap_or("0".into());
      let walked = std::env::vars().find(|(name, _)| name.starts_with("WALKED_")).map_or("0".into(), |(_, value)| value);
      println!("cargo::rerun-if-env-changed=FOR_SCRIPTS_SHELL");
      let shell = std::process::Command::new("sh").args(["-c", "echo $((FOR_SCRIPTS_SHELL))"]).output().unwrap().stdout[0] as char;
      std::fs::write(std::env::var("OUT_DIR").unwrap() + "/seen.rs", format!("[{file}, {optional}, {walked}, {shell}]")).unwrap(); }`,
  "app/src/main.rs": printing(
    `(middle::all(), include!(concat!(env!("OUT_DIR"), "/seen.rs")), (0..9).map(|at| c(at)).collect::<Vec<_>>(),
      include_str!(concat!(env!("OUT_DIR"), "/shell.txt")), include_str!(concat!(env!("OUT_DIR"), "/passed.txt")),
      include_str!(concat!(env!("OUT_DIR"), "/found.txt")).len())`,
    "fn c(at: i32) -> i32;",
  ),
};

/** What the program must print. */
function expected(digits) {
  const of = (...names) => names.map((name) => digits.get(name)).find(Boolean) ?? 0;
  const filesIn = (folder) => ["a", "b"].filter((name) => digits.has(`${folder}/${name}`)).length;
  const byMacro = [of("data/macro.txt"), of("FOR_MACRO"), filesIn("data/listed")];
  const rust = [
    of("base/src/plain.rs"),
    of("base/src/inlined.rs"),
    of("base/note.txt"),
    of("data/rust.bin"),
    of("TAG"),
  ];
  const byScript = [of("data/script.txt"), of("data/optional.txt"), of("WALKED_ONE"), of("FOR_SCRIPTS_SHELL")];
  const c = [
    of("app/c/c.c"),
    of("app/near/n.h", "app/far/n.h"),
    of("app/c/local.h"),
    of("inner.rsp"),
    of("data/c.bin"),
  ];
  const linked = [of("data/value.inc"), of("memory.x", "boards/memory.x"), of("link.rsp"), of("app/c/strong.c")];
  const byShell = ["data/sourced.sh", "HEAP_KB", "BRAND_COLOR", "data/link", "data/mode"].map((name) => of(name));
  const byOtherSteps = [of("data/step.txt"), of("PASSED"), 0, filesIn("data/found")];
  return [...rust, ...byMacro, ...byScript, ...c, ...linked, ...byShell, ...byOtherSteps].join("");
}

const EDIT = fc.record({
  name: fc.constantFrom(...Object.keys(TEXTS), ...VARIABLES, ...Object.keys(METADATA)),
  how: fc.constantFrom("write", "write", "write", "backdate", "backdate", "remove", "remove", "touch"),
  digit: fc.integer({ min: 1, max: 3 }),
  cleans: fc.integer({ min: 0, max: 11 }).map((roll) => roll === 5),
});

/** Builds after every `editsABuild` edits, and with every `buildsACheck`th of those also builds from nothing. */
export async function editAtRandom({ seed, edits, editsABuild, buildsACheck }) {
  const project = new Project(FIXED);
  const digits = new Map(Object.keys(REQUIRED).map((name) => [name, 1]));
  for (const name of digits.keys()) project.write({ [name]: TEXTS[name](1) });
  const setMetadata = (name, digit) => {
    METADATA[name](project.path(name), digit);
    digits.set(name, digit);
  };
  for (const name of Object.keys(METADATA)) setMetadata(name, 1);
  const printed = async (checkout, ...args) => (await checkout.run(args)).replace(/\D/g, "");
  expect(await printed(project)).toBe(expected(digits));

  for (const [at, edit] of fc.sample(EDIT, { seed, numRuns: edits, unbiased: true }).entries()) {
    const { name, how, digit, cleans } = edit;
    if (name in METADATA) setMetadata(name, digit);
    else if (VARIABLES.includes(name)) {
      project.env[name] = how === "remove" ? undefined : String(digit);
      digits.set(name, how === "remove" ? 0 : digit);
    } else if (how === "touch" && digits.has(name)) touch(project, name);
    else if (how === "remove" && name in OPTIONAL && digits.delete(name)) rmSync(project.path(name));
    else {
      if (how === "backdate" && digits.has(name)) writeKeepingDate(project.path(name), TEXTS[name](digit));
      else project.write({ [name]: TEXTS[name](digit) });
      digits.set(name, digit);
    }
    if (cleans) rmSync(project.path("target"), { recursive: true, force: true });
    if ((at + 1) % editsABuild !== 0) continue;
    const kept = await printed(project);
    expect(kept, `edit ${at}: ${JSON.stringify(edit)}`).toBe(expected(digits));
    if ((at + 1) % (editsABuild * buildsACheck) !== 0) continue;
    const other = secondCheckout(project);
    expect(await printed(other, "--no-cache")).toBe(kept);
    rmSync(other.root, { recursive: true });
  }
}
