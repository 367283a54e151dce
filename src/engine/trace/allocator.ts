// Up to a third of a compile or a link goes into mapping fresh memory, one page and one thread's arena at a time.
// These settings make the tools' allocators take it in larger pieces. A user's own come first.

import { availableParallelism, totalmem } from "node:os";
import path from "node:path";
import { linesIn } from "../../base/checksummed-json.js";
import { lazy } from "../../base/collections.js";
import type { Environment } from "../../base/host.js";

/** jemalloc's own choice is four arenas for each processor. Threads keep caches, and seldom meet in one. */
const PROCESSORS_AN_ARENA = 4;
/** Some kernels have huge pages of 512 MiB, which would cost far more than they save. */
const HUGE_PAGE_BYTES = 2 * 2 ** 20;
/** Huge pages make a compile take more memory. */
const LEAST_BYTES_A_PROCESSOR = 1.5 * 2 ** 30;
/** glibc asks for huge pages only where its heap grows by more than one. */
const GLIBC_SETTINGS = `glibc.malloc.hugetlb=1:glibc.malloc.top_pad=${4 * HUGE_PAGE_BYTES}`;
/** They run no code that could ask for the variable. */
const C_DRIVER = /^(cc|c\+\+|clang(\+\+)?(-\d+)?)$/;

const hasHugePages = lazy((): boolean => {
  const [pageBytes] = linesIn("/sys/kernel/mm/transparent_hugepage/hpage_pmd_size");
  const memory = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  return Number(pageBytes) === HUGE_PAGE_BYTES && memory >= availableParallelism() * LEAST_BYTES_A_PROCESSOR;
});

const jemallocSettings = lazy((): string => {
  const arenas = `narenas:${Math.ceil(availableParallelism() / PROCESSORS_AN_ARENA)}`;
  return hasHugePages() ? `${arenas},thp:always,metadata_thp:always` : arenas;
});

/** To lay over a traced tool's environment. `tracer/preload.c` gives rustc's jemalloc the first as `MALLOC_CONF`. */
export function allocatorVariables(program: string, env: Environment): Environment {
  const isTuned = env.GLIBC_TUNABLES === undefined && C_DRIVER.test(path.basename(program)) && hasHugePages();
  return { RABI_MALLOC_CONF: jemallocSettings(), ...(isTuned && { GLIBC_TUNABLES: GLIBC_SETTINGS }) };
}
