import { homedir } from "node:os";
import path from "node:path";

/** The C library of CentOS 7, as conda-forge packs it. */
export const OLD_GLIBC = {
  packages: ["sysroot_linux-64=2.17"],
  prefix: path.join(homedir(), ".cache", "rabi-test", "glibc-2.17"),
  sysroot: "x86_64-conda-linux-gnu/sysroot",
};
