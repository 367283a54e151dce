import type { FileView } from "./file-view.js";
import { type Stamp, settledAt, stampOf } from "./stamp.js";

/** What was made of files' content, for as long as their stamps stay. Whoever asks depends on the file, as if by reading it. */
export class StampMemo<Value> {
  readonly #known = new Map<string, { stamp: Stamp; value: Value }>();

  get(files: FileView, file: string, compute: () => Value): Value {
    const stats = files.stat(file);
    const [known, stamp] = [this.#known.get(file), stampOf(stats)];
    if (known?.stamp === stamp) return known.value;
    const isSettled = stats !== undefined && settledAt(stats) < Date.now();
    const value = compute();
    if (isSettled) this.#known.set(file, { stamp, value });
    return value;
  }
}
