import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { lazy } from "./collections.js";
import { ancestors } from "./paths.js";

/** The folder that rabi is installed in, whether this code runs from `src/` or from the bundle in `dist/`. */
export const packageRoot: () => string = lazy(() => {
  const here = path.dirname(fileURLToPath(import.meta.url));
  const root = ancestors(here).find((folder) => existsSync(path.join(folder, "package.json")));
  if (root === undefined) throw new Error(`rabi's package.json is not in ${here} or above it`);
  return root;
});

export const packageVersion: () => string = lazy(() => {
  const manifest = JSON.parse(readFileSync(path.join(packageRoot(), "package.json"), "utf8")) as { version: string };
  return manifest.version;
});

/** The bundler defines it. */
declare const BUNDLE_DIGEST: string | undefined;

/** Gives a text that differs between any two builds of rabi, so that they never share a result. */
export function codeVersion(): string {
  return typeof BUNDLE_DIGEST === "string" ? BUNDLE_DIGEST : "unbundled";
}
