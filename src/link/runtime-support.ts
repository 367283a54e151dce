// What a link without the standard library still needs. Each function is a member of its own in an archive that comes
// last, so a real definition always wins.

import path from "node:path";
import type { BuildContext } from "../compile/context.js";
import type { Action } from "../engine/action.js";
import type { Platform } from "../resolve/unit.js";
import type { LinkStyle } from "../toolchain/target.js";
import { archiving } from "./archive-action.js";
import { mustSucceed } from "./must-succeed.js";

export const SUPPORT_ARCHIVE = "librabi_support.a";

/** The prebuilt `core` and `alloc` name these even when panics abort. They are never reached. */
const unreached = (...names: string[]): Record<string, string> =>
  Object.fromEntries(names.map((name) => [name, `void ${name}(void) { __builtin_trap(); }`]));

const COMPARE = `(const void *a, const void *b, size_t n) {
    for (const unsigned char *x = a, *y = b; n--; x++, y++) if (*x != *y) return *x - *y;
    return 0;
}`;

/** The compiler calls these, and expects them from libc. */
const MEMORY = {
  memcmp: `int memcmp${COMPARE}`,
  bcmp: `int bcmp${COMPARE}`,
  memmove: `void *memmove(void *to, const void *from, size_t n) {
    char *t = to;
    const char *f = from;
    if (t < f) for (size_t i = 0; i < n; i++) t[i] = f[i];
    else while (n--) t[n] = f[n];
    return to;
}`,
  memcpy: `void *memcpy(void *to, const void *from, size_t n) {
    for (size_t i = 0; i < n; i++) ((char *)to)[i] = ((const char *)from)[i];
    return to;
}`,
  memset: `void *memset(void *to, int byte, size_t n) {
    while (n--) ((char *)to)[n] = (char)byte;
    return to;
}`,
  strlen: `size_t strlen(const char *text) {
    size_t n = 0;
    while (text[n]) n++;
    return n;
}`,
};

/** Microsoft's runtime has these. `_fltused` marks code with floating point, and `__chkstk` touches each page of a large frame. */
const MICROSOFT = {
  fltused: "int _fltused = 0;",
  chkstk: String.raw`#ifdef __x86_64__
__asm__(".text\n.globl __chkstk\n__chkstk:\n"
        "push %rcx\n push %rax\n lea 24(%rsp), %rcx\n"
        "1: cmp $4096, %rax\n jb 2f\n sub $4096, %rcx\n test %rcx, (%rcx)\n sub $4096, %rax\n jmp 1b\n"
        "2: sub %rax, %rcx\n test %rcx, (%rcx)\n pop %rax\n pop %rcx\n ret\n");
#endif`,
};

/** newlib's start-up and exit code call these, which gcc's `crti.o` would supply. Today's compilers put nothing in them. */
const NEWLIB = { init: "void _init(void) {}", fini: "void _fini(void) {}" };

export async function supportAction(context: BuildContext, platform: Platform, hasLibc: boolean): Promise<Action> {
  const tools = context.tools(platform);
  const driver = await tools.gnuCompiler("a link without the C runtime");
  const folder = context.layout.workFor(platform, hasLibc ? "support-libc" : "support-none");
  const scratch = path.join(folder, "build");
  const archive = path.join(folder, SUPPORT_ARCHIVE);
  const sources = Object.entries(supportSources(tools.style, hasLibc));
  const names = sources.map(([name]) => name);
  const args = [...driver.args, ...supportFlags(tools.style, driver.family), "-c", ...names.map((name) => `${name}.c`)];
  const objects = names.map((name) => path.join(scratch, `${name}.o`));
  return {
    id: `support ${path.relative(context.layout.target, folder)}`,
    label: { verb: "Compiling", subject: "support for no_std", minor: true },
    commands: [
      { program: driver.program, args, cwd: scratch },
      ...archiving(context, platform, archive, objects).commands,
    ],
    files: Object.fromEntries(sources.map(([name, text]) => [path.join(scratch, `${name}.c`), text])),
    unkeyedEnv: tools.archiver().env,
    inputs: [],
    keyInputs: { "the C compiler": driver.identity, "the archiver": tools.archiver().identity },
    outputs: [archive],
    scratchFolders: [scratch],
    cacheable: true,
    parseResult: mustSucceed("the support library for no_std"),
  };
}

/** Gives the C sources by name. */
function supportSources(style: LinkStyle, hasLibc: boolean): Record<string, string> {
  const forLibc = style === "elf-direct" ? NEWLIB : {};
  const sources =
    style === "msvc"
      ? { ...unreached("__CxxFrameHandler3"), ...MICROSOFT, ...MEMORY }
      : { ...unreached("rust_eh_personality", "_Unwind_Resume"), ...(hasLibc ? forLibc : MEMORY) };
  return Object.fromEntries(
    Object.entries(sources).map(([name, text]) => [name, `typedef __SIZE_TYPE__ size_t;\n${text}\n`]),
  );
}

/** The loops must stay loops, and not become calls to the functions that they define. */
function supportFlags(style: LinkStyle, family: "clang" | "gcc"): string[] {
  const noCalls = family === "gcc" ? ["-fno-tree-loop-distribute-patterns"] : [];
  return [
    "-O2",
    ...(style === "elf" ? ["-fPIC"] : []),
    "-ffreestanding",
    "-fno-builtin",
    "-fno-stack-protector",
    ...noCalls,
  ];
}

const SYSTEM_SYMBOLS =
  "___stack_chk_fail ___stack_chk_guard ___chkstk_darwin ___bzero _bzero _memcmp _memcpy _memmove _memset _memset_pattern16 _strlen dyld_stub_binder";

/** This stands in for an SDK. Every Mach-O file must load libSystem, and compilers call these of its functions unasked. */
export const LIB_SYSTEM = `--- !tapi-tbd
tbd-version: 4
targets: [ arm64-macos, x86_64-macos ]
install-name: /usr/lib/libSystem.B.dylib
exports:
  - targets: [ arm64-macos, x86_64-macos ]
    symbols: [ ${SYSTEM_SYMBOLS.split(" ").join(", ")} ]
...
`;
