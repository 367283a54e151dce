// Says which parts of a remote worker's system need not be the same as this machine's.

import path from "node:path";
import type { RemotePlan } from "../engine/remote/execution/remote-plan.js";
import type { BuildContext } from "./context.js";

/** Every program has these libraries. Those that are part of a compiler still count. */
const SYSTEM_LIBRARY =
  /^(\/usr)?\/lib(32|64)?\/([^/]+-linux-[^/]+\/)?(?![^/]*(LLVM|clang|rustc|bfd|opcodes|isl|mpfr|mpc|gmp))[^/]+\.so[.\d]*$/;
/** clang reads these to tell the distribution, and looks for GPU toolkits whatever it compiles. */
const ABOUT_THE_SYSTEM =
  /^\/(etc\/[^/]*[-_](release|version)|usr\/lib\/os-release)$|\/(cuda[-.\d]*|ptxas|rocm[-.\d]*|\.hipVersion)(\/|$)/;

export function workerSystem({
  host,
  rust,
}: BuildContext): Pick<RemotePlan, "remappedFolders" | "codeFiles" | "helperPrograms" | "mayDifferOnWorker"> {
  return {
    // A sysroot with C headers in it is also the system's, and their paths are not remapped.
    remappedFolders: host.files.isFolder(path.join(rust.sysroot, "include")) ? [] : [rust.sysroot],
    codeFiles: ["*.so", "*.so.*", "*.rlib", "*.rmeta"],
    // The linker shim runs these.
    helperPrograms: ["sh", "dash", "bash", "busybox", "coreutils", "cp", "mkdir", "rm"],
    mayDifferOnWorker: (file) => SYSTEM_LIBRARY.test(file) || ABOUT_THE_SYSTEM.test(file),
  };
}
