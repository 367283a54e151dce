import { stripVTControlCharacters } from "node:util";

/** The files of a Cargo package with one integration test for each body, by name. */
export function packageWith(bodies, more = "") {
  const prelude = "#![allow(unused_imports)] use std::{env, fs, io::*, net::*, path::Path, process::Command};";
  return {
    "Cargo.toml": `[package]\nname = "part"\nedition = "2021"\n[profile.dev]\ndebug = "line-tables-only"\n${more}`,
    ...Object.fromEntries(
      Object.entries(bodies).map(([name, body]) => [`tests/${name}.rs`, `${prelude} #[test] fn it() { ${body} }`]),
    ),
  };
}

/** A `rabi.toml` with one test for each shell script, by name. `keys` has more of each one's keys. */
export function scriptsAsTests(scripts, keys = {}) {
  const tables = Object.keys(scripts).map(
    (name) => `[[crates.part.test]]\nname = "${name}"\nrun = ["sh", "${name}.sh"]\n${keys[name] ?? ""}\n`,
  );
  return {
    "rabi.toml": `[crates.part]\nsources = ["part.c"]\n${tables.join("")}`,
    "part.c": "int part(void) { return 1; }\n",
    ...Object.fromEntries(Object.entries(scripts).map(([name, text]) => [`${name}.sh`, `${text}\n`])),
  };
}

/** From the output of `test --cached --explain`: for each suite, "cached" or the reason why it ran. */
export function reasonsIn(output) {
  const started =
    /^ +(?:Running (?:unittests |tests\/)?|(Doc)-tests )(\S+?)(?:\.rs|\.c)?(?: \(.*?\))?(?: \((cached)\)|: (.*))$/gm;
  const lines = [...stripVTControlCharacters(output).matchAll(started)];
  return Object.fromEntries(lines.map(([, doc, name, cached, reason]) => [doc ? "doc" : name, cached ?? reason]));
}

/** The names of the suites that the closing message gives as failed. */
export function failuresIn(output) {
  return [...output.matchAll(/note: part::(\S+): rabi test/g)].map(([, name]) => name).sort();
}

export function allAre(names, value) {
  return Object.fromEntries(names.map((name) => [name, value]));
}
