// Macros and build scripts run during the build, and need not say what they read. Their text gives most of it away.

import { readFileSync } from "node:fs";
import path from "node:path";
import { memoize, memoizeWeakly, reachable, unique } from "../base/collections.js";
import type { FileView } from "../base/file-view.js";
import { statOf } from "../base/stamp.js";
import type { Unit } from "../resolve/unit.js";
import { hasType, isLocal } from "./crate.js";

/** What a crate's code appears to do when it runs. Each may be a false alarm. */
export interface Habits {
  variables: string[];
  /** Programs that it starts by name. */
  programs: string[];
  /** Whether it starts one that has no name in the text, and is not the Rust compiler. */
  startsUnknown: boolean;
  /** Absolute paths into the system. */
  paths: string[];
  /** Whether it asks where the package, or what the processor, is. */
  asksPlace: boolean;
  asksProcessor: boolean;
}

/** rabi sets these, or they say only how to talk to the user and where to find tools. */
const IMMATERIAL =
  /^(CARGO|CARGO_.*|OUT_DIR|NUM_JOBS|RUSTC|RUSTC_.*WRAPPER|RUSTDOC|RUSTUP_.*|RUST_BACKTRACE|RUST_LOG|PATH|TERM|.*COLOR.*|TMPDIR|.*MAKEFLAGS)$/;

const readers = memoizeWeakly((_: FileView) => memoize((root: string) => habitsIn(codeFrom(root))));

/** Of the crate with this root file. It is read once in a build. */
export function habitsOf(files: FileView, root: string): Habits {
  return readers(files)(root);
}

/** The root files of a proc-macro, of the libraries that it uses at first hand, and of all that are local. */
export function macroRootsOf(macro: Unit): string[] {
  const isOpened = (unit: Unit): boolean => hasType(unit, "proc-macro") || isLocal(unit.package);
  const crates = reachable([macro], (unit) => (isOpened(unit) ? unit.dependencies.map((edge) => edge.unit) : []));
  return crates.flatMap(({ target }) => target.root ?? []);
}

function habitsIn(code: string): Habits {
  const all = (pattern: RegExp): string[] => unique([...code.matchAll(pattern)].map((match) => match[1] ?? ""));
  const started = all(/\bCommand::new\(\s*([^)]*)/g).filter((text) => !/rustc|wrapper/i.test(text));
  const programs = started.map((argument) => namesIn(argument, code));
  return {
    variables: all(/\b(?:var|var_os|env)\(\s*"(\w+)"\s*\)/g).filter((name) => !IMMATERIAL.test(name)),
    programs: programs.flat(),
    startsUnknown: programs.some((names) => names.length === 0),
    paths: all(/"(\/(?:usr|etc|opt|lib|lib64|proc|sys|var)\/[^"\s\\]*)"/g),
    asksPlace: /\(\s*"(?:CARGO_MANIFEST_(?:DIR|PATH)|OUT_DIR|PWD)"\s*\)|\bcurrent_dir\(\)/.test(
      code.replace(/env!\s*\([^)]*\)/g, ""),
    ),
    asksProcessor: /_feature_detected!|\bcpuid|-m\w+=native/.test(code),
  };
}

/** What an argument can be, if it is a literal or a variable that is chosen among literals. */
function namesIn(argument: string, code: string): string[] {
  const variable = argument.match(/^&?(\w+)$/)?.[1];
  const bindings = variable ? [...code.matchAll(new RegExp(`\\blet ${variable} =([^;]*);`, "g"))] : [];
  const value = (variable ? bindings.map(([, text]) => text).join(" ") : argument).replace(/cfg!\([^)]*\)/g, "");
  const rest = value.replace(/"[^"\\]+"|\b(if|else)\b|[\s{},]/g, "");
  return rest === "" ? [...value.matchAll(/"([^"]+)"/g)].map(([, name = ""]) => name) : [];
}

/** A crate's root and the modules below it. */
function codeFrom(root: string): string {
  const codeOf = memoize(codeIn);
  const modulesOf = (file: string): string[] => {
    const names = [...codeOf(file).matchAll(/\bmod\s+(?:r#)?(\w+)\s*;/g)].flatMap(([, name]) => [
      `${name}.rs`,
      `${name}/mod.rs`,
    ]);
    const paths = [...codeOf(file).matchAll(/(?:\bpath\s*=|\binclude!\s*\()\s*"([^"]+\.rs)"/g)];
    return [path.dirname(file), file.replace(/\.rs$/, "")]
      .flatMap((folder) => [...names, ...paths.map(([, name = ""]) => name)].map((name) => path.resolve(folder, name)))
      .filter((module) => statOf(module)?.isFile());
  };
  return reachable([root], modulesOf).map(codeOf).join("\n");
}

/** A Rust file without the lines that are comments; nothing if it cannot be read. */
export function codeIn(file: string): string {
  try {
    return readFileSync(file, "utf8").replace(/^[ \t]*\/\/.*$/gm, "");
  } catch {
    return "";
  }
}
