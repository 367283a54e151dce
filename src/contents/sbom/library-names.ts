import path from "node:path";
import { unique } from "../../base/collections.js";

/** Gives `libz` for `libz.so.1` and `libz.a`. */
export function libraryStem(file: string): string {
  return path.basename(file).replace(/(\.dll)?\.(a|lib|so|dylib|tbd|dll)(\.[\d.]+)?$/i, "");
}

/**
 * Gives the ways in which a project may spell its library's name, in lower case: `zlib` for `libz.a`, `sqlite` for
 * `libsqlite3.a`.
 */
export function projectNames(file: string): string[] {
  const linked = libraryStem(file)
    .toLowerCase()
    .replace(/^lib|[-_]?static$/g, "");
  const bases = unique([linked, linked.replace(/[-_.\d]+$/, "")]).filter(Boolean);
  return bases.flatMap((base) => [base, `lib${base}`, `${base}lib`]);
}

/**
 * Tells whether a file is part of the C library or of the compiler's runtime. Many `.pc` files name those, but none
 * describes them.
 */
export function isCRuntime(file: string): boolean {
  return /^(lib(c|m|dl|rt|util|pthread|resolv|atomic|gcc(_s|_eh)?|(std)?c\+\+)|ld(-.*|64))$/.test(libraryStem(file));
}
