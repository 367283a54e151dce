import path from "node:path";

/** Chooses the distribution's rustc, which comes with the standard library's source, and its rust-analyzer. */
export const DISTRIBUTION = {
  RUSTC: "/usr/bin/rustc",
  PATH: [path.dirname(process.execPath), "/usr/bin", process.env.PATH].join(path.delimiter),
};
