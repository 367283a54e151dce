// The part of the command that the entry point loads when there is something to do.

export { answerAsCargo } from "./as-cargo.js";
export { runCommandLine } from "./command-line.js";
export { serve } from "./resident/server.js";
