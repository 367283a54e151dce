const COMMENT = /\/\*[\s\S]*?\*\/|#[^\n]*/g;

/** The names and patterns that a version script makes global, outside `extern "C++"`. */
export function globalPatterns(script: string): string[] {
  const plain = script.replace(COMMENT, "").replace(/extern\s*"C\+\+"\s*\{[^}]*\}\s*;?/g, "");
  return [...plain.matchAll(/\{([^}]*)\}/g)].flatMap(([, body = ""]) =>
    body
      .replace(/\blocal\s*:[\s\S]*?(?=\bglobal\s*:|$)/g, "")
      .replace(/\bglobal\s*:|extern\s*"C"\s*\{/g, "")
      .split(";")
      .map((name) => name.trim().replace(/^"(.*)"$/s, "$1"))
      .filter(Boolean),
  );
}

/** A script that exports these symbols and nothing else. */
export function versionScript(symbols: readonly string[]): string {
  return `{${symbols.length > 0 ? ` global:${entries(symbols)}` : ""} local: *; };\n`;
}

/** The symbols that a program offers to the libraries which it loads. */
export function dynamicList(symbols: readonly string[]): string {
  return `{${entries(symbols)} };\n`;
}

/**
 * A user's script that says `local: *` decides alone. Any other leaves everything that it does not name exported,
 * so its first version gets the crate's other exports, and the rest is hidden.
 */
export function completeVersionScript(script: string, unnamed: readonly string[]): string {
  // Every line stays where it is, so that the linker's complaints fit the user's file.
  const text = script.replace(COMMENT, (comment) => comment.replace(/[^\n]/g, ""));
  const first = text.match(/\{((?:[^{}]|\{[^{}]*\})*)\}/);
  if (!first || /\blocal\s*:(?:[^{}:]*;)?\s*\*\s*;/.test(text)) return script;
  const [globals = "", locals = ""] = (first[1] ?? "").split(/\blocal\s*:(?!:)/);
  const named = entries(unnamed) + globals.replace(/\bglobal\s*:(?!:)/, "");
  return text.replace(first[0], () => `{${named.trim() && " global:"}${named} local:${locals} *; }`);
}

/** In quotes a name is only a name, whatever characters it has. */
function entries(symbols: readonly string[]): string {
  return symbols.map((symbol) => ` "${symbol}";`).join("");
}
