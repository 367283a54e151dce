import { digestOf, shortDigest } from "../base/digest.js";
import { isInside } from "../base/paths.js";
import { realPathOf } from "../base/real-paths.js";

/** The folders that differ from one checkout or home to the next, and the marks that stand for them in keys and records. */
export class PathRoots {
  /** Each way in which a tool may spell one of the folders, with that folder's name. */
  readonly spellings = new Map<string, string>();
  readonly texts: readonly string[];
  readonly #marks = new Map<string, string>();
  readonly #folders = new Map<string, string>();
  readonly #linked: [real: string, named: string][];
  readonly #pattern: RegExp;

  constructor(named: Readonly<Record<string, string>>) {
    for (const [name, folder] of Object.entries(named).filter(([, folder]) => folder.length > 1)) {
      this.#marks.set(folder, `\0${name}\0`);
      this.#folders.set(name, folder);
      this.spellings.set(realPathOf(folder), name).set(folder, name);
    }
    this.texts = [...this.spellings.keys()];
    // The longest comes first, so that a target folder inside the workspace is seen as itself.
    const folders = [...this.#marks.keys()].sort((a, b) => b.length - a.length);
    this.#linked = folders
      .map((folder): [string, string] => [realPathOf(folder), folder])
      .filter(([real, folder]) => real !== folder);
    this.#pattern = wholePaths(folders);
  }

  /** Gives `text` with marks in place of the folders. */
  normalise(text: string): string {
    return text.replace(this.#pattern, this.#mark);
  }

  /** Takes a path that the system spelt without links, and spells its root as the user named it. */
  asNamed(file: string): string {
    for (const [real, named] of this.#linked) if (isInside(file, real)) return named + file.slice(real.length);
    return file;
  }

  /** Normalises every string in a JSON value, keys included. */
  normaliseAll<Value>(value: Value): Value {
    return mapStrings(value, (text) => this.normalise(text)) as Value;
  }

  /** Gives a digest of a JSON value that is the same in every checkout. */
  digest(value: unknown): string {
    return digestOf(this.stringify(value));
  }

  stringify(value: unknown): string {
    return JSON.stringify(this.normaliseAll(value));
  }

  /** Reads the JSON of a normalised value, with this build's folders in place of the marks. */
  parse<Value>(json: string): Value {
    return JSON.parse(json.replace(/\\\\|\\u0000(\w*)\\u0000/g, this.#unmark)) as Value;
  }

  /** Ties a result to where these roots are now. */
  fix(names: Iterable<string>): Record<string, string> {
    const spelled = (name: string): string[] => [...this.spellings].flatMap(([text, of]) => (of === name ? text : []));
    return Object.fromEntries([...names].sort().map((name) => [name, shortDigest(spelled(name))]));
  }

  fits(fixedRoots: Readonly<Record<string, string>>): boolean {
    return Object.entries(this.fix(Object.keys(fixedRoots))).every(([name, place]) => fixedRoots[name] === place);
  }

  readonly #mark = (folder: string): string => this.#marks.get(folder) ?? "\0\0";

  readonly #unmark = (mark: string, name: string | undefined): string => {
    if (name === undefined) return mark;
    const text = name === "" ? "\0" : this.#folders.get(name);
    return text === undefined ? mark : inJson(text);
  };
}

/** Finds any of the folders, or a NUL. */
function wholePaths(folders: readonly string[]): RegExp {
  const any = folders.map((folder) => folder.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")).join("|") || "(?!)";
  // A folder matches only as a whole path: `/work` is not in `/workshop` or `/home/work`, but it is in `-I/work`.
  return new RegExp(`\\0|(${any})(?![\\w.-])(?<=(?:^|[^\\w./\\\\-]|(?:^|[\\s"])-[A-Za-z]+)\\1)`, "g");
}

function inJson(text: string): string {
  return JSON.stringify(text).slice(1, -1);
}

function mapStrings(value: unknown, change: (text: string) => string): unknown {
  if (typeof value === "string") return change(value);
  if (Array.isArray(value)) return value.map((item) => mapStrings(item, change));
  if (value === null || typeof value !== "object") return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [change(key), mapStrings(item, change)]));
}
