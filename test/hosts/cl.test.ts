// What cannot be shown with clang-cl in the place of cl.exe: other languages, and the choice among installations.
import path from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { FileView } from "../../src/base/files/file-view.js";
import { asClangFlags, asClFlags } from "../../src/compile/c/cl-flags.js";
import { parseClOutput } from "../../src/compile/c/cl-output.js";
import { findToolset } from "../../src/toolchain/msvc/toolset.js";
import { scratchFolder } from "../support/folder.js";
import { put } from "./foreign-tools.js";

describe("-showIncludes", () => {
  const PREFIXES = [
    "Note: including file:",
    "Hinweis: Einlesen der Datei:",
    "Remarque : inclusion du fichier :",
    "Nota: file incluso",
    "注意: 包含文件:",
  ];
  const WARNING = String.raw`C:\src\a.c(3): warning C4101: 'x': unreferenced local variable`;

  test("gives the headers in any language, and leaves the messages", () => {
    const header = fc
      .array(fc.stringMatching(/^\w[\w é().-]{0,8}$/), { minLength: 1, maxLength: 4 })
      .map((parts) => `C:\\${parts.join("\\")}.h`);
    const property = fc.property(fc.constantFrom(...PREFIXES), fc.array(header), (prefix, headers) => {
      const lines = headers.map((file, depth) => `${prefix} ${" ".repeat(depth)}${file}`);
      const output = parseClOutput(["a.c", ...lines, WARNING, ""].join("\r\n"), "src/a.c", (name) =>
        headers.includes(name),
      );
      expect(output).toEqual({ headers, isComplete: true, messages: `${WARNING}\n` });
    });
    fc.assert(property, { seed: 25, numRuns: 300 });
  });

  test.each(PREFIXES)("a name that the code page has garbled is not passed over, after `%s`", (prefix) => {
    expect(parseClOutput(`${prefix} C:\\jos\uFFFD\\a.h\r\n`, "a.c", () => false).isComplete).toBe(false);
  });
});

test("the boundary check hears of each option that changes a declaration", () => {
  const written = [
    "-isystem",
    "sys",
    "-include",
    "first.h",
    "-funsigned-char",
    "-std=c11",
    "/Zp2",
    "/D",
    "A#1",
    "/Gz",
    "/W4",
    "-fshort-enums",
  ];
  expect(asClangFlags(asClFlags({ family: "clang-cl" }, written), true).join(" ")).toBe(
    "-isystem sys -include first.h -funsigned-char -std=c11 -fpack-struct=2 -DA=1 -Xclang -fdefault-calling-conv=stdcall -fshort-enums",
  );
});

describe("the toolset", () => {
  function chosen(triple, variables = () => ({})) {
    const top = scratchFolder({ "new/VC/Auxiliary/Build/Microsoft.VCToolsVersion.default.txt": "14.40.1\r\n" });
    const compilers = [
      "new/14.40.1/x64",
      "new/14.44.2/x64",
      "old/14.9.1/arm64",
      "old/14.29.1/arm64",
      "old/14.29.1/x64",
    ];
    const folderOf = (name) => name.replace(/(.*)\/(.*)\/(.*)/, `${top}/$1/VC/Tools/MSVC/$2/bin/HostX64/$3`);
    for (const name of compilers) put(path.join(folderOf(name), "cl.exe"), "", 0o755);
    const rust = { hostTriple: "x86_64-pc-windows-msvc", msvc: { studios: [`${top}/new`, `${top}/old`] } };
    const found = findToolset({ cwd: top, env: variables(top, folderOf), files: new FileView() }, rust, triple);
    return compilers.find((name) => folderOf(name) === found?.folder);
  }
  const prompt = (top, folderOf) => ({
    VCINSTALLDIR: `${top}/old/VC`,
    VSINSTALLDIR: `${top}/old`,
    VSCMD_ARG_TGT_ARCH: "x64",
    PATH: folderOf("old/14.29.1/x64"),
  });

  test("is the default one of the newest Visual Studio that can compile for the processor", () => {
    expect(chosen("x86_64-pc-windows-msvc")).toBe("new/14.40.1/x64");
    expect(chosen("aarch64-pc-windows-msvc")).toBe("old/14.29.1/arm64");
    expect(chosen("i686-pc-windows-msvc")).toBeUndefined();
    expect(chosen("x86_64-pc-windows-gnu")).toBeUndefined();
  });

  test("follows `VCToolsVersion`", () => {
    expect(chosen("x86_64-pc-windows-msvc", () => ({ VCToolsVersion: "14.44.2" }))).toBe("new/14.44.2/x64");
  });

  test("is a developer prompt's, but never one for another processor", () => {
    expect(chosen("x86_64-pc-windows-msvc", prompt)).toBe("old/14.29.1/x64");
    expect(chosen("aarch64-pc-windows-msvc", prompt)).toBe("old/14.29.1/arm64");
  });
});
