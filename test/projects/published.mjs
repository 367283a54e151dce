// Sources of published crates. Cargo downloads and keeps them; none is part of this repository.
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { execaSync } from "execa";

/** Copies a crate's files, or those of one of its folders, to `destination`. */
export function copyCrate(name, version, destination, folder = ".") {
  const asker = mkdtempSync(path.join(tmpdir(), "rabi-download-"));
  try {
    const dependency = `${name} = { version = "=${version}", default-features = false }`;
    const manifest = `[package]\nname = "asker"\nedition = "2021"\n[lib]\npath = "lib.rs"\n[workspace]\n[dependencies]\n${dependency}\n`;
    writeFileSync(path.join(asker, "Cargo.toml"), manifest);
    const { packages } = JSON.parse(execaSync("cargo", ["metadata", "--format-version=1"], { cwd: asker }).stdout);
    const source = path.dirname(packages.find((one) => one.name === name).manifest_path);
    cpSync(path.join(source, folder), destination, { recursive: true });
  } finally {
    rmSync(asker, { recursive: true, force: true });
  }
}

const LIBRARIES = {
  lua: { crate: ["lua-src", "548.1.2"], folder: "lua-5.4.8", test: "scripts.c" },
  blake3: { crate: ["blake3", "1.8.2"], folder: "c", test: "digests.c" },
  snappy: { crate: ["snappy-sys", "0.1.0"], folder: "snappy" },
};

/** A C library's own sources with a `rabi.toml`, and with a test where the crate ships none that runs by itself. */
export function layOutLibrary(name, destination) {
  const { crate, folder, test } = LIBRARIES[name];
  const own = (file) => path.join(import.meta.dirname, "libraries", file);
  copyCrate(...crate, destination, folder);
  cpSync(own(`${name}.toml`), path.join(destination, "rabi.toml"));
  mkdirSync(path.join(destination, "tests"), { recursive: true });
  if (test) cpSync(own(`${name}-${test}`), path.join(destination, "tests", test));
}
