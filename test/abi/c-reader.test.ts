import { expect, test } from "vitest";
import { llvmSource } from "../../src/abi/llvm-source.js";
import { Bench } from "./support.js";

async function listed(source) {
  const entries = source.entries.filter(({ system }) => !system);
  const descriptions = await source.describe(entries);
  return Object.fromEntries(entries.map(({ symbol, role }, at) => [symbol, `${role} ${descriptions[at].type.name}`]));
}

test.each(["clang", "gcc"])("lists what a C source declares and defines, with %s", async (program) => {
  const text = String.raw`
    #include <stdio.h>
    #define NAME(n) made_##n
    typedef int number;
    _Static_assert(1, "{");
    static int hidden(void); int hidden(void) { return '}'; }
    extern number first, *second(char), (third)(void);
    struct tag { int member; } tagged = { 1 }, *pointer;
    void (*handler(int signal))(int) { extern float local(float); number *bare(void); number (*own)(void); return 0; }
    int NAME(it)(void) { return puts("\"}"); }
    int labelled(void) __asm__("other_symbol");
    __attribute__((weak)) int feeble(void) { return 0; }
    inline int inlined(void) { return 0; }
    int old(a, b) int a; char *b; { return a; }
    int later(void); int later(void) { return 0; }`;
  const source = await new Bench().c(text, { program, args: ["-O2", "-flto", "-Werror", "-Wall"] });
  expect(await listed(source)).toEqual({
    first: "declaration number",
    second: "declaration number * (char)",
    third: "declaration number (void)",
    tagged: "definition struct tag",
    pointer: "definition struct tag *",
    handler: "definition void (*)(int) (int)",
    local: "declaration float (float)",
    bare: "declaration number * (void)",
    made_it: "definition int (void)",
    other_symbol: "declaration int (void)",
    feeble: "weak-definition int (void)",
    inlined: "declaration int (void)",
    old: expect.stringMatching(/^definition int \(/),
    later: "definition int (void)",
  });
  const later = source.entries.find(({ symbol }) => symbol === "later");
  expect(source.locate(later)).toMatchObject({ line: 15, column: 9, length: 5 });
});

test("a line comment that the preprocessor leaves in C89 is not read as code", async () => {
  const text = "// It isn't (quite) standard.\ntypedef enum { FIRST } order;\nint sort(order);";
  const source = await new Bench().c(text, { program: "clang", args: ["-std=c89"] });
  expect(await listed(source)).toEqual({ sort: "declaration int (order)" });
});

test.each(["clang", "gcc"])("finds what has C linkage in C++, with %s", async (program) => {
  const text = `
    #include <string>
    #include <vector>
    extern "C" { int from_header(int); }
    int from_header(int n) { return n; }
    int mangled(int) { return 0; }
    class Engine : public std::vector<int> { public: Engine() : n{1} {} int n; };
    template <class T> auto twice(T t) { return t + t; }
    namespace outer::inner { extern "C" std::size_t spaced(const Engine &e, decltype(twice(1)) n) noexcept { return e.size(); } }
    extern "C" double imported(double);
    int counter = 0;`;
  const source = await new Bench().c(text, { program, language: "C++", args: ["-std=c++17"] });
  expect(await listed(source)).toEqual({
    from_header: "definition int (int)",
    spaced: "definition size_t (const struct Engine *, int)",
    imported: "declaration double (double)",
    counter: "definition int",
  });
});

test("compares the declarations of LLVM IR with C", async () => {
  const bench = new Bench();
  const file = bench.file(
    "ll",
    `; declare void @commented()
    %struct.item = type { i32 }
    @limit = external dso_local global i32, align 4
    @table = external constant [4 x i16]
    @.text = private constant [2 x i8] c";\\00"
    declare noalias noundef i8* @"right"(i64 noundef, %struct.item* nocapture, void (i32)*, i1 zeroext, ...) #1
    declare dso_local ptr @modern(ptr dereferenceable(8), double)
    declare i32 @narrow(i32)
    declare fastcc void @fast()
    declare i64 @pair(i64)
    declare void @llvm.trap()`,
  );
  const c = `long limit; short table[4]; struct two { int a, b; } pair(struct two);
    void *right(long, void *, void (*)(int), _Bool, ...), *modern(int *, double), *narrow(long), fast(void);`;
  expect(await bench.verdicts(llvmSource(bench.host.files, file, "main.ll", 8), bench.c(c))).toEqual({
    ...{ limit: "size", table: "ok", right: "ok", modern: "ok", narrow: "size", fast: "convention" },
    pair: expect.stringMatching(/^unchecked: .*aggregate/),
  });
});

test("a declaration that the compiler refuses does not take the others with it", async () => {
  const source = await new Bench().c("struct a {\n missing_t x; };\nlong good(int);\nmissing_t bad(missing_t *);", {
    program: "gcc",
  });
  const [good, bad] = await source.describe(source.entries);
  expect(good.type.name).toBe("long (int)");
  expect(bad.type).toMatchObject({ kind: "unknown", failed: true });
});

test.each(["clang", "gcc"])("%s gives the values of macros and enumerators", async (program) => {
  const text = `#define BIT(n) (1u << (n))
    #define TOP BIT(31)
    #define GONE 1
    #undef GONE
    enum { LOW = -2, NEXT };
    #define SUM (TOP + (long)NEXT)
    #define CALL rand()`;
  const constants = await (await new Bench().c(text, { program })).constants();
  const own = constants.entries.filter((entry) => entry.private);
  const values = (await constants.describe(own)).map(({ value }, at) => [own[at].symbol, value]);
  expect(Object.fromEntries(values)).toStrictEqual({
    TOP: 2n ** 31n,
    LOW: -2n,
    NEXT: -1n,
    SUM: 2n ** 31n - 1n,
    CALL: undefined,
  });
});
