import { type Diagnostic, RabiError } from "../base/diagnostic.js";
import { CARGO_REFUSES } from "../base/host.js";

/** Reads a setting that the build can do without. A fault in it is an error to cargo, and a warning here. */
export function unlessRefused<Value>(warn: (warning: Diagnostic) => void, read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof RabiError)) throw error;
    for (const fault of error.diagnostics)
      warn({ ...fault, severity: "warning", message: `${CARGO_REFUSES} ${fault.message}` });
    return undefined;
  }
}
