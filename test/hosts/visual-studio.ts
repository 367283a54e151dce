// A Visual Studio, as near as Linux has one: its folders, with clang-cl and LLVM's linker and librarian under the names
// of Microsoft's tools, MinGW's import libraries, and a small C runtime over wine's DLLs.
import { copyFileSync, mkdirSync } from "node:fs";
import path from "node:path";
import { execaSync } from "execa";
import { which } from "../support/tools.js";
import { put, putScript } from "./foreign-tools.js";

export const MSVC = "x86_64-pc-windows-msvc";

const IMPORTS = {
  "vcruntime140.dll": "__CxxFrameHandler3 _CxxThrowException memcmp memcpy memmove memset",
  "ucrtbase.dll": "exit puts strlen malloc free _strdup floor ceil round trunc fmod pow exp log sqrt",
};

const RUNTIME = {
  program: "int main(int, char **); void exit(int); void mainCRTStartup(void) { exit(main(0, 0)); }",
  library: "int _DllMainCRTStartup(void *module, unsigned reason, void *unused) { return 1; }",
  types: 'void *const type_info[2] __asm__("??_7type_info@@6B@") = { 0 }; int _fltused;',
  cookie: "unsigned long long __security_cookie = 1; void __security_check_cookie(unsigned long long seen) {}",
  stack: String.raw`__asm__(".globl __chkstk\n__chkstk: push %rcx\n xor %ecx, %ecx\n"
    "1: sub $4096, %rcx\n test %rcx, 16(%rsp,%rcx)\n add %rax, %rcx\n pushf\n sub %rax, %rcx\n popf\n jg 1b\n pop %rcx\n ret");`,
  threads: `unsigned _tls_index;
    __attribute__((section(".tls"))) char _tls_start; __attribute__((section(".tls$ZZZ"))) char _tls_end;
    __attribute__((section(".CRT$XLA"))) void *const first_callback = 0; __attribute__((section(".CRT$XLZ"))) void *const last_callback = 0;
    const struct { const void *start, *end, *index, *callbacks; unsigned fill, flags; }
      _tls_used = { &_tls_start, &_tls_end, &_tls_index, &first_callback + 1 };`,
};

/** Fills `programs`, which stands for "Program Files (x86)". `tool` makes each program, from its path and its kind. */
export function installVisualStudio(programs, tool = scriptedTool) {
  const studio = path.join(programs, "Microsoft Visual Studio/2022/BuildTools");
  const tools = path.join(studio, "VC/Tools/MSVC/14.44.35207");
  const kit = (kind, part) => path.join(programs, "Windows Kits/10", kind, "10.0.26100.0", part);
  const [bin, lib, work] = [
    path.join(tools, "bin/HostX64/x64"),
    path.join(tools, "lib/x64"),
    path.join(programs, "work"),
  ];
  for (const folder of [bin, lib, work, kit("Lib", "um/x64"), kit("Lib", "ucrt/x64")])
    mkdirSync(folder, { recursive: true });
  put(path.join(studio, "VC/Auxiliary/Build/Microsoft.VCToolsVersion.default.txt"), "14.44.35207\r\n");
  put(path.join(tools, "include/vcruntime.h"), "#define TOOLSET 1444\n");
  put(kit("Include", "ucrt/stdio.h"), "#include <vcruntime.h>\nint puts(const char *);\n");
  for (const name of ["kernel32", "ntdll", "userenv", "ws2_32", "dbghelp", "advapi32"])
    copyFileSync(`/usr/x86_64-w64-mingw32/lib/lib${name}.a`, kit("Lib", `um/x64/${name}.lib`));

  const run = (program, ...args) => execaSync(program, args, { cwd: work });
  const imports = (file, dll, names) => {
    put(path.join(work, "imports.def"), `LIBRARY ${dll}\nEXPORTS\n${names.join("\n")}\n`);
    run("llvm-dlltool-22", "-m", "i386:x86-64", "-d", "imports.def", "-l", file);
    return file;
  };
  const parts = Object.entries(IMPORTS).map(([dll, names]) => imports(`${dll}.lib`, dll, names.split(" ")));
  for (const [name, text] of Object.entries(RUNTIME)) put(path.join(work, `${name}.c`), text);
  run("clang-22", `--target=${MSVC}`, "-w", "-c", ...Object.keys(RUNTIME).map((name) => `${name}.c`));
  run("llvm-lib-22", `-out:${lib}/msvcrt.lib`, ...parts, ...Object.keys(RUNTIME).map((name) => `${name}.o`));
  imports(`${lib}/oldnames.lib`, "ucrtbase.dll", ["strdup == _strdup"]);

  for (const name of ["cl", "link", "lib"]) tool(path.join(bin, `${name}.exe`), name, studio);
  tool(path.join(programs, "Microsoft Visual Studio/Installer/vswhere.exe"), "vswhere", studio);
  return {
    studio,
    bin,
    headers: [path.join(tools, "include"), kit("Include", "ucrt")],
    libraries: [lib, kit("Lib", "um/x64")],
  };
}

const CL_BANNER = "Microsoft (R) C/C++ Optimizing Compiler Version 19.44.35211 for x64";

const vswhereAnswer = (studio) =>
  `instanceId: 1\r\ninstallationPath: ${studio}-gone\r\ninstallationVersion: 17.9.1\r\n\r\ninstanceId: 2\r\ninstallationPath: ${studio}\r\ninstallationVersion: 17.14.2\r\n`;

export function scriptedTool(file, name, studio) {
  const refusing = (patterns) =>
    `for word do case $word in ${patterns}) echo "${name}: unknown option $word"; exit 2;; esac; done`;
  const bodies = {
    vswhere: `printf '%s' '${vswhereAnswer(studio)}'`,
    cl: `[ $# = 0 ] && echo '${CL_BANNER}' >&2 && exit
      ${refusing("--*|-clang:*|-W[a-z]*|-f[a-z]*|-imsvc*|-std=*")}
      for word do case $word in -T[cp]*) word=\${word#-T?}; echo "\${word##*/}";; esac; done
      exec '${which("clang-cl-22")}' -fms-compatibility-version=19.44 "$@"`,
    link: `${refusing("-flavor|--*")}\nexec '${which("lld-link-22")}' "$@"`,
    lib: `exec '${which("llvm-lib-22")}' "$@"`,
  };
  putScript(file, bodies[name]);
}
