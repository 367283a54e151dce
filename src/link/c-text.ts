import type { Position } from "../base/diagnostic.js";
import type { FileView } from "../base/file-view.js";
import { decodeText } from "../base/text.js";

const COMMENT_OR_STRING = /\/\*[\s\S]*?\*\/|\/\/[^\n]*|"(?:\\.|[^"\\\n])*"/g;

/** Where a C file first has a name, or first seems to define it. Good for pointing at, and for nothing more. */
export function cPosition(files: FileView, file: string, name: string, definition: boolean): Position | undefined {
  const code = decodeText(files.read(file) ?? new Uint8Array()).replace(COMMENT_OR_STRING, (text) =>
    text.replace(/[^\n]/g, " "),
  );
  const defining = String.raw`(?=\s*\((?:[^()]|\([^()]*\))*\)\s*\{|\s*(?:\[[^\]]*\]\s*)*=[^=]|:)`;
  const at = code.search(new RegExp(String.raw`\b${name.replace(/\W/g, ".")}\b${definition ? defining : ""}`));
  if (at < 0) return undefined;
  const before = code.slice(0, at).split("\n");
  return { file, line: before.length, column: (before.at(-1)?.length ?? 0) + 1, length: name.length };
}
