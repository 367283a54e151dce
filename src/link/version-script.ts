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
  return `{\n${symbols.length > 0 ? `  global:\n${entries(symbols)}` : ""}  local: *;\n};\n`;
}

/**
 * A user's script that says `local: *` decides alone. Any other leaves everything that it does not name exported,
 * so its first version gets the crate's other exports, and the rest is hidden.
 */
export function completeVersionScript(script: string, unnamed: readonly string[]): string {
  const text = script.replace(COMMENT, "");
  const first = text.match(/\{((?:[^{}]|\{[^{}]*\})*)\}/);
  if (!first || /\blocal\s*:(?:[^{}:]*;)?\s*\*\s*;/.test(text)) return script;
  const [globals = "", locals = ""] = (first[1] ?? "").split(/\blocal\s*:(?!:)/);
  const named = globals.replace(/\bglobal\s*:(?!:)/, "").trim();
  const body = `${named || unnamed.length > 0 ? "\n  global:\n" : ""}${entries(unnamed)}    ${named}\n  local:${locals} *;\n`;
  return text.replace(first[0], () => `{${body}}`);
}

/** In quotes a name is only a name, whatever characters it has. */
function entries(symbols: readonly string[]): string {
  return symbols.map((symbol) => `    "${symbol}";\n`).join("");
}
