import { readFileSync } from "node:fs";
import { decodeText } from "./decode.js";

/** Gives an empty text for a file that cannot be read. No view records the read, so an action must list the file itself. */
export function textOrNothing(file: string): string {
  try {
    return decodeText(readFileSync(file));
  } catch {
    return "";
  }
}
