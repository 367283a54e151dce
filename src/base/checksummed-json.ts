import { readFileSync } from "node:fs";
import { digestOf } from "./digest.js";
import { tryWriteAnew, writeAnew } from "./write-file.js";

/**
 * Gives one line that holds `value` and a checksum. The checksum covers `format`, so neither damage nor another version
 * is misread.
 */
export function withChecksum(format: string, value: unknown): string {
  return jsonWithChecksum(format, JSON.stringify(value));
}

export function jsonWithChecksum(format: string, json: string): string {
  return `${checksum(format, json)} ${json}`;
}

/** Gives the JSON in a line that `withChecksum` made, unless it is damaged or of another format. */
export function verifiedJson(format: string, line: string): string | undefined {
  const json = line.slice(CHECKSUM_LENGTH + 1);
  return line.startsWith(`${checksum(format, json)} `) ? json : undefined;
}

export function writeChecksummed(file: string, format: string, value: unknown): void {
  writeAnew(file, withChecksum(format, value));
}

/** Writes a file that only saves time, and ignores a failure. */
export function tryWriteChecksummed(file: string, format: string, value: unknown): void {
  tryWriteAnew(file, withChecksum(format, value));
}

/** Gives undefined when the file is missing, damaged or of another format. */
export function readChecksummed<Value>(
  file: string,
  format: string,
  parse: (json: string) => Value = JSON.parse,
): Value | undefined {
  try {
    const json = verifiedJson(format, readFileSync(file, "utf8"));
    return json === undefined ? undefined : parse(json);
  } catch {
    return undefined;
  }
}

const CHECKSUM_LENGTH = 16;

function checksum(format: string, json: string): string {
  return digestOf(`${format}\n${json}`).slice(0, CHECKSUM_LENGTH);
}

/** Gives the lines of a log, or none if it cannot be read. */
export function linesIn(file: string): string[] {
  try {
    return readFileSync(file, "utf8").split("\n");
  } catch {
    return [];
  }
}
