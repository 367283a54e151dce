/** The folders that differ from one checkout to the next, and the marks that stand for them in keys and records. */
export class Anchors {
  /** Longest first, so that a target folder inside the workspace is seen as itself. */
  readonly folders: readonly string[];
  readonly #marks = new Map<string, string>();
  readonly #folders = new Map<string, string>();
  readonly #pattern: RegExp;

  constructor(named: Readonly<Record<string, string>>) {
    const usable = Object.entries(named).filter(([, folder]) => folder.length > 1);
    for (const [name, folder] of usable) {
      this.#marks.set(folder, `\0${name}\0`);
      this.#folders.set(name, folder);
    }
    this.folders = [...this.#marks.keys()].sort((a, b) => b.length - a.length);
    const any = this.folders.map((folder) => folder.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")).join("|") || "(?!)";
    // Only as a whole path: `/work` is not in `/workshop` or `/home/work`, but it is in `-I/work`.
    this.#pattern = new RegExp(`(?<=^|[^\\w./\\\\-]|(?:^|\\s)-[A-Za-z]+)(?:${any})(?![\\w.-])`, "g");
  }

  /** `text` with marks in place of the folders. */
  detach(text: string): string {
    const escaped = text.includes("\0") ? text.replaceAll("\0", "\0\0") : text;
    if (!this.folders.some((folder) => text.includes(folder))) return escaped;
    return escaped.replace(this.#pattern, (folder) => this.#marks.get(folder) ?? folder);
  }

  attach(text: string): string {
    if (!text.includes("\0")) return text;
    return text.replace(/\0(\w*)\0/g, (mark, name: string) => (name ? (this.#folders.get(name) ?? mark) : "\0"));
  }

  /** Every string in a JSON value, keys included. */
  detachAll<Value>(value: Value): Value {
    return mapStrings(value, (text) => this.detach(text)) as Value;
  }

  attachAll<Value>(value: Value): Value {
    return mapStrings(value, (text) => this.attach(text)) as Value;
  }
}

function mapStrings(value: unknown, change: (text: string) => string): unknown {
  if (typeof value === "string") return change(value);
  if (Array.isArray(value)) return value.map((item) => mapStrings(item, change));
  if (value === null || typeof value !== "object") return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [change(key), mapStrings(item, change)]));
}
