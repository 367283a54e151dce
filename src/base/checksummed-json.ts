import { readFileSync } from "node:fs";
import { digestOf } from "./digest.js";
import { tryWriteAnew, writeAnew } from "./write-file.js";

/** One line that holds `value` and a checksum of it and its format, so that damage or another version is never misread. */
export function withChecksum(format: string, value: unknown): string {
  return jsonWithChecksum(format, JSON.stringify(value));
}

export function jsonWithChecksum(format: string, json: string): string {
  return `${checksum(format, json)} ${json}`;
}

/** The JSON in a line that `withChecksum` made, unless it is damaged or of another format. */
export function verifiedJson(format: string, line: string): string | undefined {
  const json = line.slice(CHECKSUM_LENGTH + 1);
  return line.startsWith(`${checksum(format, json)} `) ? json : undefined;
}

export function writeChecksummed(file: string, format: string, value: unknown): void {
  writeAnew(file, withChecksum(format, value));
}

/** For a file that only saves time. */
export function tryWriteChecksummed(file: string, format: string, value: unknown): void {
  tryWriteAnew(file, withChecksum(format, value));
}

/** Undefined when the file is missing, damaged or of another format. */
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

/** The lines of a log; none if it cannot be read. */
export function linesIn(file: string): string[] {
  try {
    return readFileSync(file, "utf8").split("\n");
  } catch {
    return [];
  }
}
