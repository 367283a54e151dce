/** A place in a file. Lines and columns count from 1; `length` is in characters. */
export interface Position {
  file: string;
  line: number;
  column: number;
  length?: number;
}

export interface Label {
  position: Position;
  text?: string;
}

/** An edit that is certain to be right: `position.length` characters (0 to insert) become `replacement`. */
export interface Suggestion {
  position: Position;
  replacement: string;
}

export interface Diagnostic {
  severity: "error" | "warning";
  /** It is shown in brackets after the severity, as in `error[abi-size]`. */
  code?: string;
  message: string;
  /** The main place comes first. */
  labels?: Label[];
  notes?: string[];
  /** It tells the user the way forward. */
  hint?: string;
  suggestions?: Suggestion[];
}

export type ErrorDetails = Omit<Diagnostic, "severity" | "message"> & { position?: Position | undefined };

/** The one kind of error meant for users. Anything else that is thrown is a fault in rabi. */
export class RabiError extends Error {
  readonly diagnostics: readonly Diagnostic[];

  constructor(message: string, details?: ErrorDetails);
  constructor(diagnostics: readonly Diagnostic[]);
  constructor(problem: string | readonly Diagnostic[], details: ErrorDetails = {}) {
    super(typeof problem === "string" ? problem : problem.map((diagnostic) => diagnostic.message).join("\n"));
    this.name = "RabiError";
    this.diagnostics = typeof problem === "string" ? [diagnostic("error", problem, details)] : problem;
  }
}

/** A wrong command line, as opposed to a failed build. */
export class UsageError extends RabiError {}

export function diagnostic(severity: Diagnostic["severity"], message: string, details: ErrorDetails = {}): Diagnostic {
  const { position, ...rest } = details;
  return { severity, message, ...rest, ...(position && { labels: [{ position }, ...(rest.labels ?? [])] }) };
}

/** The `code` of an error from the operating system, such as `ENOENT`. */
export function systemErrorCode(error: unknown): string | undefined {
  return error instanceof Error && "errno" in error && "code" in error ? String(error.code) : undefined;
}
