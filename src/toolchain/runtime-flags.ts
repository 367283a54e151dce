// Options of a C compiler that the link must be given too, by the same compiler.

const NEEDS_RUNTIME =
  /^(--?coverage|-pg|-f(profile-arcs|(cs-)?profile-generate|profile-instr-generate|memory-profile|openmp|openacc|tree-parallelize-loops|gnu-tm|split-stack|xray-instrument|sanitize|lto)(=.*)?)$/s;
/** These flags need no runtime by themselves, but decide which one a sanitizer gets. */
const CHOOSES_RUNTIME = /^-f(no-sanitize=|sanitize-(trap|undefined-trap-on-error|minimal-runtime|coverage=))/;

export function needsRuntime(flag: string): boolean {
  return NEEDS_RUNTIME.test(flag);
}

export function isLtoFlag(flag: string): boolean {
  return /^-flto(=|$)/.test(flag);
}

/** Gives those flags of one compile that its link needs. A later `-fno-lto` takes back `-flto`, and so on. */
export function runtimeFlagsIn(flags: readonly string[]): string[] {
  const isTakenBack = (flag: string, at: number): boolean =>
    flags.includes(flag.replace(/^-f([^=]*).*/s, "-fno-$1"), at + 1) && flag.startsWith("-f");
  const wanted = flags.filter((flag, at) => needsRuntime(flag) && !isTakenBack(flag, at));
  if (!wanted.some((flag) => flag.startsWith("-fsanitize="))) return wanted;
  return flags.filter((flag) => wanted.includes(flag) || CHOOSES_RUNTIME.test(flag));
}
