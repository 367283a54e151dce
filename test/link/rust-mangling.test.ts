import { writeFileSync } from "node:fs";
import path from "node:path";
import { execaSync } from "execa";
import { expect, test } from "vitest";
import { FileView } from "../../src/base/files/file-view.js";
import { archiveSymbols } from "../../src/binary/archive.js";
import {
  CRATE_SYMBOL_IN_TABLE,
  cratesNamedBy,
  isRustMangled,
  RUST_SYMBOL_GLOBS,
} from "../../src/binary/rust-mangling.js";
import { symbolMatcher } from "../../src/binary/symbols.js";
import { scratchFolder } from "../support/folder.js";

/** What the boundary check, the summary of a link's input, and the version script of `--fast` each make of a name. */
function verdicts(symbol) {
  CRATE_SYMBOL_IN_TABLE.lastIndex = 1;
  return [
    isRustMangled(symbol),
    CRATE_SYMBOL_IN_TABLE.test(`\0${symbol}\0_RN1a17h0123456789abcdefE\0`),
    symbolMatcher(RUST_SYMBOL_GLOBS)(symbol),
  ];
}

const SOURCE = `pub static TOTAL: u8 = 1;
  pub struct Pair<T>(pub T);
  impl Pair<u8> { pub fn first(&self) -> u8 { self.0 } }
  impl Clone for Pair<u8> { fn clone(&self) -> Self { Pair(same(self.0)) } }
  pub fn same<T>(value: T) -> T { value }
  #[no_mangle] pub fn plain() {}`;

test.each([[[]], [["-Csymbol-mangling-version=v0"]]])(
  "all patterns agree on the names that rustc makes with %j",
  (flags) => {
    const cwd = scratchFolder();
    writeFileSync(path.join(cwd, "shapes.rs"), SOURCE);
    execaSync("rustc", ["--crate-type=lib", ...flags, "shapes.rs"], { cwd });
    const symbols = archiveSymbols(new FileView(), path.join(cwd, "libshapes.rlib"));
    const mangled = symbols.filter((symbol) => symbol.includes("shapes"));
    expect(mangled.length).toBeGreaterThanOrEqual(3);
    for (const symbol of mangled) {
      expect(verdicts(symbol), symbol).toEqual([true, true, true]);
      expect(cratesNamedBy(symbol)).toContain("shapes");
    }
  },
);

test.each(["plain", "_ZN4grid5cellsE", "_ZN4grid17h0123456789abcdeE", "_Reset1"])(
  "no pattern takes %s for Rust",
  (symbol) => {
    expect(verdicts(symbol)).toEqual([false, false, false]);
  },
);

test("the allocator's symbol is mangled, but is no crate's", () => {
  expect(verdicts("_RNvCs1aB_7___rustc12___rust_alloc")).toEqual([true, false, true]);
});

test.each([
  ["_ZN4core3fmt5write17h0123456789abcdefE", ["core"]],
  ["_ZN60_$LT$alloc..vec..Vec$LT$T$GT$$u20$as$u20$serde..Encode$GT$6encode17h0123456789abcdefE", ["alloc", "serde"]],
  ["_ZN36_$LT$u8$u20$as$u20$serde..Encode$GT$6encode17h0123456789abcdefE.llvm.12", ["serde"]],
  ["_RNvMNtCs1aB_5alloc3vecINtB2_3VechE3newCs9_3app", ["alloc"]],
  ["_ZN4grid5cellsE", []],
  ["main", []],
])("%s is defined in one of %j", (symbol, crates) => {
  expect(cratesNamedBy(symbol)).toEqual(crates);
});
