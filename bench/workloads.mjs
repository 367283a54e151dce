// The projects that are built. Each generated one is the same on every run.
import { cpSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { execaSync } from "execa";
import fastGlob from "fast-glob";

const VERSIONS = {
  ripgrep: "15.2.0",
  hyperfine: "1.20.0",
  "fd-find": "10.5.0",
  "tree-sitter": "0.25.10",
  bat: "0.26.1",
  mdbook: "0.4.40",
  tokei: "15.0.0",
  grep: "0.4.1",
  "grep-printer": "0.3.1",
  ignore: "0.4.29",
  arrayvec: "0.7.6",
  either: "1.15.0",
  globset: "0.4.19",
  "grep-cli": "0.1.12",
  "grep-matcher": "0.1.9",
  "grep-regex": "0.1.14",
  "grep-searcher": "0.1.17",
};

export function put(folder, name, text) {
  mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
  writeFileSync(path.join(folder, name), text);
}

const upTo = (count) => Array.from({ length: count }, (_, at) => at);
const packageTable = (name) => `[package]\nname = "${name}"\nversion = "0.1.0"\nedition = "2021"\n`;
const pathTable = (names) => `[dependencies]\n${names.map((name) => `${name} = { path = "../${name}" }\n`).join("")}`;

/** 50 C files under three Rust crates. cargo gets them through the `cc` crate, and rabi through `sources`. */
export function mixedProject(folder, tool) {
  const cText = (at, round) => {
    const helpers = upTo(20).map(
      (n) =>
        `static int step${n}(int x) { char text[32]; snprintf(text, 32, "%d", x); return x + strlen(text) * ${n}; }\n`,
    );
    const calls = upTo(20).map((n) => `step${n}(x)`);
    const body = `int part${at}(int x) { return ${calls.join(" + ")} + ${round}; }\n`;
    return `#include <stdio.h>\n#include <string.h>\n${helpers.join("")}${body}`;
  };
  for (const at of upTo(50)) put(folder, `low/c/part${at}.c`, cText(at, 0));
  const declared = upTo(50).map((at) => `    fn part${at}(x: i32) -> i32;\n`);
  const calls = upTo(50).map((at) => `part${at}(x)`);
  const low = `extern "C" {\n${declared.join("")}}\npub fn sum(x: i32) -> i32 { unsafe { ${calls.join(" + ")} } }\n`;
  put(folder, "low/src/lib.rs", low);
  put(folder, "middle/src/lib.rs", 'pub fn report() -> String { format!("{}", (0..3).map(low::sum).sum::<i32>()) }\n');
  put(folder, "app/src/main.rs", 'fn main() { println!("{}", middle::report()); }\n');
  if (tool === "rabi") {
    const crates = ['low]\nsources = ["c/*.c"]', 'middle]\ndependencies = ["low"]', 'app]\ndependencies = ["middle"]'];
    put(folder, "rabi.toml", crates.map((table) => `[crates.${table}\n`).join(""));
  } else {
    const script = 'cc::Build::new().files((0..50).map(|n| format!("c/part{n}.c"))).compile("parts");';
    put(folder, "Cargo.toml", '[workspace]\nresolver = "2"\nmembers = ["low", "middle", "app"]\n');
    put(
      folder,
      "low/Cargo.toml",
      `${packageTable("low")}[build-dependencies]\ncc = { version = "1", features = ["parallel"] }\n`,
    );
    put(folder, "low/build.rs", `fn main() { println!("cargo:rerun-if-changed=c"); ${script} }\n`);
    put(folder, "middle/Cargo.toml", packageTable("middle") + pathTable(["low"]));
    put(folder, "app/Cargo.toml", packageTable("app") + pathTable(["middle"]));
    execaSync("cargo", ["fetch"], { cwd: folder });
  }
  return { editC: (round) => put(folder, "low/c/part7.c", cText(7, round)) };
}

function download(name, cargoHome) {
  mkdirSync(cargoHome, { recursive: true });
  execaSync("cargo", ["info", `${name}@${VERSIONS[name]}`], { cwd: cargoHome, env: { CARGO_HOME: cargoHome } });
  const options = { cwd: cargoHome, onlyDirectories: true, absolute: true };
  return fastGlob.sync(`registry/src/*/${name}-${VERSIONS[name]}`, options)[0];
}

/** Downloads a published package. The result copies it to a folder, and fetches its dependencies. */
export function published(name, cargoHome) {
  const source = download(name, cargoHome);
  return (folder, env) => {
    cpSync(source, folder, { recursive: true });
    const locked = existsSync(path.join(folder, "Cargo.lock")) ? ["--locked"] : [];
    execaSync("cargo", ["fetch", ...locked], { cwd: folder, env });
    return folder;
  };
}

/** Like `published`, for packages that were one workspace before they were published apart. */
export function publishedWorkspace(names, cargoHome) {
  const sources = names.map((name) => download(name, cargoHome));
  const patches = names.map((name) => `${name} = { path = "${name}" }\n`).join("");
  const manifest = `[workspace]\nresolver = "2"\nmembers = ${JSON.stringify(names)}\n[patch.crates-io]\n${patches}`;
  return (folder) => {
    for (const [at, name] of names.entries()) cpSync(sources[at], path.join(folder, name), { recursive: true });
    put(folder, "Cargo.toml", manifest);
    execaSync("cargo", ["fetch"], { cwd: folder });
    return folder;
  };
}
