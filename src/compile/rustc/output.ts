import type { CrateDescription, RustcMessage } from "../../base/events.js";
import type { Host } from "../../base/host.js";
import { withOldFormHint } from "./old-forms.js";

export const JSON_FLAGS = ["--error-format=json", "--json=diagnostic-rendered-ansi,artifacts"];

export interface RustcOutput {
  messages: RustcMessage[];
  /** Whatever else was printed: a crash, or a macro's own output. */
  text: string;
  /** The standard output of a compile with arguments of its own, which is what they asked for. It is not in `text`. */
  printed?: string;
  /** The linker flags that a staticlib needs. */
  nativeLibraries: string[];
}

/** These messages are dropped: counts that rabi words by itself, and remarks on a link that rustc does not run. */
const SUMMARY = /^(aborting due to|\d+ warnings? emitted|link against the following native|invoking `"xcrun")/i;

export function parseRustcOutput(stdout: string, stderr: string): RustcOutput {
  const output: RustcOutput = { messages: [], text: stdout, nativeLibraries: [] };
  for (const line of stderr.split("\n")) {
    const parsed = parseLine(line);
    if (!parsed) output.text += line && `${line}\n`;
    if (typeof parsed?.message !== "string" || SUMMARY.test(parsed.message)) continue;
    const libraries = parsed.message.match(/^native-static-libs:(.*)/)?.[1];
    if (libraries === undefined) output.messages.push(parsed as unknown as RustcMessage);
    else output.nativeLibraries = libraries.split(" ").filter(Boolean);
  }
  return output;
}

export function announcesMetadata(line: string): boolean {
  return line.includes('"artifact"') && parseLine(line)?.emit === "metadata";
}

function parseLine(line: string): Record<string, unknown> | undefined {
  if (!line.startsWith("{")) return undefined;
  try {
    const value = JSON.parse(line) as Record<string, unknown>;
    return "rendered" in value || "artifact" in value ? value : undefined;
  } catch {
    return undefined;
  }
}

/** Passes on what rustc said of a crate. */
export function reportMessages(host: Host, crate: CrateDescription, output: RustcOutput, failed: boolean): void {
  if (output.text) host.emit({ type: "tool-output", text: output.text, failed });
  for (const message of output.messages) host.emit({ type: "rustc-message", crate, message: withOldFormHint(message) });
}
