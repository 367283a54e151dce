import { RabiError } from "../base/diagnostic.js";
import { rustName } from "../manifest/names.js";
import { OUTPUT_FOLDERS } from "../manifest/targets.js";
import { isLibrary, type ProjectKind } from "./template.js";

const KEYWORDS = new Set(
  `Self abstract as async await become box break const continue crate do dyn else enum extern false final fn for gen
  if impl in let loop macro match mod move mut override priv pub ref return self static struct super trait true try
  type typeof unsafe unsized use virtual where while yield`.split(/\s+/),
);
const RUST_LIBRARIES = new Set(["alloc", "core", "proc_macro", "std", "test"]);
const LONGEST_NAME = 64;

/** Throws unless `name` can name a new crate. `chosen` says that the user gave it, not the folder. */
export function checkCrateName(name: string, kind: ProjectKind, chosen: boolean): void {
  const problem = problemWith(name, kind);
  if (problem === undefined) return;
  const example = [tidied(name), `my-${tidied(name)}`].find((other) => !problemWith(other, kind)) ?? "my-crate";
  throw new RabiError(`${JSON.stringify(name).replace(/^"|"$/g, "`")} cannot name a crate: ${problem}`, {
    hint: chosen
      ? `choose another, such as \`${example}\``
      : `keep the folder's name and give the crate its own, as in \`--name ${example}\``,
  });
}

/** Whether any kind of crate can have this name. */
export function isCrateName(name: string): boolean {
  return problemWith(name, "bin") === undefined;
}

/**
 * Gives `wanted`, with a number after it if it is taken, and adds the result to `taken`. `-` and `_` count as the same,
 * as in Rust.
 */
export function freeName(wanted: string, taken: Set<string>): string {
  let name = wanted;
  for (let count = 2; taken.has(rustName(name)); count++) name = `${wanted}-${count}`;
  taken.add(rustName(name));
  return name;
}

function problemWith(name: string, kind: ProjectKind): string | undefined {
  if (name === "") return "it is empty";
  if (/[^\w-]/.test(name)) return "only ASCII letters, digits, `-` and `_` are allowed";
  if (!/^_*[a-z]/i.test(name)) return "it must start with a letter";
  if (name.length > LONGEST_NAME) return `it is longer than ${LONGEST_NAME} characters`;
  if (KEYWORDS.has(name)) return "it is a Rust keyword";
  if (RUST_LIBRARIES.has(rustName(name))) return "one of Rust's own libraries has that name";
  if (!isLibrary(kind) && OUTPUT_FOLDERS.includes(name))
    return "the program would collide with a folder in `target/debug`";
  return undefined;
}

function tidied(name: string): string {
  const words = name
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .match(/[a-z\d]+/g);
  return words?.join("-") ?? "crate";
}
