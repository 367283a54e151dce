import { lazy } from "./collections.js";

/** Gives a function that finds the line and column of an offset into `text`. Both count from 1. */
export function lineFinder(text: string): (offset: number) => { line: number; column: number } {
  const lineStarts = lazy(() => {
    const starts = [0];
    for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", end + 1)) starts.push(end + 1);
    return starts;
  });
  return (offset) => {
    const starts = lineStarts();
    let [low, high] = [0, starts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((starts[middle] as number) <= offset) low = middle;
      else high = middle;
    }
    return { line: low + 1, column: offset - (starts[low] as number) + 1 };
  };
}
