import type { Position } from "../../base/diagnostic.js";
import type { FileView } from "../../base/files/file-view.js";
import { lineFinder } from "../../base/lines.js";

const COMMENT_OR_STRING = /#\s*include\s*<[^>\n]*>|\/\*[\s\S]*?\*\/|\/\/[^\n]*|"(?:\\.|[^"\\\n])*"/g;

/** Finds where a C file first has a name, or first seems to define it. This is a guess, and serves only for messages. */
export function cPosition(files: FileView, file: string, name: string, definition: boolean): Position | undefined {
  const code = files.text(file).replace(COMMENT_OR_STRING, (text) => text.replace(/[^\n]/g, " "));
  const defining = String.raw`(?=\s*\((?:[^()]|\([^()]*\))*\)\s*\{|\s*(?:\[[^\]]*\]\s*)*=[^=]|:)`;
  const at = code.search(new RegExp(String.raw`\b${name.replace(/\W/g, ".")}\b${definition ? defining : ""}`));
  return at < 0 ? undefined : { file, ...lineFinder(code)(at), length: name.length };
}
