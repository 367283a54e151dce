export function cargoManifest(name, more = "") {
  return `[package]\nname = "${name}"\nversion = "0.1.0"\nedition = "2021"\n${more}`;
}

/** A build script that makes a static library of one file as the `cc` crate would, and then prints `directives`. */
export function compilingScript(file, { compiler = "cc", flags = "", directives = [] } = {}) {
  return `use std::{env::var, process::Command};
    fn run(command: &mut Command) { assert!(command.status().unwrap().success()); }
    fn main() {
      let (out, name) = (var("OUT_DIR").unwrap(), var("CARGO_PKG_NAME").unwrap());
      let for_target = |name: &str| var(format!("{name}_{}", var("TARGET").unwrap().replace('-', "_"))).or(var(name));
      let flags = format!("-c -fPIC ${file} ${flags} {}", for_target("CFLAGS").unwrap_or_default());
      let compiler = for_target("CC").unwrap_or("${compiler}".into());
      run(Command::new(compiler).args(flags.split_whitespace()).args(["-o", &format!("{out}/part.o")]));
      run(Command::new("ar").args(["rcs", &format!("{out}/lib{name}_c.a"), &format!("{out}/part.o")]));
      println!("cargo:rustc-link-search=native={out}\\ncargo:rustc-link-lib=static={name}_c");
      ${directives.map((line) => `println!("cargo:${line}");`).join("\n")}
    }`;
}

export const PRINTS_N = 'extern "C" { fn n() -> i32; } fn main() { println!("{}", unsafe { n() }); }';

/** Its `n` gives 5, by way of a global object and an exception. */
export const THROWING_CXX = `#include <stdexcept>
#include <string>
static const std::string word = std::string("th") + "ree";
extern "C" int n() { try { throw std::runtime_error(word); } catch (const std::exception &e) { return std::string(e.what()).size(); } }`;

/** Rust for `call(file, symbol)`, which loads a shared library and calls an `int f(void)` in it. */
export const LOADER = `extern "C" { fn dlopen(file: *const i8, mode: i32) -> *mut u8; fn dlsym(library: *mut u8, name: *const i8) -> *mut u8; }
fn call(file: &str, symbol: &str) -> i32 { unsafe {
  let text = |text: &str| std::ffi::CString::new(text).unwrap();
  let library = dlopen(text(file).as_ptr(), 2);
  assert!(!library.is_null());
  std::mem::transmute::<*mut u8, extern "C" fn() -> i32>(dlsym(library, text(symbol).as_ptr()))()
} }`;

export const FOR_HOST = ["--target", "host-tuple"];
