// V8's defaults suit a server with cores to spare. Here its work comes out of the compilers' time and memory.

const setFlag = (flag: string): void => process.getBuiltinModule("node:v8").setFlagsFromString(flag);

/** That of Node 20. Later releases count otherwise, and have a cheaper compiler for code that is only warm. */
const HAS_BUDGET = process.versions.v8.startsWith("11.");
const USUAL_BUDGET = 66 * 1024;

/** Most of what V8 would optimise in a build has not long enough to run to pay for that. */
export function optimiseOnlyHotCode(): void {
  if (HAS_BUDGET) setFlag(`--interrupt-budget=${32 * USUAL_BUDGET}`);
}

/** Left alone, the heap grows to four times what is in use. */
export function keepHeapSmall(): void {
  setFlag("--heap-growing-percent=20");
  // The next limit is worked out only by a full collection.
  collectGarbage();
}

export function collectGarbage(): void {
  setFlag("--expose-gc");
  const collect: () => void = process.getBuiltinModule("node:vm").runInNewContext("gc");
  setFlag("--no-expose-gc");
  collect();
}

/** V8 takes back only code that was saved under the flags that it starts with. */
export function restoreFlags(): void {
  if (HAS_BUDGET) setFlag(`--interrupt-budget=${USUAL_BUDGET}`);
  setFlag("--heap-growing-percent=0");
}
