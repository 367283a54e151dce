import path from "node:path";
import { expect, test } from "vitest";
import { readCompileCommand } from "../../src/abi/c/compile-command.js";
import { chooseHeaders, guardedHeaders, pastingHeaders } from "../../src/abi/find/choose-headers.js";
import { indexOf } from "../../src/abi/find/header-index.js";
import { scratchFolder } from "../support/folder.js";

const HEADERS = {
  "kit.h": '#include "kit/list.h"\n#include <kit/text.h>\n#ifdef __cplusplus\n#include <iosfwd>\n#endif',
  "kit/list.h": '#ifndef KIT_H\n#error "include <kit.h> instead"\n#endif\nvoid list_new(void), list_free(void);',
  "kit/text.h": "void text_new(void), text_print(FILE *); /* extra_run */",
  "kit++.h": '#ifndef GUARD\n#include <string>\n#include "kit.h"\nvoid extra_run();\n#endif',
  "extra.h":
    "#if defined(EXTRA) && !defined(NONE) && __GNUC__\n#ifndef PLAIN\n#else\nvoid extra_run(void);\n#endif\n#endif",
  "wide.h": "#define NAME(x) x##_16\nvoid NAME(wide)(void);",
};
const SYMBOLS = new Set(["list_new", "list_free", "text_new", "text_print", "extra_run", "wide_16"]);

test("chooses the main header over its parts, passes over C++ and comments, and adds what headers count on", () => {
  const root = scratchFolder(HEADERS);
  const place = (name) => path.join(root, name);
  const index = indexOf(Object.keys(HEADERS).map(place), SYMBOLS);
  const choose = (wanted, done = []) => chooseHeaders(index, new Set(wanted), new Set(done.map(place)));
  expect(choose(["list_new"])).toEqual({ prelude: ["stdio.h"], files: [place("kit.h")] });
  expect(choose(["extra_run", "text_new", "list_new"]).files).toEqual(["kit.h", "extra.h"].map(place));
  expect(choose(["list_new", "wide_16"], ["kit.h", "kit/list.h"]).files).toEqual([]);
  expect(guardedHeaders(index, SYMBOLS)).toEqual({
    prelude: [],
    files: [place("extra.h")],
    defines: ["EXTRA", "PLAIN"],
  });
  expect(pastingHeaders(index, new Set()).files).toEqual([place("wide.h")]);
});

test("reads a compile command without what names its outputs", () => {
  const read = (line) => readCompileCommand({ args: line.split(" "), cwd: "/p" });
  expect(read("/bin/x86_64-linux-gnu-gcc-12 -O3 -I inc -include pre.c -MD -MF a.d -o out/1-a.o -c src/a.c")).toEqual([
    {
      ...{ program: "/bin/x86_64-linux-gnu-gcc-12", cwd: "/p", flags: ["-O3", "-I", "inc", "-include", "pre.c"] },
      ...{ source: "/p/src/a.c", language: "C", object: "1-a.o" },
    },
  ]);
  expect(read("cc -c a.c b.cpp c.S")).toMatchObject([
    { object: "a.o", language: "C", flags: [] },
    { object: "b.o", language: "C++" },
  ]);
  expect([...read("ccache cc -c a.c"), ...read("sh -c a.c"), ...read("cc a.c")]).toEqual([]);
});
