import { readFileSync } from "node:fs";
import path from "node:path";
import { execaSync } from "execa";
import { expect, test } from "vitest";
import { Elf } from "../../src/binary/elf.js";
import { firstReferrers, referringSections } from "../../src/binary/references.js";
import { scratchFolder } from "../support/folder.js";

const SOURCE = `void wanted(void), other(void);
  static const char table[64] = {1};
  void caller(void) { wanted(); }
  int reader(int at) { other(); return table[at]; }`;

test.each(["x86_64-linux-gnu", "thumbv7m-none-eabi", "powerpc-linux-gnu", "s390x-linux-gnu"])(
  "the relocations of an object for %s say what refers to what",
  (target) => {
    const cwd = scratchFolder({ "part.c": SOURCE });
    const flags = ["-g", "-fno-pic", "-ffunction-sections", "-fdata-sections"];
    execaSync("clang", [`--target=${target}`, ...flags, "-c", "part.c"], { cwd });
    const object = readFileSync(path.join(cwd, "part.o"));
    expect(referringSections(object, new Set(["wanted", "absent"]))).toEqual([["wanted", ".text.caller"]]);
    expect(firstReferrers(new Elf(object)).get(".rodata.table")).toBe(".text.reader");
  },
);
