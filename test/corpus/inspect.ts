// Reads what a build has left in `target/debug`. Nothing is interpreted here, so that kept references stay usable.
import { closeSync, openSync, readSync } from "node:fs";
import path from "node:path";
import { execa } from "execa";
import fastGlob from "fast-glob";

/** A symbolic link counts as a file. rustc's incremental state has random names, so it is not listed. */
export function filesIn(folder) {
  const options = { dot: true, followSymbolicLinks: false, onlyFiles: false, markDirectories: true };
  const names = fastGlob.sync("**", { cwd: folder, ignore: ["incremental/**"], ...options });
  return names.filter((name) => !name.endsWith("/")).sort();
}

/** For each file, what binutils say of it; that is nothing, unless it is a program or a library. */
export async function inspect(folder, files) {
  const result = {};
  for (const file of files) {
    const isProduct = /^((deps|examples)\/)?[^/]+$/.test(file);
    result[file] = isProduct ? await describe(path.join(folder, file)) : {};
  }
  return result;
}

async function describe(file) {
  const output = async (program, ...args) => (await execa(program, [...args, file], { env: { LC_ALL: "C" } })).stdout;
  if (file.endsWith(".rlib")) return { members: await output("ar", "t") };
  if (file.endsWith(".a")) {
    const symbols = (await output("readelf", "--wide", "--syms")).split("\n");
    return {
      symbols: symbols.filter((line) => / (GLOBAL|WEAK) /.test(line) && !/ (UND |_ZN|_R)/.test(line)).join("\n"),
    };
  }
  if (file.endsWith(".o") || !isElf(file)) return {};
  return {
    header: await output("readelf", "--wide", "--file-header", "--dynamic"),
    symbols: await output("readelf", "--wide", "--dyn-syms"),
  };
}

function isElf(file) {
  const magic = Buffer.alloc(4);
  const descriptor = openSync(file, "r");
  readSync(descriptor, magic);
  closeSync(descriptor);
  return magic.toString("latin1") === "\x7fELF";
}
