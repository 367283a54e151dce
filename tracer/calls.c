// Chooses the system calls that wait for the supervisor, and turns each into records.
#include "supervisor.h"

#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/socket.h>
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
// Most rows of the table leave its last three fields out.
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

// How a call is understood, where that is not simply one event.
enum { OPEN = 1, OPEN_WITH_STRUCT, RENAME, LINK, SYMBOLIC_LINK, SOCKET, BIND, LISTEN, CONNECT, SEND_TO, SEND_MESSAGES, DEBUG };

// The numbers are positions among the call's arguments. A call with two paths has its second right after its first.
// With a `test`, a call waits only if that test of `flags` and `value` comes out as `waits_if`.
static const struct call {
  int number, kind, folder, path, flags;
  unsigned short test, waits_if;
  unsigned value;
} CALLS[] = {
    {SYS_openat, OPEN, 0, 1, 2},
    // `fstat` comes in the form of a lookup, and names no new path.
    {SYS_newfstatat, LOOKUP, 0, 1, 3, BPF_JSET, 0, AT_EMPTY_PATH},
    {CALL_STATX, LOOKUP, 0, 1, 2, BPF_JSET, 0, AT_EMPTY_PATH},
    {SYS_faccessat, PERMISSION, 0, 1, 2},
    {CALL_FACCESSAT2, PERMISSION, 0, 1, 2},
    {SYS_readlinkat, LINK_ITSELF, 0, 1, NONE},
    {SYS_chdir, LOOKUP, NONE, 0, NONE},
    {SYS_statfs, LOOKUP, NONE, 0, NONE},
    {SYS_getxattr, LOOKUP, NONE, 0, NONE},
    {SYS_lgetxattr, LINK_ITSELF, NONE, 0, NONE},
    {SYS_inotify_add_watch, LOOKUP, NONE, 1, NONE},
    {SYS_fchmodat, LOOKUP, 0, 1, NONE},
    {SYS_fchownat, LOOKUP, 0, 1, 4},
    {SYS_utimensat, LOOKUP, 0, 1, 3},
    {CALL_OPENAT2, OPEN_WITH_STRUCT, 0, 1, 2},
    {SYS_getdents64, LIST, 0, NONE, NONE},
    {SYS_execve, EXECUTE, NONE, 0, NONE},
    {CALL_EXECVEAT, EXECUTE, 0, 1, NONE},
    {SYS_mkdirat, MAKE_FOLDER, 0, 1, NONE},
    {SYS_mknodat, WRITE, 0, 1, NONE},
    {SYS_symlinkat, SYMBOLIC_LINK, 1, 2, NONE},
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
    // The other clocks only measure durations.
    {SYS_clock_gettime, CLOCK, NONE, NONE, 0, BPF_JEQ, 1, CLOCK_REALTIME},
    {SYS_socket, SOCKET, NONE, NONE, NONE},
    {SYS_bind, BIND, NONE, NONE, NONE},
    {SYS_listen, LISTEN, NONE, NONE, NONE},
    {SYS_connect, CONNECT, NONE, NONE, NONE},
    {SYS_sendto, SEND_TO, NONE, NONE, 5, BPF_JEQ, 0, 0},
    {SYS_sendmsg, SEND_MESSAGES, NONE, NONE, 2, BPF_JEQ, 0, OWN_MESSAGE_FLAGS},
    {SYS_sendmmsg, SEND_MESSAGES, NONE, NONE, NONE},
    {CALL_IO_URING_SETUP, INTERFERED, NONE, NONE, NONE},
    {SYS_seccomp, INTERFERED, NONE, NONE, 1, BPF_JSET, 1, NEW_LISTENER},
    {SYS_prctl, INTERFERED, NONE, NONE, 0, BPF_JEQ, 1, PR_GET_NO_NEW_PRIVS},
    {SYS_prctl, INTERFERED, NONE, NONE, 0, BPF_JEQ, 1, PR_GET_SECCOMP},
    {SYS_ptrace, DEBUG, NONE, NONE, NONE},
    {SYS_chroot, BLIND, NONE, NONE, NONE},
    {SYS_mount, BLIND, NONE, NONE, NONE},
    {SYS_setns, BLIND, NONE, NONE, NONE},
#ifdef SYS_open
    {SYS_open, OPEN, NONE, 0, 1},
    {SYS_creat, WRITE, NONE, 0, NONE},
    {SYS_stat, LOOKUP, NONE, 0, NONE},
    {SYS_lstat, LINK_ITSELF, NONE, 0, NONE},
    {SYS_chmod, LOOKUP, NONE, 0, NONE},
    {SYS_chown, LOOKUP, NONE, 0, NONE},
    {SYS_lchown, LINK_ITSELF, NONE, 0, NONE},
    {SYS_access, PERMISSION, NONE, 0, 1},
    {SYS_readlink, LINK_ITSELF, NONE, 0, NONE},
    {SYS_getdents, LIST, 0, NONE, NONE},
    {SYS_mkdir, MAKE_FOLDER, NONE, 0, NONE},
    {SYS_mknod, WRITE, NONE, 0, NONE},
    {SYS_symlink, SYMBOLIC_LINK, NONE, 1, NONE},
    {SYS_unlink, REMOVE, NONE, 0, NONE},
    {SYS_rmdir, REMOVE, NONE, 0, NONE},
    {SYS_rename, RENAME, NONE, 0, NONE},
    {SYS_link, LINK, NONE, 0, NONE},
    {SYS_time, CLOCK, NONE, NONE, NONE},
#endif
};

// Installs the filter. Gives the descriptor on which the calls of this process and its children arrive, or a negative
// errno.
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
  LOAD(nr);
  for (const struct call *call = CALLS; call < CALLS + COUNT(CALLS); call++) {
    JUMP(BPF_JEQ, (unsigned)call->number, 0, call->test ? 4 : 1);
    if (call->test) LOAD(args[call->flags]), JUMP(call->test, call->value, !call->waits_if, (unsigned char)call->waits_if);
    RETURN(RETURN_TO_LISTENER);
    if (call->test) LOAD(nr);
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

// Gives the first or the second path of a call, made absolute.
static int path_of(const struct thread *thread, const struct call *call, const uint64_t *arguments, int is_second, char path[2 * PATH_MAX]) {
  int at = call->path == NONE ? 1 : call->path + is_second * (call->folder == NONE ? 1 : 2);
  char name[PATH_MAX];
  *name = 0;
  if (call->path != NONE && !read_text(thread, arguments[at], name)) return 0;
  return absolute_path(thread, call->folder == NONE ? AT_FDCWD : (int)arguments[at - 1], name, path);
}

static int event_of(const struct thread *thread, const struct call *call, const uint64_t *arguments) {
  uint64_t flags = call->flags == NONE ? 0 : arguments[call->flags];
  if (call->kind == LOOKUP) return flags & AT_SYMLINK_NOFOLLOW ? LINK_ITSELF : LOOKUP;
  if (call->kind == SYMBOLIC_LINK) return WRITE;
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
  // A connection, a message and the opening of a named pipe can wait for another process, and a signal must end that.
  if (!call || call->kind == CONNECT || call->kind == SEND_TO || call->kind == SEND_MESSAGES) return 0;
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
      if (event == UPDATE) record_path(thread, READ, path, 1);
      return *result = open_copy(request, path, (int)request->arguments[call->flags]), 1;
    }
    case RENAME:
    case LINK:
      if (!path_of(thread, call, request->arguments, 1, second) || !is_discarded(thread->id, second)) return 0;
      return *result = rename_copy(path, second), 1;
    case REMOVE:
      return is_discarded(thread->id, path) && (*result = remove_copy(path), 1);
    case MAKE_FOLDER:
    case SYMBOLIC_LINK:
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
  char path[2 * PATH_MAX];
  struct mmsghdr message;
  switch (call->kind) {
    case BLIND:
      return record_once(thread, BLIND, 's', "it changed its view of the file system");
    case SOCKET: {
      int family = (int)arguments[0], is_internet = family == AF_INET || family == AF_INET6;
      if (is_internet) record_once(thread, BLIND, 'n', USED_NETWORK);
      // Such a socket hears others without naming an address.
      if (family == AF_PACKET || (is_internet && (arguments[1] & 0xf) == SOCK_RAW)) record_once(thread, PEER, STRANGER, "");
      return;
    }
    case BIND:
    case CONNECT:
      return observe_address(thread, call->kind == BIND ? BOUND : PEER, (int)arguments[0], arguments[1], (socklen_t)arguments[2]);
    case LISTEN:
      return observe_listen(thread, (int)arguments[0]);
    case SEND_TO:
      return observe_address(thread, PEER, (int)arguments[0], arguments[4], (socklen_t)arguments[5]);
    case SEND_MESSAGES:
      for (unsigned at = 0; at < (call->number == SYS_sendmsg ? 1 : (unsigned)arguments[2]) && at < IOV_MAX; at++) {
        if (read_memory(thread, arguments[1] + at * sizeof message, &message, sizeof message.msg_hdr) <= 0) return;
        observe_address(thread, PEER, (int)arguments[0], (uintptr_t)message.msg_hdr.msg_name, message.msg_hdr.msg_namelen);
      }
      return;
    case INTERFERED:
      return record_once(thread, INTERFERED, '-', call->number == SYS_prctl ? "prctl" : call->number == SYS_seccomp ? "seccomp" : "io_uring_setup");
    case MACHINE_NAME:
    case USER:
    case CLOCK:
      if (!is_new(thread, call->kind, "")) return;
      read_process_link(thread->id, "exe", path);
      return record(call->kind, is_in_target(path) ? 'o' : 't', thread->process, path);
    case RENAME:
    case LINK:
      if (!path_of(thread, call, arguments, 0, path)) return;
      record_path(thread, READ, path, 0);
      if (call->kind == RENAME) record_path(thread, REMOVE, path, 0);
      if (path_of(thread, call, arguments, 1, path)) record_path(thread, WRITE, path, 0);
      return;
    default: {
      int event = event_of(thread, call, arguments);
      int acts_on_link = call->kind == SYMBOLIC_LINK || event == LINK_ITSELF || event == REMOVE || event == MAKE_FOLDER;
      if (call->kind == SYMBOLIC_LINK) note_link();
      if (path_of(thread, call, arguments, 0, path)) record_path(thread, event, path, !acts_on_link);
    }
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
    record_once(thread, INTERFERED, '-', "ptrace");
    if (hand_over(wanted, request->id)) return;
  } else if (call->number == SYS_faccessat && (int)arguments[0] == MESSAGE_DESCRIPTOR) {
    take_message(thread, arguments);
  } else if (discard_folder && discard(thread, call, request, &result)) {
    ioctl(listener, SEND_RESPONSE, &(struct response){request->id, result < 0 ? 0 : result, result < 0 ? (int)result : 0, 0});
    return;
  } else {
    observe(thread, call, arguments);
  }
  // Files could be opened unseen through an io_uring. Programs do without one where the kernel has none.
  if (call->number == CALL_IO_URING_SETUP) ioctl(listener, SEND_RESPONSE, &(struct response){request->id, 0, -ENOSYS, 0});
  else let_through(request->id);
}
