/** ISO C, POSIX, and what Linux, the BSDs and Apple's systems add. One that a target lacks is passed over. */
const HEADERS = `
  assert ctype errno fenv inttypes locale math setjmp signal stdio stdlib string threads time uchar wchar wctype
  aio arpa/inet dirent dlfcn fcntl fnmatch ftw glob grp iconv langinfo net/if netdb netinet/in poll pthread pwd regex
  sched search semaphore spawn strings sys/ioctl sys/ipc sys/mman sys/msg sys/resource sys/select sys/sem sys/shm
  sys/socket sys/stat sys/statvfs sys/time sys/times sys/uio sys/utsname sys/wait syslog termios unistd utime utmpx
  err execinfo getopt ifaddrs link malloc mntent mqueue pty ucontext sys/auxv sys/epoll sys/eventfd sys/file sys/inotify
  sys/mount sys/prctl sys/ptrace sys/random sys/sendfile sys/signalfd sys/sysinfo sys/timerfd sys/vfs sys/xattr`;

const WINDOWS_HEADERS = "conio direct io process";

/**
 * A source that declares all of libc. Redirections that only the header's users get are kept off,
 * as a Rust declaration names the plain symbol.
 */
export function libcText(): string {
  const include = (names: string): string[] =>
    names
      .trim()
      .split(/\s+/)
      .map((name) => `#if __has_include(<${name}.h>)\n#include <${name}.h>\n#endif`);
  return [
    "#undef _FORTIFY_SOURCE",
    "#undef _GNU_SOURCE",
    "#define _GNU_SOURCE 1",
    "#ifdef __APPLE__\n#define _DARWIN_C_SOURCE 1\n#define _XOPEN_SOURCE 700\n#endif",
    ...include(HEADERS),
    "#ifdef _WIN32",
    ...include(WINDOWS_HEADERS),
    "#endif",
    "",
  ].join("\n");
}
