import { stripVTControlCharacters } from "node:util";
import picocolors from "picocolors";
import { showCommand } from "../../base/command.js";
import type { Diagnostic } from "../../base/diagnostic.js";
import type { ActionLabel, BuildEvent, CrateDescription, RustcMessage } from "../../base/events.js";
import { renderDiagnostic, renderShort } from "../../base/render-diagnostic.js";
import type { Style } from "../../base/style.js";
import type { Terminal } from "../terminal.js";
import { compilerMessage, jsonMessage, rabiMessage } from "./json-messages.js";
import { crateAround, inRustcForm, parseCompilerOutput } from "./rustc-form.js";

type Outlet = Pick<Terminal, "cwd" | "out" | "err">;

const VERB_WIDTH = 12;

/** Turns events into lines. Each message goes out whole, in one write, and only once. */
export class Reporter {
  /** The messages that have been shown, none of which is shown again. */
  readonly #told = new Set<string>();
  readonly #terminal: Outlet;
  readonly #style: Style;
  #workspace: Extract<BuildEvent, { type: "workspace" }> | undefined;
  /** Whether `build-finished` has gone out, after which standard output is the program's. */
  #closed = false;
  #hasSentError = false;

  constructor(terminal: Outlet, style: Style) {
    this.#terminal = terminal;
    this.#style = style;
  }

  handle(event: BuildEvent): void {
    if (event.type === "status") this.status(event.verb, event.text);
    else if (event.type === "diagnostic") this.diagnostic(event.diagnostic);
    else if (event.type === "rustc-message") this.#rustcMessage(event.crate, event.message);
    else if (event.type === "tool-output") this.#toolOutput(event.text.endsWith("\n") ? event.text : `${event.text}\n`);
    else if (event.type === "workspace") this.#workspace = event;
    else if (event.type === "action-started") this.#started(event.label, event.reason, event.commands);
    else if (event.type === "action-finished") this.#finished(event);
    else if (event.type === "action-placed") this.#placed(event);
    else if (event.type === "script-output") this.#scriptOutput(event.packageTitle, event.text);
    else if (event.type === "replanned" && this.#style.explain)
      this.status("Planned", `${event.redone} of ${event.total} parts anew`);
    else if (event.type === "explanation" && this.#style.explain) this.status("Note", event.text);
    else if (this.#style.json) this.json(jsonMessage(event));
  }

  status(verb: string, text: string, evenIfQuiet = false): void {
    const { bold, green } = picocolors.createColors(this.#style.color);
    if (this.#style.verbosity >= 0 || evenIfQuiet)
      this.#terminal.err(`${bold(green(verb.padStart(VERB_WIDTH)))} ${text}\n`);
  }

  diagnostic(diagnostic: Diagnostic): void {
    const rendered = renderDiagnostic(diagnostic, { cwd: this.#terminal.cwd, color: this.#style.color });
    const hasMore = rendered.indexOf("\n") < rendered.length - 1;
    const short = this.#style.short && renderShort(diagnostic, this.#terminal.cwd);
    if (this.#style.json && !this.#told.has(short || rendered)) {
      if (diagnostic.labels?.length) this.json(rabiMessage(diagnostic, rendered));
      // An error that only sums up earlier ones would show twice.
      const isNews =
        diagnostic.severity === "error" && !(this.#hasSentError && diagnostic.message.startsWith("could not "));
      if (diagnostic.labels?.length || isNews) this.#forEditors(diagnostic, short || rendered);
    }
    this.#once(short || rendered, !short && hasMore ? "\n" : "");
  }

  json(message: object | undefined): void {
    if (message && this.#style.json && !this.#closed) this.#terminal.out(`${JSON.stringify(message)}\n`);
  }

  /** Prints the last of the JSON messages. */
  buildFinished(success: boolean): void {
    this.json({ reason: "build-finished", success });
    this.#closed = true;
  }

  #toolOutput(text: string): void {
    if (this.#style.json && !this.#told.has(text)) {
      for (const { diagnostic, rendered } of parseCompilerOutput(text, this.#workspace?.root ?? this.#terminal.cwd))
        this.#forEditors(diagnostic, rendered);
    }
    this.#once(text);
  }

  #forEditors(diagnostic: Diagnostic, rendered: string): void {
    const { json } = this.#style;
    const crate = crateAround(this.#workspace?.crates ?? [], diagnostic.labels?.[0]?.position.file);
    if (!json || json.rendered || !crate) return;
    const message = inRustcForm(diagnostic, rendered, { file: crate.manifestPath, line: 1, column: 1 });
    this.#compilerMessage(crate, message, rendered);
  }

  #compilerMessage(crate: CrateDescription, message: RustcMessage, rendered: string): void {
    this.#hasSentError ||= message.level === "error";
    this.json(compilerMessage(crate, message, rendered, this.#style.json?.color ?? false));
  }

  #started({ verb, subject, minor }: ActionLabel, reason: string, commands: string[][]): void {
    const { verbosity, explain } = this.#style;
    if (!minor || verbosity > 0 || explain) this.status(verb, explain ? `${subject}: ${reason}` : subject);
    for (const words of verbosity > 0 ? commands : []) this.status("Running", `\`${showCommand(words)}\``);
  }

  #placed(event: Extract<BuildEvent, { type: "action-placed" }>): void {
    const where = event.place === "here" ? `runs here, since ${event.reason}` : "ran on a worker";
    if (this.#style.explain) this.status("Note", `${event.label.verb.toLowerCase()} ${event.label.subject} ${where}`);
  }

  #scriptOutput(title: string, text: string): void {
    if (this.#style.verbosity > 1 && text)
      this.#terminal.err(`${text.trimEnd().replace(/^/gm, () => `[${title}] `)}\n`);
  }

  #finished({ label, outcome, reason = "", unshared }: Extract<BuildEvent, { type: "action-finished" }>): void {
    const { verb, subject, minor } = label;
    const { explain } = this.#style;
    if (explain && unshared) this.status("Note", `${subject} is kept out of the caches, since ${unshared}`);
    const isCompile = verb === "Compiling" || verb === "Checking";
    const verbose = this.#style.verbosity > 0;
    if (outcome === "fresh" && isCompile && verbose) this.status("Fresh", subject);
    if (outcome !== "restored") return;
    const what = isCompile ? subject : `${subject} (${verb.toLowerCase()})`;
    if (verbose || explain || (isCompile && !minor)) this.status("Restored", explain ? `${what}: ${reason}` : what);
  }

  #rustcMessage(crate: CrateDescription, message: RustcMessage): void {
    const { json, short } = this.#style;
    const rendered = short ? shortForm(message) : (message.rendered ?? "");
    if (json && !json.rendered) this.#compilerMessage(crate, message, rendered);
    else this.#once(rendered);
  }

  #once(text: string, after = ""): void {
    if (this.#told.has(text)) return;
    this.#told.add(text);
    this.#terminal.err((this.#style.color ? text : stripVTControlCharacters(text)) + after);
  }
}

function shortForm({ spans, level, code, message }: RustcMessage): string {
  if (level === "failure-note") return "";
  const span = spans.find((one) => one.is_primary);
  const place = span ? `${span.file_name}:${span.line_start}:${span.column_start}: ` : "";
  return `${place}${level}${code && /^E\d+$/.test(code.code) ? `[${code.code}]` : ""}: ${message}\n`;
}
