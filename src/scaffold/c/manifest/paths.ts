// Paths and globs as the new manifest spells them.

import path from "node:path";
import { addTo, unique } from "../../../base/collections.js";
import { isInside, relativePath } from "../../../base/paths.js";
import { literalGlob } from "../../../manifest/crate/values.js";
import type { Copies } from "../copies.js";
import type { Flag, Survey } from "../model.js";

export class ManifestPaths {
  readonly #survey: Survey;
  readonly #copies: Copies;
  readonly workspaceRoot: string;

  constructor(survey: Survey, copies: Copies, workspaceRoot: string) {
    this.#survey = survey;
    this.#copies = copies;
    this.workspaceRoot = workspaceRoot;
  }

  /** Gives a path relative to `from`. A file far from the project, such as a system header, keeps its absolute path. */
  of(file: string, from = this.#survey.root): string {
    const [place, { root }] = [this.#copies.placeOf(file), this.#survey];
    const parent = path.dirname(root);
    const isNear =
      isInside(place, root) ||
      isInside(place, this.workspaceRoot) ||
      (isInside(place, parent) && parent !== path.dirname(parent));
    return isNear ? relativePath(from, place) || "." : place;
  }

  /** Spells a flag with its path relative to the workspace's root, where compilers run. */
  flag([option = "", ...values]: Flag): string[] {
    const [value] = values;
    if (!/^-[iI]/.test(option) || value === undefined || !path.isAbsolute(value)) return [option, ...values];
    const place = this.of(value, this.workspaceRoot);
    return option === "-I" ? [option + place] : [option, place];
  }

  /** A glob that matches this file alone. */
  pattern(file: string): string {
    return literalGlob(this.of(file));
  }

  /**
   * Gives globs for `files`, which may match `harmless` as well. A wildcard is best, since a file that has moved to
   * Rust then leaves the build when it is deleted.
   */
  sources(files: readonly string[], harmless: readonly string[] = []): string[] {
    const patterns = [...this.#byWildcard(files)].flatMap(([wildcard, own]) => {
      const [first = ""] = own;
      const others = this.#survey.host.files
        .list(path.dirname(first))
        .map(({ name }) => path.join(path.dirname(first), name))
        .filter(
          (file) => path.extname(file) === path.extname(first) && !own.includes(file) && !harmless.includes(file),
        );
      const listsEach =
        this.#copies.isGenerated(first) ||
        own.some((file) => path.basename(file).startsWith(".")) ||
        others.length >= own.length;
      return listsEach
        ? own.map((file) => this.pattern(file))
        : [wildcard, ...others.map((file) => `!${this.pattern(file)}`)];
    });
    return [...patterns.filter((one) => !one.startsWith("!")), ...patterns.filter((one) => one.startsWith("!"))];
  }

  /** Gives the fewest keys of `file-flags` that match `files` and no other of `all`. Such keys cannot use `!`. */
  flagged(files: readonly string[], all: readonly string[]): string[] {
    const everything = this.#byWildcard(all);
    const patterns = [...this.#byWildcard(files)].flatMap(([wildcard, own]) =>
      own.length > 1 && own.length === everything.get(wildcard)?.length
        ? [wildcard]
        : own.map((file) => this.pattern(file)),
    );
    const plain = patterns.filter((pattern) => /^[\w*][\w./*+-]*$/.test(pattern));
    if (plain.length < 2) return patterns;
    const folders = unique(plain.map((pattern) => path.posix.dirname(pattern)));
    const joined =
      folders.length === 1 && folders[0] !== "."
        ? `${folders[0]}/{${plain.map((pattern) => path.posix.basename(pattern)).join(",")}}`
        : `{${plain.join(",")}}`;
    return [joined, ...patterns.filter((pattern) => !plain.includes(pattern))];
  }

  #byWildcard(files: readonly string[]): Map<string, string[]> {
    const groups = new Map<string, string[]>();
    for (const file of unique(files).sort()) {
      addTo(groups, path.posix.join(this.pattern(path.dirname(file)), `*${path.extname(file)}`), file);
    }
    return groups;
  }
}
