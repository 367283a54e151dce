// Left alone, V8 lets the heap grow to four times what is in use, and each tool's start must copy the map of all that.

const setFlag = (flag: string): void => process.getBuiltinModule("node:v8").setFlagsFromString(flag);

export function keepHeapSmall(): void {
  setFlag("--heap-growing-percent=20");
  // The next limit is worked out only by a full collection.
  setFlag("--expose-gc");
  const collect: () => void = process.getBuiltinModule("node:vm").runInNewContext("gc");
  setFlag("--no-expose-gc");
  collect();
}

/** V8 takes back only code that was saved under the flags that it starts with. */
export function restoreHeapFlags(): void {
  setFlag("--heap-growing-percent=0");
}
