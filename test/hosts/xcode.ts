// A Mac's tools, as near as Linux has them: Apple's ld64, ar and libtool behind clang, and an SDK of stubs.
import { mkdirSync, symlinkSync } from "node:fs";
import path from "node:path";
import { which } from "../support/tools.js";
import { appleTool, posingRustc, put, putScript, systemSymbols } from "./foreign-tools.js";

export const MAC = "aarch64-apple-darwin";

export function textStub(installName, symbols) {
  const targets = "targets: [ arm64-macos ]";
  const listed = symbols.map((name) => `'${name}'`).join(", ");
  return `--- !tapi-tbd\ntbd-version: 4\n${targets}\ninstall-name: '${installName}'\nexports:\n  - ${targets}\n    symbols: [ ${listed} ]\n...\n`;
}

/** Fills `folder`, and gives the folder of the programs and the SDK's path, which is a link as on a Mac. */
export function installXcode(folder) {
  const [bin, sdk, real] = ["bin", "MacOSX.sdk", "MacOSX15.0.sdk"].map((name) => path.join(folder, name));
  const symbols = [
    ...systemSymbols(MAC),
    "dyld_stub_binder",
    "__tlv_bootstrap",
    "__Unwind_Resume",
    "_memmove",
    "_puts",
    "_fmod",
    "_floor",
  ];
  put(
    path.join(real, "usr/lib/libSystem.tbd"),
    textStub(
      "/usr/lib/libSystem.B.dylib",
      symbols.filter((name) => name !== "___dso_handle"),
    ),
  );
  for (const name of ["libc.tbd", "libm.tbd"]) symlinkSync("libSystem.tbd", path.join(real, "usr/lib", name));
  put(path.join(real, "usr/lib/libz.tbd"), textStub("/usr/lib/libz.1.dylib", ["_zlibVersion"]));
  put(path.join(real, "usr/lib/libc++.tbd"), textStub("/usr/lib/libc++.1.dylib", ["__Znwm", "___gxx_personality_v0"]));
  const framework = "/System/Library/Frameworks/Security.framework/Security";
  put(path.join(real, `${framework}.tbd`), textStub(framework, ["_SecRandomCopyBytes"]));
  symlinkSync(path.basename(real), sdk);

  const phone = textStub("/usr/lib/libSystem.B.dylib", ["dyld_stub_binder", "_on_a_phone"]).replaceAll("macos", "ios");
  put(path.join(folder, "iPhoneOS.sdk/usr/lib/libSystem.tbd"), phone);
  put(path.join(folder, "iPhoneOS.sdk/usr/include/phone.h"), "int on_a_phone(void);");

  mkdirSync(bin);
  posingRustc(path.join(bin, "rustc"), MAC);
  putScript(path.join(bin, "xcrun"), `case $2 in iphoneos) echo '${folder}/iPhoneOS.sdk';; *) echo '${sdk}';; esac`);
  const clang = `'${which("clang-22")}' --target=arm64-apple-darwin20 -isysroot '${sdk}' -Qunused-arguments -mlinker-version=956`;
  for (const name of ["clang", "cc"])
    putScript(path.join(bin, name), `exec ${clang} --ld-path='${appleTool("ld")}' "$@"`);
  for (const name of ["ld", "ar", "libtool", "strip"])
    putScript(path.join(bin, name), `exec '${appleTool(name)}' "$@"`);
  symlinkSync(which("dsymutil-22"), path.join(bin, "dsymutil"));
  return { bin, sdk };
}
