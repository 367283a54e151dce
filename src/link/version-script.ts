import { addTo } from "../base/collections.js";

const COMMENT = /\/\*[\s\S]*?\*\/|#[^\n]*/g;
const VERSION_NODE = /\{((?:[^{}]|\{[^{}]*\})*)\}/;

/** Gives the names and patterns that a version script makes global, outside `extern "C++"`. */
export function globalPatterns(script: string): string[] {
  return patternsUnder("global", script);
}

/** Gives the names and patterns that a version script makes local. */
export function localPatterns(script: string): string[] {
  return patternsUnder("local", script);
}

function patternsUnder(wanted: "global" | "local", script: string): string[] {
  const plain = script
    .replace(COMMENT, "")
    .replace(/extern\s*"C\+\+"\s*\{[^}]*\}\s*;?/g, "")
    .replace(/extern\s*"C"\s*\{([^}]*)\}/g, "$1;");
  return [...plain.matchAll(/\{([^}]*)\}/g)].flatMap(([, body = ""]) =>
    `global:${body}`
      .split(/(?=\b(?:global|local)\s*:)/)
      .filter((part) => part.startsWith(wanted))
      .flatMap((part) => part.slice(part.indexOf(":") + 1).split(";"))
      .map((name) => name.trim().replace(/^"(.*)"$/s, "$1"))
      .filter(Boolean),
  );
}

/** Gives a script that exports these symbols and nothing else. */
export function versionScript(symbols: readonly string[]): string {
  return `{${symbols.length > 0 ? ` global:${entries(symbols)}` : ""} local: *; };\n`;
}

/** Gives a `--dynamic-list` of the symbols that a program offers to the libraries which it loads. */
export function dynamicList(symbols: readonly string[]): string {
  return `{${entries(symbols)} };\n`;
}

export interface ScriptAdditions {
  /** The exports that the script does not name. They join its first version. */
  joined?: readonly string[];
  /** The exports that are left as the script alone would leave them: without a version, unless it matches them. */
  spared?: readonly string[];
  /** The symbols to hide although a wildcard of the script matches them. */
  hidden?: readonly string[];
}

/**
 * A user's script without `local: *` would leave every symbol that it does not name exported, the standard library's
 * too. So the rest is hidden, but for the library's other exports. A script with `local: *` takes no more exports.
 */
export function completeVersionScript(script: string, additions: ScriptAdditions): string {
  const isClosed = localPatterns(script).includes("*");
  const { joined = [], spared = [], hidden = [] } = isClosed ? { hidden: additions.hidden } : additions;
  // Every line stays where it is, so that the linker's complaints fit the user's file.
  const text = script.replace(COMMENT, (comment) => comment.replace(/[^\n]/g, ""));
  const first = text.match(VERSION_NODE);
  if (!first || (isClosed && hidden.length === 0)) return script;
  const [globals = "", locals = ""] = (first[1] ?? "").split(/\blocal\s*:(?!:)/);
  // A glob has no way to spell other characters.
  const isSpellable = (name: string): boolean => /^[A-Za-z_$.][\w$.]*$/.test(name);
  const added = [...joined, ...spared.filter((name) => !isSpellable(name))];
  const named = entries(added) + globals.replace(/\bglobal\s*:(?!:)/, "");
  const rest = isClosed ? [] : globsForAllBut(spared.filter(isSpellable));
  const local = `${entries(hidden)}${locals}${rest.map((glob) => ` ${glob};`).join("")}`;
  return text.replace(first[0], () => `{${named.trim() && " global:"}${named} local:${local} }`);
}

/**
 * Gives globs that match every symbol but `names`. A script cannot say that a symbol has no version: it can only match it
 * nowhere, which rules out `local: *`.
 */
function globsForAllBut(names: readonly string[], prefix = ""): string[] {
  const byNext = new Map<string, string[]>();
  for (const name of names) if (name !== prefix) addTo(byNext, name.charAt(prefix.length), name);
  if (byNext.size === 0) return [prefix ? `${prefix}?*` : "*"];
  // In brackets the prefix itself is a glob too, and so yields to any entry of the user's.
  const itself = prefix && !names.includes(prefix) ? [`${prefix.slice(0, -1)}[${prefix.slice(-1)}]`] : [];
  return [
    ...itself,
    `${prefix}[^${[...byNext.keys()].join("")}]*`,
    ...[...byNext].flatMap(([next, longer]) => globsForAllBut(longer, prefix + next)),
  ];
}

/** In quotes a name is only a name, whatever characters it has. */
function entries(symbols: readonly string[]): string {
  return symbols.map((symbol) => ` "${symbol}";`).join("");
}
