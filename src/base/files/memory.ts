// A value with the record of what was read to make it. `observations.ts` has the conditions under which it is right.

import type { BuildEvent } from "../events.js";
import type { Host } from "../host.js";
import { FileView } from "./file-view.js";
import type { Observations } from "./observations.js";

export interface Memory<Value> {
  value: Value;
  /** This is missing if a file changed too recently for its stamp to be trusted. The value is then never recalled. */
  reads: Observations | undefined;
  /** What was said meanwhile, such as warnings. */
  events: BuildEvent[];
}

/** Runs `compute`, and notes what it reads and says through the host that it is given. */
export function remember<Value>(host: Host, compute: (host: Host) => Value): Memory<Value> {
  const files = new FileView();
  const events: BuildEvent[] = [];
  const emit = (event: BuildEvent): void => {
    events.push(event);
    host.emit(event);
  };
  try {
    return { value: compute({ ...host, files, emit }), reads: files.observations, events };
  } finally {
    // The reads count after a failure too, since `watch` waits for the files to be mended.
    host.files.adopt(files);
  }
}

/** Gives the value if its reads still hold. `host` has then seen and heard all that it would by computing it. */
export function recall<Value>(host: Host, memory: Memory<Value> | undefined): Value | undefined {
  if (!memory?.reads || !host.files.confirm(memory.reads)) return undefined;
  for (const event of memory.events) host.emit(event);
  return memory.value;
}

/** Keeps a value for each file. It is right as long as the value is made from that one file's content. */
export class FileMemo<Value> {
  readonly #known = new Map<string, Pick<Memory<Value>, "value" | "reads">>();

  get(files: FileView, file: string, compute: () => Value): Value {
    const known = this.#known.get(file);
    if (known?.reads && files.confirm(known.reads)) return known.value;
    const own = new FileView();
    own.stat(file);
    files.adopt(own);
    const value = compute();
    this.#known.set(file, { value, reads: own.observations });
    return value;
  }
}
