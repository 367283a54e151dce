import { type Position, RabiError } from "../../base/diagnostic.js";
import { BACKSLASH_HINT } from "./value.js";

export const MAX_DEPTH = 64;

export function tooDeep(position: Position): RabiError {
  return new RabiError(`values are nested more than ${MAX_DEPTH} deep, which is the limit`, {
    position,
    hint: "look for brackets or braces that are never closed",
  });
}

export function unknownEncoding(position: Position): RabiError {
  return new RabiError("this text is in an encoding that rabi cannot tell", {
    position,
    hint: "save the file as UTF-8",
  });
}

/** The parser reports a place in one of two ways. */
interface ParserError extends Error {
  line?: number;
  column?: number;
  location?: { start: { line: number; column: number } };
}

/** Puts an error of the TOML parser, which lists every token that could have come next, into words. */
export function syntaxError(file: string, text: string, error: unknown): RabiError {
  const { message, location, line: ownLine = 1, column: ownColumn = 1 } = error as ParserError;
  const { line, column } = location?.start ?? { line: ownLine, column: ownColumn };
  const position = { file, line, column };
  if (message.startsWith("Maximum nesting")) return tooDeep(position);
  const source = text.split("\n", line)[line - 1] ?? "";
  // The second byte of a legacy character can be a backslash.
  if (source.slice(0, column).includes("\uFFFD")) return unknownEncoding(position);
  const [problem, hint] = location
    ? explainUnexpected(source.slice(0, column - 1), source.slice(column - 1), message)
    : explainRejected(message);
  return new RabiError(`invalid TOML: ${problem}`, { position, hint });
}

type Explanation = [problem: string, hint: string | undefined];

function explainRejected(message: string): Explanation {
  const problem = message.charAt(0).toLowerCase() + message.slice(1).replace(/\.$/, "").replaceAll("'", "`");
  if (/escape/.test(message)) return [problem, BACKSLASH_HINT];
  return [problem, /^Cannot/.test(message) ? "a key or a table can be defined only once; merge the two" : undefined];
}

function explainUnexpected(before: string, rest: string, message: string): Explanation {
  const outsideStrings = before.slice(-2000).replace(/"(?:[^"\\]|\\.)*"|'[^']*'/g, "_");
  const openQuote = /["']/.exec(outsideStrings)?.[0];
  if (/^(<{7}|={7}|>{7})/.test(before + rest)) return ["a merge conflict is left here", "finish the merge"];
  if (rest.startsWith("```")) return ["this is the fence of a Markdown code block", "remove the line"];
  if (/^[\u201c\u201d\u2018\u2019]/.test(rest)) return ["these are typographic quotes", 'use straight ones: `"`'];
  if (openQuote && rest === "") return ["this string is never closed", `add the closing \`${openQuote}\``];
  if (openQuote === '"' && /\\\w*$/.test(before)) return ["invalid escape sequence", BACKSLASH_HINT];
  if (/=\s*$/.test(before) && /^(#|$)/.test(rest)) return ["the value is missing", "write one after `=`"];
  if (/[=[,]\s*$/.test(outsideStrings) && /^[\p{L}*./^~]/u.test(rest) && before.includes("=")) {
    return ["this is not a value", "put text in double quotes"];
  }
  if (/=\s*\d+\.\d+$/.test(before) && rest.startsWith(".")) return ["this is not a number", "put it in double quotes"];
  const wanted = ["=", ",", "]", "}"].filter((token) => message.split(" but ")[0]?.includes(`"${token}"`));
  const [character] = rest;
  const found = character === undefined ? "end of line" : showCharacter(character);
  const hint = wanted.length > 0 ? `is a ${wanted.map((token) => `\`${token}\``).join(" or ")} missing?` : undefined;
  return [`unexpected ${found}`, hint ?? "each line holds one `key = value`, a `[table]` or a `# comment`"];
}

function showCharacter(character: string): string {
  const code = (character.codePointAt(0) as number).toString(16).toUpperCase().padStart(4, "0");
  return /[\p{C}\p{Z}]/u.test(character) ? `character U+${code}` : `\`${character}\``;
}
