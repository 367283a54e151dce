export const cargoToml = (name, more = "") =>
  `[package]\nname = "${name}"\nversion = "0.1.0"\nedition = "2021"\n${more}`;

export async function report(project, ...flags) {
  return JSON.parse((await project.rabi(["abi", "--json", ...flags])).stdout);
}

/** The status of each, with the codes of its problems. */
export function verdicts(reports) {
  return Object.fromEntries(
    reports.map(({ name, status, problems }) => [name, [status, ...problems.map(({ code }) => code)].join(" ")]),
  );
}

/** Files that make the packages in `vendor/` count as downloaded. */
export function vendored(...names) {
  return {
    ".cargo/config.toml": '[source.crates-io]\nreplace-with = "here"\n[source.here]\ndirectory = "vendor"',
    ...Object.fromEntries(names.map((name) => [`vendor/${name}/.cargo-checksum.json`, '{"files":{}}'])),
  };
}

/** A build script that compiles one file into a static library, as the `cc` crate does. */
export const compilingScript = (file, flags) => `use std::{env::var, process::Command};
fn run(command: &mut Command) { assert!(command.status().unwrap().success()); }
fn main() {
    let out = var("OUT_DIR").unwrap();
    run(Command::new("cc").args("-c -fPIC ${flags} ${file}".split(' ')).args(["-o", &format!("{out}/part.o")]));
    run(Command::new("ar").args(["rcs", &format!("{out}/libpart.a"), &format!("{out}/part.o")]));
    println!("cargo:rustc-link-search=native={out}\\ncargo:rustc-link-lib=static=part");
}`;
