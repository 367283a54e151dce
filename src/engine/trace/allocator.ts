// Settings for jemalloc, the allocator of the official rustc. Up to a third of a compile goes into mapping fresh memory,
// one page and one thread's arena at a time. `tracer/preload.c` hands these over where `MALLOC_CONF` is not set.

import { availableParallelism, totalmem } from "node:os";
import { linesIn } from "../../base/checksummed-json.js";
import { lazy } from "../../base/collections.js";

/** jemalloc's own choice is four arenas for each processor. Threads keep caches, and seldom meet in one. */
const PROCESSORS_AN_ARENA = 4;
/** Some kernels have huge pages of 512 MiB, which would cost far more than they save. */
const HUGE_PAGE_BYTES = 2 * 2 ** 20;
/** Huge pages make a compile take about a tenth more memory. */
const LEAST_BYTES_A_PROCESSOR = 1.5 * 2 ** 30;

export const allocatorSettings = lazy((): string => {
  const processors = availableParallelism();
  const [pageBytes] = linesIn("/sys/kernel/mm/transparent_hugepage/hpage_pmd_size");
  const memory = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  const hasHugePages = Number(pageBytes) === HUGE_PAGE_BYTES && memory >= processors * LEAST_BYTES_A_PROCESSOR;
  const arenas = `narenas:${Math.ceil(processors / PROCESSORS_AN_ARENA)}`;
  return hasHugePages ? `${arenas},thp:always,metadata_thp:always` : arenas;
});
