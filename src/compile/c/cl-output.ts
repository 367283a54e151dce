// What `cl.exe` and `clang-cl` print under `-showIncludes`.

import path from "node:path";

export interface ClOutput {
  headers: string[];
  /** This is false if a header's name did not survive the console's code page. */
  isComplete: boolean;
  /** All other lines, which are warnings and errors. */
  messages: string;
}

const ENGLISH = /^Note: including file: +(.*)$/;
/** A message has its number or its place, in any language. */
const MESSAGE = /\b[A-Z]+\d{4}\b ?:|\(\d+(,\d+)?\) ?:|^\s/;

/** `cl.exe` speaks the language that it was installed with, so other lines that end in a file's name count too. */
export function parseClOutput(text: string, source: string, isFile: (name: string) => boolean): ClOutput {
  const output: ClOutput = { headers: [], isComplete: true, messages: "" };
  for (const line of text.split(/\r?\n/)) {
    // `cl.exe` starts with the name of what it compiles.
    if (line === "" || line === path.basename(source)) continue;
    const isNote = line.includes(":") && !MESSAGE.test(line);
    const endings = isNote ? [...line.matchAll(/ +/g)].map((gap) => line.slice(gap.index + gap[0].length)) : [];
    const header = line.match(ENGLISH)?.[1] ?? endings.find(isFile);
    const isGarbled = header === undefined ? isNote && /[\uFFFD?]/.test(line) && /[\\/]/.test(line) : !isFile(header);
    if (isGarbled) output.isComplete = false;
    else if (header !== undefined) output.headers.push(header);
    else output.messages += `${line}\n`;
  }
  return output;
}
