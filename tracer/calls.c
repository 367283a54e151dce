// Chooses the system calls that wait for the supervisor, and turns each into records.
#include "supervisor.h"

#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/utsname.h>
#include <time.h>

#if defined(__x86_64__)
#define ARCHITECTURE AUDIT_ARCH_X86_64
enum { CALL_EXECVEAT = 322, CALL_STATX = 332 };
#elif defined(__aarch64__) && !defined(__AARCH64EB__)
#define ARCHITECTURE AUDIT_ARCH_AARCH64
enum { CALL_EXECVEAT = 281, CALL_STATX = 291 };
#else
#error "the system calls of this processor are not listed"
#endif

// The calls that are named `CALL_` are newer than some systems' headers.
enum { CALL_IO_URING_SETUP = 425, CALL_OPENAT2 = 437, CALL_FACCESSAT2 = 439 };
enum { TRACE_ME = 0, ATTACH = 16, SEIZE = 0x4206 };
#define NONE (-1)

// How a call is understood, where that is not simply one event.
enum { OPEN = 1, OPEN_WITH_STRUCT, RENAME, LINK, SOCKET, CONNECT, DEBUG };

// The numbers are positions among the call's arguments. A call with two paths has its second right after its first.
static const struct call {
  int number, kind, folder, path, flags;
} CALLS[] = {
    {SYS_openat, OPEN, 0, 1, 2},
    {SYS_newfstatat, LOOKUP, 0, 1, 3},
    {CALL_STATX, LOOKUP, 0, 1, 2},
    {SYS_faccessat, PERMISSION, 0, 1, 2},
    {CALL_FACCESSAT2, PERMISSION, 0, 1, 2},
    {SYS_readlinkat, LINK_ITSELF, 0, 1, NONE},
    {SYS_chdir, LOOKUP, NONE, 0, NONE},
    {CALL_OPENAT2, OPEN_WITH_STRUCT, 0, 1, 2},
    {SYS_getdents64, LIST, 0, NONE, NONE},
    {SYS_execve, EXECUTE, NONE, 0, NONE},
    {CALL_EXECVEAT, EXECUTE, 0, 1, NONE},
    {SYS_mkdirat, MAKE_FOLDER, 0, 1, NONE},
    {SYS_mknodat, WRITE, 0, 1, NONE},
    {SYS_symlinkat, WRITE, 1, 2, NONE},
    {SYS_truncate, UPDATE, NONE, 0, NONE},
    {SYS_unlinkat, REMOVE, 0, 1, NONE},
    {SYS_renameat, RENAME, 0, 1, NONE},
    {SYS_renameat2, RENAME, 0, 1, NONE},
    {SYS_linkat, LINK, 0, 1, NONE},
    {SYS_uname, MACHINE_NAME, NONE, NONE, NONE},
    {SYS_getuid, USER, NONE, NONE, NONE},
    {SYS_geteuid, USER, NONE, NONE, NONE},
    {SYS_getresuid, USER, NONE, NONE, NONE},
    {SYS_getgid, USER, NONE, NONE, NONE},
    {SYS_getegid, USER, NONE, NONE, NONE},
    {SYS_getresgid, USER, NONE, NONE, NONE},
    {SYS_getgroups, USER, NONE, NONE, NONE},
    {SYS_gettimeofday, CLOCK, NONE, NONE, NONE},
    {SYS_clock_gettime, CLOCK, NONE, NONE, 0},
    {SYS_socket, SOCKET, NONE, NONE, NONE},
    {SYS_connect, CONNECT, NONE, NONE, NONE},
    {SYS_ptrace, DEBUG, NONE, NONE, NONE},
    {SYS_chroot, BLIND, NONE, NONE, NONE},
    {SYS_mount, BLIND, NONE, NONE, NONE},
    {SYS_setns, BLIND, NONE, NONE, NONE},
#ifdef SYS_open
    {SYS_open, OPEN, NONE, 0, 1},
    {SYS_creat, WRITE, NONE, 0, NONE},
    {SYS_stat, LOOKUP, NONE, 0, NONE},
    {SYS_lstat, LINK_ITSELF, NONE, 0, NONE},
    {SYS_access, PERMISSION, NONE, 0, 1},
    {SYS_readlink, LINK_ITSELF, NONE, 0, NONE},
    {SYS_getdents, LIST, 0, NONE, NONE},
    {SYS_mkdir, MAKE_FOLDER, NONE, 0, NONE},
    {SYS_mknod, WRITE, NONE, 0, NONE},
    {SYS_symlink, WRITE, NONE, 1, NONE},
    {SYS_unlink, REMOVE, NONE, 0, NONE},
    {SYS_rmdir, REMOVE, NONE, 0, NONE},
    {SYS_rename, RENAME, NONE, 0, NONE},
    {SYS_link, LINK, NONE, 0, NONE},
    {SYS_time, CLOCK, NONE, NONE, NONE},
#endif
};

// Gives the descriptor on which the calls of this process and its children arrive, or a negative errno.
int install_filter(void) {
  struct utsname system;
  int major = 0, minor = 0;
  // `setarch --uname-2.6` makes any kernel claim to be 2.6.40 or later, but only Linux 5.8 has this call.
  int is_new_enough = !syscall(CALL_FACCESSAT2, AT_FDCWD, "/", F_OK, 0);
  if (!uname(&system) && sscanf(system.release, "%d.%d", &major, &minor) == 2) is_new_enough |= major * 1000 + minor >= 5008;
  if (!is_new_enough) return -ENOTSUP;

  struct sock_filter code[8 + 5 * COUNT(CALLS)], *next = code;
#define RETURN(action) (*next++ = (struct sock_filter)BPF_STMT(BPF_RET, action))
#define JUMP(test, ...) (*next++ = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_K | test, __VA_ARGS__))
#define LOAD(field) (*next++ = (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (unsigned)offsetof(struct seccomp_data, field)))
  // A program of another architecture runs freely, and its start is recorded as a gap.
  LOAD(arch), JUMP(BPF_JEQ, ARCHITECTURE, 1, 0), RETURN(SECCOMP_RET_ALLOW);
  // Files could be opened unseen through an io_uring. Programs do without one where the kernel has none.
  LOAD(nr), JUMP(BPF_JEQ, CALL_IO_URING_SETUP, 0, 1), RETURN(SECCOMP_RET_ERRNO | ENOSYS);
  for (const struct call *call = CALLS; call < CALLS + COUNT(CALLS); call++) {
    int has_exception = call->flags != NONE && (call->kind == LOOKUP || call->kind == CLOCK);
    JUMP(BPF_JEQ, (unsigned)call->number, 0, has_exception ? 4 : 1);
    if (has_exception) {
      LOAD(args[call->flags]);
      // `fstat` comes in the form of a lookup, and names no new path. The other clocks only measure durations.
      if (call->kind == LOOKUP) JUMP(BPF_JSET, AT_EMPTY_PATH, 0, 1);
      else JUMP(BPF_JEQ, CLOCK_REALTIME, 1, 0);
      RETURN(SECCOMP_RET_ALLOW);
    }
    RETURN(RETURN_TO_LISTENER);
  }
  RETURN(SECCOMP_RET_ALLOW);

  struct sock_fprog program = {(unsigned short)(next - code), code};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)) return -errno;
  // Unless speculation is allowed, some kernels slow a filtered process down with a mitigation meant for sandboxes.
  long descriptor = syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, NEW_LISTENER | SPECULATION_ALLOWED, &program);
  return descriptor < 0 ? -errno : (int)descriptor;
}

static const struct call *call_of(int number) {
  for (const struct call *call = CALLS; call < CALLS + COUNT(CALLS); call++) {
    if (call->number == number) return call;
  }
  return NULL;
}

// Whether this is the first such event of the thread's process and program. A forgotten event is only recorded again.
static int is_new(const struct thread *thread, int event, const char *text) {
  static uint64_t seen[1 << 13];
  uint64_t hash = (thread->image << 16 | (uint64_t)event) * 0x9e3779b97f4a7c15u;
  for (; *text; text++) hash = (hash ^ (unsigned char)*text) * 0x100000001b3u;
  uint64_t *slot = &seen[(hash ^ hash >> 32) % COUNT(seen)];
  return *slot != hash && (*slot = hash, 1);
}

static void record_once(const struct thread *thread, int event, int detail, const char *text) {
  if (is_new(thread, event | detail << 8, text)) record(event, detail, thread->process, text);
}

static ssize_t read_memory(const struct thread *thread, uint64_t address, void *into, size_t size) {
  // It is read in two parts, since a read that runs into an unmapped page would otherwise give nothing.
  size_t first = 4096 - address % 4096;
  if (first > size) first = size;
  struct iovec local = {into, size};
  struct iovec remote[] = {{(void *)address, first}, {(void *)(address + first), size - first}};
  ssize_t length = process_vm_readv(thread->id, &local, 1, remote, first < size ? 2 : 1, 0);
  if (length < 0 && errno != EFAULT && errno != ESRCH) record_once(thread, BLIND, 'm', "rabi may not read a tool's memory (process_vm_readv)");
  return length;
}

static int read_text(const struct thread *thread, uint64_t address, char text[PATH_MAX]) {
  for (size_t size = 256; size <= PATH_MAX; size *= 16) {
    ssize_t length = read_memory(thread, address, text, size);
    if (length <= 0) return 0;
    if (memchr(text, 0, (size_t)length)) return 1;
  }
  return 0;
}

// Gives the first or the second path of a call, made absolute.
static int path_of(const struct thread *thread, const struct call *call, const uint64_t *arguments, int is_second, char path[2 * PATH_MAX]) {
  int at = call->path == NONE ? 1 : call->path + is_second * (call->folder == NONE ? 1 : 2);
  int folder = call->folder == NONE ? AT_FDCWD : (int)arguments[at - 1];
  char name[PATH_MAX], base[32] = "cwd";
  *name = 0;
  if (call->path != NONE && !read_text(thread, arguments[at], name)) return 0;
  if (*name == '/') return strcpy(path, name), 1;
  if (folder != AT_FDCWD) snprintf(base, sizeof base, "fd/%d", folder);
  ssize_t length = read_process_link(thread->id, base, path);
  if (length < 0 && errno != ENOENT && errno != ESRCH) record_once(thread, BLIND, 'm', "it used a folder that rabi cannot name");
  if (length < 0 || *path != '/') return 0;
  if (*name) snprintf(path + length, 2 * PATH_MAX - (size_t)length, "/%s", name);
  return 1;
}

// The call has not run yet, so the detail says what it will find.
static void record_path(const struct thread *thread, int event, const char *path) {
  if (event != EXECUTE && !is_new(thread, event, path)) return;
  struct stat status;
  int is_missing = lstat(path, &status), is_link = !is_missing && S_ISLNK(status.st_mode);
  if (is_link) is_missing = stat(path, &status);
  int found = is_missing ? 'n' : S_ISDIR(status.st_mode) ? 'd' : S_ISREG(status.st_mode) ? 'f' : 'o';
  if (event == EXECUTE && (found != 'f' || access(path, X_OK))) event = PERMISSION;
  if (event == EXECUTE && status.st_mode & S_ISUID && status.st_uid != geteuid())
    record_once(thread, BLIND, 'u', "it ran a set-user-ID program, which gains no privileges under the tracer");
  int is_lookup = event == PERMISSION || event == LINK_ITSELF;
  record(is_lookup ? LOOKUP : event, found, thread->process, path);
  if (event == PERMISSION ? !is_missing : event == LINK_ITSELF && is_link) record(event, found, thread->process, path);
}

static int event_of(const struct thread *thread, const struct call *call, const uint64_t *arguments) {
  uint64_t flags = call->flags == NONE ? 0 : arguments[call->flags];
  if (call->kind == LOOKUP) return flags & AT_SYMLINK_NOFOLLOW ? LINK_ITSELF : LOOKUP;
  if (call->kind == PERMISSION) return (int)flags == F_OK ? LOOKUP : PERMISSION;
  if (call->kind == OPEN_WITH_STRUCT) read_memory(thread, flags, &flags, sizeof flags);
  else if (call->kind != OPEN) return call->kind;
  if (flags & (O_PATH | O_DIRECTORY)) return flags & O_NOFOLLOW ? LINK_ITSELF : LOOKUP;
  if ((flags & O_ACCMODE) == O_RDONLY && !(flags & O_CREAT)) return READ;
  if (flags & (O_TRUNC | O_EXCL)) return WRITE;
  return (flags & O_APPEND) && (flags & O_ACCMODE) == O_WRONLY ? APPEND : UPDATE;
}

int waits_only_for_listener(struct thread *thread, int number, const uint64_t *arguments) {
  const struct call *call = call_of(number);
  char path[2 * PATH_MAX];
  struct stat status;
  // A connection, and the opening of a named pipe, can wait for another process, and a signal must end that.
  if (!call || call->kind == CONNECT) return 0;
  int opens = call->kind == OPEN || call->kind == OPEN_WITH_STRUCT;
#ifdef SYS_creat
  opens |= number == SYS_creat;
#endif
  if (!opens || !path_of(thread, call, arguments, 0, path)) return 1;
  if (call->kind == OPEN && arguments[call->flags] & (O_NONBLOCK | O_PATH)) return 1;
  // A path such as `/dev/stderr` leads to a pipe that is open already, and to another file in this process.
  return !strncmp(path, "/dev/std", 8) || !strncmp(path, "/dev/fd/", 8) || !strncmp(path, "/proc/", 6) ||
         stat(path, &status) || !S_ISFIFO(status.st_mode);
}

static void take_message(struct thread *thread, const uint64_t *arguments) {
  char text[PATH_MAX];
  int event = (char)arguments[2], detail = (char)arguments[3];
  uint64_t caller = arguments[4];
  if (!read_text(thread, arguments[1], text)) return;
  if (detail == BY_CALLER) {
    if (caller < thread->code_start || caller >= thread->code_end) {
      thread->code_end = 0;
      thread->is_own_code = maps_own_code(thread->id, caller, &thread->code_start, &thread->code_end);
    }
    detail = thread->is_own_code ? 'o' : 't';
  }
  if (event == ENVIRONMENT_WALK || event == ENVIRONMENT_PASSED) record(event, detail, thread->process, text);
  else record_once(thread, event, detail, text);
}

// Carries a call out on private copies if its effect is to be discarded, and says whether it did.
static int discard(const struct thread *thread, const struct call *call, const struct request *request, long *result) {
  char path[2 * PATH_MAX], second[2 * PATH_MAX];
  if (call->path == NONE || !path_of(thread, call, request->arguments, 0, path)) return 0;
  *result = 0;
  switch (call->kind) {
    case OPEN: {
      int event = event_of(thread, call, request->arguments);
      if (event == LOOKUP || event == LINK_ITSELF || (event == READ && !has_copy(path)) || !is_discarded(thread->id, path)) return 0;
      if (event == UPDATE) record_path(thread, READ, path);
      return *result = open_copy(request, path, (int)request->arguments[call->flags]), 1;
    }
    case RENAME:
    case LINK:
      if (!path_of(thread, call, request->arguments, 1, second) || !is_discarded(thread->id, second)) return 0;
      return *result = rename_copy(path, second), 1;
    case REMOVE:
      return is_discarded(thread->id, path) && (*result = remove_copy(path), 1);
    case MAKE_FOLDER:
    case UPDATE:
      return is_discarded(thread->id, path);
    case WRITE:
      if (!is_discarded(thread->id, path)) return 0;
#ifdef SYS_creat
      if (call->number == SYS_creat) *result = open_copy(request, path, O_WRONLY | O_CREAT | O_TRUNC);
#endif
      return 1;
    default:
      return 0;
  }
}

static void observe(const struct thread *thread, const struct call *call, const uint64_t *arguments) {
  static const char NETWORK[] = "it used the network, or talked to a server";
  char path[2 * PATH_MAX];
  struct sockaddr_un peer = {0};
  switch (call->kind) {
    case BLIND:
      return record_once(thread, BLIND, 's', "it changed its view of the file system");
    case SOCKET:
      if ((int)arguments[0] == AF_INET || (int)arguments[0] == AF_INET6) record_once(thread, BLIND, 'n', NETWORK);
      return;
    case CONNECT:
      read_memory(thread, arguments[1], &peer, (socklen_t)arguments[2] < sizeof peer ? (socklen_t)arguments[2] : sizeof peer - 1);
      // The C library asks the name service cache for user names, which it would otherwise read from files.
      if (peer.sun_family == AF_UNIX && !strstr(peer.sun_path, "/nscd/")) record_once(thread, BLIND, 'n', NETWORK);
      return;
    case MACHINE_NAME:
    case USER:
    case CLOCK:
      if (!is_new(thread, call->kind, "")) return;
      read_process_link(thread->id, "exe", path);
      return record(call->kind, is_in_target(path) ? 'o' : 't', thread->process, path);
    case RENAME:
    case LINK:
      if (!path_of(thread, call, arguments, 0, path)) return;
      record_path(thread, READ, path);
      if (call->kind == RENAME) record_path(thread, REMOVE, path);
      if (path_of(thread, call, arguments, 1, path)) record_path(thread, WRITE, path);
      return;
    default:
      if (path_of(thread, call, arguments, 0, path)) record_path(thread, event_of(thread, call, arguments), path);
  }
}

void answer(const struct request *request) {
  const struct call *call = call_of(request->number);
  const uint64_t *arguments = request->arguments;
  int id = (int)request->thread;
  struct thread *thread = find_thread(id), unfollowed = {.id = id, .process = id};
  long result;
  if (!thread) {
    // A debugger has this thread, or it is a leak checker's own, so no new program in it would be reported.
    thread = &unfollowed;
    thread->process = status_field(id, "Tgid: %d");
    if (call->kind == EXECUTE) record_once(thread, BLIND, 'p', "it ran a program under a debugger");
  }
  if (call->kind == DEBUG) {
    int asked = (int)arguments[0], wanted = asked == TRACE_ME ? id : asked == ATTACH || asked == SEIZE ? (int)arguments[1] : 0;
    if (hand_over(wanted, request->id)) return;
  } else if (call->number == SYS_faccessat && (int)arguments[0] == MESSAGE_DESCRIPTOR) {
    take_message(thread, arguments);
  } else if (discard_folder && discard(thread, call, request, &result)) {
    ioctl(listener, SEND_RESPONSE, &(struct response){request->id, result < 0 ? 0 : result, result < 0 ? (int)result : 0, 0});
    return;
  } else {
    observe(thread, call, arguments);
  }
  let_through(request->id);
}
