import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { installAdvice, installCLibrary, installLlvmAdvice } from "../../src/toolchain/install-advice.js";
import { REPOSITORY } from "../support/project.js";

test.each([
  ["x86_64-unknown-linux-gnu", /apt-get install clang lld/, /brew|winget|pacman|xcode/],
  ["aarch64-apple-darwin", /xcode-select --install/, /apt-get|winget|pacman/],
  ["x86_64-pc-windows-msvc", /Build Tools for Visual Studio/, /apt-get|brew|xcode/],
  ["x86_64-pc-windows-gnu", /pacman -S/, /apt-get|brew|xcode/],
])("advice on %s names that system's own ways", (host, forCompiler, foreign) => {
  expect(installAdvice("compiler", host)).toMatch(forCompiler);
  const all = [
    ...["c++", "clang", "llvm", "binutils", "nasm", "pkg-config", "wine", "qemu"].map((one) =>
      installAdvice(one, host),
    ),
    installLlvmAdvice(["clang", "lld"], "22", host),
    ...["aarch64-unknown-linux-gnu", "i686-pc-windows-gnu"].map((target) => installCLibrary(target, host)),
  ];
  expect(all.join("\n")).not.toMatch(foreign);
});

test("no other file words a package manager's command", () => {
  const naming = readdirSync(path.join(REPOSITORY, "src"), { recursive: true })
    .filter((file) => file.endsWith(".ts"))
    .filter((file) =>
      /(apt(-get)?|brew|winget|dnf) install/.test(readFileSync(path.join(REPOSITORY, "src", file), "utf8")),
    );
  expect(naming).toEqual(["toolchain/install-advice.ts"]);
});
