/** The common headers are a small part of the text and have what most programs declare, so they are tried first. */
export const LIBC_EXTENTS = ["common", "all"] as const;
export type LibcExtent = (typeof LIBC_EXTENTS)[number];

const COMMON_HEADERS = "ctype errno fcntl math stdio stdlib string time unistd";

/** ISO C, POSIX, and what Linux adds. One that a target lacks is passed over. */
const OTHER_HEADERS = `
  assert fenv inttypes locale setjmp signal threads uchar wchar wctype
  aio arpa/inet dirent dlfcn fnmatch ftw glob grp iconv langinfo libgen net/if netdb netinet/in poll pthread pwd regex
  sched search semaphore spawn strings sys/ioctl sys/ipc sys/mman sys/msg sys/resource sys/select sys/sem sys/shm
  sys/socket sys/stat sys/statvfs sys/time sys/times sys/uio sys/utsname sys/wait syslog termios utime utmpx
  err execinfo getopt ifaddrs link malloc mntent mqueue pty shadow ucontext utmp sys/auxv sys/epoll sys/eventfd
  sys/fanotify sys/file sys/fsuid sys/inotify sys/klog sys/mount sys/personality sys/prctl sys/ptrace sys/quota
  sys/random sys/reboot sys/sendfile sys/signalfd sys/swap sys/sysinfo sys/timerfd sys/timex sys/vfs sys/xattr
  gnu/libc-version netinet/ether resolv sys/pidfd sys/io complex`;

const LISTED = new Set(`${COMMON_HEADERS} ${OTHER_HEADERS}`.split(/\s+/).map((name) => `${name}.h`));

const WINDOWS_HEADERS = "conio direct io process";

/** Whether a header is libc's, the compiler's or that of C++'s library, by the name that includes it. */
export function isStandardHeader(name: string): boolean {
  const isOfOthers = /^(std\w+|float|limits|iso646|\w*intrin|cpuid|arm_\w+|(sys|netinet|linux)\/.*)\.h$|^\w+$/;
  return LISTED.has(name) || isOfOthers.test(name);
}

/** Gives a source that declares libc. */
export function libcText(extent: LibcExtent, mayBeGlibc: boolean): string {
  const include = (names: string): string[] =>
    names
      .trim()
      .split(/\s+/)
      .map((name) => `#if __has_include(<${name}.h>)\n#include <${name}.h>\n#endif`);
  return [
    "#undef _FORTIFY_SOURCE",
    "#undef _GNU_SOURCE",
    "#undef _DEFAULT_SOURCE",
    // GNU's extensions triple the text of the common headers.
    extent === "all" ? "#define _GNU_SOURCE 1" : "#define _DEFAULT_SOURCE 1",
    "#ifdef __APPLE__\n#define _DARWIN_C_SOURCE 1\n#define _XOPEN_SOURCE 700\n#endif",
    ...include(extent === "all" ? COMMON_HEADERS + OTHER_HEADERS : COMMON_HEADERS),
    // A compiler with no headers for its target falls back on this machine's.
    ...(mayBeGlibc ? [] : ["#ifdef __GLIBC__\n#error the compiler has only glibc's headers\n#endif"]),
    "#ifdef _WIN32",
    ...include(WINDOWS_HEADERS),
    "#endif",
    "",
  ].join("\n");
}
