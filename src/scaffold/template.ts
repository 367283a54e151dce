import { readFileSync } from "node:fs";
import path from "node:path";
import fastGlob from "fast-glob";
import { packageRoot } from "../base/package-root.js";

export const PROJECT_KINDS = ["bin", "lib", "staticlib", "cdylib", "no-std", "mixed", "workspace"] as const;
export type ProjectKind = (typeof PROJECT_KINDS)[number];

/** Text by path, relative to the project's folder and with `/`. */
export type ProjectFiles = Map<string, string>;

export interface TemplateValues {
  name: string;
  edition: string;
}

export function isLibrary(kind: ProjectKind): boolean {
  return kind === "lib" || isCLibrary(kind);
}

export function isCLibrary(kind: ProjectKind): boolean {
  return kind === "staticlib" || kind === "cdylib";
}

/** The files of a new project of this kind. */
export function projectTemplate(kind: ProjectKind, values: TemplateValues): ProjectFiles {
  return new Map([...(isCLibrary(kind) ? template("c-library", values) : []), ...template(kind, values)]);
}

/** One folder of `templates/`, with its placeholders filled in both paths and text. */
export function template(name: string, values: TemplateValues): ProjectFiles {
  const folder = path.join(packageRoot(), "templates", name);
  const ident = snakeCase(values.name);
  const known: Record<string, string> = { ...values, ident, IDENT: ident.toUpperCase() };
  const fill = (text: string): string => text.replace(/\{\{(\w+)\}\}/g, (whole, key: string) => known[key] ?? whole);
  return new Map(
    fastGlob
      .sync("**", { cwd: folder })
      .sort()
      // npm leaves files named .gitignore out of a package.
      .map((file) => [fill(file).replace(/^gitignore$/, ".$&"), fill(readFileSync(path.join(folder, file), "utf8"))]),
  );
}

export function snakeCase(name: string): string {
  return name
    .replace(/([a-z\d])([A-Z])/g, "$1_$2")
    .toLowerCase()
    .split(/[-_]+/)
    .filter(Boolean)
    .join("_");
}
