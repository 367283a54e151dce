// What the set-up scripts share. They run on a fresh clone, so they use nothing but Node itself.
import path from "node:path";

export const REPOSITORY = path.resolve(import.meta.dirname, "..");
