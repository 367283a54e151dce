// A worker chooses where the input tree lies, so a command goes there with a mark in place of that folder.

import path from "node:path";
import { isInside } from "../../../base/paths.js";
import { PathRoots } from "../../path-roots.js";

/** The folder in the input root that holds this machine's files. No output may name it. */
export const TREE = "rabi-input";
/** The worker's script replaces this mark with the input root's path. */
export const MARK = "@RABI_INPUT_ROOT@";

/** Where this machine's folders lie on a worker. */
export class Places {
  /** Each folder that is sent, with its path in the input root. */
  readonly sent: readonly (readonly [here: string, inRoot: string])[];
  /** Each folder of tools, with its absolute path on the workers. */
  readonly tools: readonly (readonly [here: string, there: string])[];
  readonly #outward: (text: string) => string;
  readonly #toolsInward: (text: string) => string;

  /** A folder that lies in another keeps its place there, so that relative paths between the two still hold. */
  constructor(folders: Readonly<Record<string, string>>, tools: Readonly<Record<string, string>>) {
    const named = Object.entries(folders).filter(([, folder]) => folder !== "/");
    const isNested = (folder: string, at: number): boolean =>
      named.some(([, other], otherAt) => isInside(folder, other) && (other !== folder || otherAt < at));
    this.sent = named.flatMap(([name, folder], at) =>
      isNested(folder, at) ? [] : [[folder, `${TREE}/${name}`] as const],
    );
    this.tools = Object.entries(tools);
    this.#outward = replacing([
      ...this.sent.map(([here, inRoot]) => [here, `${MARK}/${inRoot}`] as const),
      ...this.tools,
    ]);
    this.#toolsInward = replacing(this.tools.map(([here, there]) => [there, here]));
  }

  /** Gives a path's place in the input root, or undefined for a path that is the worker's own. */
  inRoot(file: string): string | undefined {
    const there = this.#outward(file);
    return there.startsWith(MARK) ? path.normalize(there.slice(MARK.length + 1)) : undefined;
  }

  /** Gives a word of a command, as a worker is to get it. */
  outward(text: string): string {
    return this.#outward(text);
  }

  /**
   * Takes what a tool wrote on a worker whose input root was `root`, and gives it as the tool would have written it
   * here.
   */
  inward(text: string, root: string, spell = (folder: string): string => folder): string {
    const pattern = new RegExp(`${root.replace(/[.+]/g, "\\$&")}/(${TREE}/[\\w-]+)`, "g");
    return this.#toolsInward(text).replace(pattern, (whole, inRoot: string) => {
      const [here] = this.sent.find((place) => place[1] === inRoot) ?? [];
      return here === undefined ? whole : spell(here);
    });
  }
}

function replacing(pairs: readonly (readonly [from: string, to: string])[]): (text: string) => string {
  const roots = new PathRoots(Object.fromEntries(pairs.map(([from], at) => [at, from])));
  const inWord = (word: string): string =>
    roots.normalise(word).replace(/\0(\d+)\0/g, (_, at: string) => pairs[Number(at)]?.[1] ?? "");
  // The linker shim parts its words by NULs.
  return (text) => text.split("\0").map(inWord).join("\0");
}
