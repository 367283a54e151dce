// What a link without the standard library still needs. Each is a member of its own in an archive that comes last,
// and weak, so a real definition always wins.

const WEAK = "__attribute__((weak))";
const SIZE = "typedef __SIZE_TYPE__ size_t;";

/** The prebuilt `core` and `alloc` name these even when panics abort. They are never reached. */
const UNWINDING = {
  personality: `${WEAK} void rust_eh_personality(void) { __builtin_trap(); }`,
  resume: `${WEAK} void _Unwind_Resume(void) { __builtin_trap(); }`,
};

/** The compiler calls these, and expects them from libc. */
const MEMORY = {
  memory: `${SIZE}
${WEAK} void *memmove(void *to, const void *from, size_t n) {
    char *t = to;
    const char *f = from;
    if (t < f) for (size_t i = 0; i < n; i++) t[i] = f[i];
    else while (n--) t[n] = f[n];
    return to;
}
${WEAK} void *memcpy(void *to, const void *from, size_t n) {
    for (size_t i = 0; i < n; i++) ((char *)to)[i] = ((const char *)from)[i];
    return to;
}
${WEAK} void *memset(void *to, int byte, size_t n) {
    while (n--) ((char *)to)[n] = (char)byte;
    return to;
}
${WEAK} int memcmp(const void *a, const void *b, size_t n) {
    for (const unsigned char *x = a, *y = b; n--; x++, y++) if (*x != *y) return *x - *y;
    return 0;
}
${WEAK} int bcmp(const void *a, const void *b, size_t n) { return memcmp(a, b, n); }
${WEAK} size_t strlen(const char *text) {
    size_t n = 0;
    while (text[n]) n++;
    return n;
}`,
};

/** C sources by name. */
export function supportSources(hasLibc: boolean): Record<string, string> {
  return hasLibc ? UNWINDING : { ...UNWINDING, ...MEMORY };
}

/** The loops must stay loops, and not become calls to the functions that they define. */
export function supportFlags(family: "clang" | "gcc"): string[] {
  const noCalls = family === "gcc" ? ["-fno-tree-loop-distribute-patterns"] : [];
  return ["-O2", "-fPIC", "-ffreestanding", "-fno-builtin", "-fno-stack-protector", "-ffunction-sections", ...noCalls];
}
