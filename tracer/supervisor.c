// supervisor TRACE PROGRAM [ARGUMENT...]: runs a program, and writes to TRACE which paths it and its children used.
//
// A seccomp filter stops each system call that names a path until this process has noted it. That takes no privilege,
// and also sees static programs and direct system calls. It observes well-meaning tools; it is no sandbox.
//
// A record is an event's letter, a detail's letter, a process id, a space, a text and a NUL.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <signal.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

#include "discard.h"
#include "protocol.h"

#if defined(__x86_64__)
#define ARCHITECTURE AUDIT_ARCH_X86_64
#elif defined(__aarch64__) && !defined(__AARCH64EB__)
#define ARCHITECTURE AUDIT_ARCH_AARCH64
#else
#error "the system calls of this processor are not listed"
#endif

// These are newer than some systems' headers.
#define CALL_IO_URING_SETUP 425
#define CALL_FACCESSAT2 439
#define SET_LISTENER_FLAGS _IOW('!', 4, uint64_t)
#define WAKE_ON_SAME_PROCESSOR 1
#define WAIT_UNINTERRUPTED (1UL << 5)

#define NONE (-1)
#define COUNT(array) (sizeof(array) / sizeof *(array))

// How a call is understood, where that is not simply one event on its path.
enum { OPEN = 1, OPEN_WITH_STRUCT, RENAME, LINK, SOCKET, CONNECT };

// The numbers are positions among the call's arguments. A call with two paths has its second right after its first.
static const struct call {
  int number, kind, folder, path, flags;
} CALLS[] = {
    {SYS_openat, OPEN, 0, 1, 2},
    {SYS_newfstatat, LOOKUP, 0, 1, 3},
    {SYS_statx, LOOKUP, 0, 1, 2},
    {SYS_faccessat, LOOKUP, 0, 1, NONE},
    {CALL_FACCESSAT2, LOOKUP, 0, 1, NONE},
    {SYS_readlinkat, LOOKUP, 0, 1, NONE},
    {SYS_chdir, LOOKUP, NONE, 0, NONE},
    {CALL_OPENAT2, OPEN_WITH_STRUCT, 0, 1, 2},
    {SYS_getdents64, LIST, 0, NONE, NONE},
    {SYS_execve, EXECUTE, NONE, 0, NONE},
    {SYS_execveat, EXECUTE, 0, 1, NONE},
    {SYS_mkdirat, MAKE_FOLDER, 0, 1, NONE},
    {SYS_mknodat, WRITE, 0, 1, NONE},
    {SYS_symlinkat, WRITE, 1, 2, NONE},
    {SYS_truncate, UPDATE, NONE, 0, NONE},
    {SYS_unlinkat, REMOVE, 0, 1, NONE},
    {SYS_renameat, RENAME, 0, 1, NONE},
    {SYS_renameat2, RENAME, 0, 1, NONE},
    {SYS_linkat, LINK, 0, 1, NONE},
    {SYS_uname, MACHINE_NAME, NONE, NONE, NONE},
    {SYS_socket, SOCKET, NONE, NONE, NONE},
    {SYS_connect, CONNECT, NONE, NONE, NONE},
    {CALL_IO_URING_SETUP, BLIND, NONE, NONE, NONE},
    {SYS_chroot, BLIND, NONE, NONE, NONE},
    {SYS_mount, BLIND, NONE, NONE, NONE},
    {SYS_setns, BLIND, NONE, NONE, NONE},
#ifdef SYS_open
    {SYS_open, OPEN, NONE, 0, 1},
    {SYS_creat, WRITE, NONE, 0, NONE},
    {SYS_stat, LOOKUP, NONE, 0, NONE},
    {SYS_lstat, LOOKUP, NONE, 0, NONE},
    {SYS_access, LOOKUP, NONE, 0, NONE},
    {SYS_readlink, LOOKUP, NONE, 0, NONE},
    {SYS_getdents, LIST, 0, NONE, NONE},
    {SYS_mkdir, MAKE_FOLDER, NONE, 0, NONE},
    {SYS_mknod, WRITE, NONE, 0, NONE},
    {SYS_symlink, WRITE, NONE, 1, NONE},
    {SYS_unlink, REMOVE, NONE, 0, NONE},
    {SYS_rmdir, REMOVE, NONE, 0, NONE},
    {SYS_rename, RENAME, NONE, 0, NONE},
    {SYS_link, LINK, NONE, 0, NONE},
#endif
};

// Null once the program has ended, while what it left running is still served.
static FILE *trace;
// Set while a fork server is between two jobs.
static int is_idle;
static uint64_t seen[1 << 14];

static void record(int event, int detail, int process, const char *text) {
  if (trace && !is_idle) fprintf(trace, "%c%c%d %s%c", event, detail, process, text, 0);
}

// Whether this is the first such event on the path. When the table is full, all are taken for new.
static int is_new(int event, const char *path) {
  uint64_t hash = 0xcbf29ce484222325u ^ (uint64_t)event;
  for (; *path; path++) hash = (hash * 0x100000001b3u) ^ (unsigned char)*path;
  for (size_t tries = 0; tries < 16; tries++) {
    uint64_t *slot = &seen[(hash + tries) % COUNT(seen)];
    if (*slot == hash) return 0;
    if (*slot) continue;
    *slot = hash;
    break;
  }
  return 1;
}

// The call has not run yet, so the detail says what it will find.
static void record_path(int event, int process, const char *path) {
  if (event != EXECUTE && !is_new(event, path)) return;
  struct stat status;
  int found = stat(path, &status) ? 'n' : S_ISDIR(status.st_mode) ? 'd' : S_ISREG(status.st_mode) ? 'f' : 'o';
  if (event == EXECUTE && (found != 'f' || access(path, X_OK))) event = LOOKUP;
  record(event, found, process, path);
}

static ssize_t read_memory(int process, uint64_t address, void *into, size_t size) {
  // In two parts, since a read that runs into an unmapped page would otherwise give nothing.
  size_t first = 4096 - address % 4096;
  if (first > size) first = size;
  struct iovec local = {into, size};
  struct iovec remote[] = {{(void *)address, first}, {(void *)(address + first), size - first}};
  ssize_t length = process_vm_readv(process, &local, 1, remote, 2, 0);
  if (length < 0 && errno != EFAULT && errno != ESRCH) record(BLIND, 'm', process, "");
  return length;
}

static int read_text(int process, uint64_t address, char text[PATH_MAX]) {
  for (size_t size = 256; size <= PATH_MAX; size *= 16) {
    ssize_t length = read_memory(process, address, text, size);
    if (length <= 0) return 0;
    if (memchr(text, 0, (size_t)length)) return 1;
  }
  return 0;
}

static ssize_t read_process_link(int process, const char *name, char target[PATH_MAX]) {
  char link[64];
  snprintf(link, sizeof link, "/proc/%d/%s", process, name);
  ssize_t length = readlink(link, target, PATH_MAX - 1);
  if (length >= 0) target[length] = 0;
  return length;
}

// Gives the path that `name` means to the process, starting from one of its descriptors.
static int resolve_name(int process, int folder, const char *name, char path[2 * PATH_MAX]) {
  if (*name == '/') return strcpy(path, name), 1;
  char base[32] = "cwd";
  if (folder != AT_FDCWD) snprintf(base, sizeof base, "fd/%d", folder);
  ssize_t length = read_process_link(process, base, path);
  if (length < 0 && folder == AT_FDCWD) record(BLIND, 'm', process, "");
  if (length < 0 || *path != '/') return 0;
  if (*name) snprintf(path + length, 2 * PATH_MAX - (size_t)length, "/%s", name);
  return 1;
}

static void record_name(int event, int process, int folder, const char *name) {
  char path[2 * PATH_MAX];
  if (resolve_name(process, folder, name, path)) record_path(event, process, path);
}

static void record_start(int process, int detail) {
  char text[PATH_MAX] = "", *argument = NULL;
  read_process_link(process, "exe", text);
  record(STARTED, detail, process, text);
  if (read_process_link(process, "cwd", text) > 0) record(STARTED_IN, '-', process, text);
  snprintf(text, sizeof text, "/proc/%d/cmdline", process);
  FILE *arguments = fopen(text, "r");
  if (!arguments) return;
  for (size_t size = 0; getdelim(&argument, &size, 0, arguments) > 0;) record(ARGUMENT, '-', process, argument);
  free(argument);
  fclose(arguments);
}

// Under a fork server, the trace holds the server's start and then its latest job.
static void take_message(int process, const char *message) {
  static off_t first_job;
  int event = message[0];
  if (event == STARTED) return record_start(process, message[1]);
  if (event == NEXT_JOB) {
    memset(seen, 0, sizeof seen);
    is_idle = fseeko(trace, first_job, SEEK_SET) || ftruncate(fileno(trace), first_job);
    return;
  }
  record(event, message[1], process, message + 2);
  if (event == SERVING) first_job = ftello(trace);
  if (event == SERVING || event == END) fflush(trace), is_idle = 1;
}

static int event_of_open(uint64_t flags) {
  if (flags & (O_PATH | O_DIRECTORY)) return LOOKUP;
  if ((flags & O_ACCMODE) == O_RDONLY && !(flags & O_CREAT)) return READ;
  if (flags & (O_TRUNC | O_EXCL)) return WRITE;
  return (flags & O_APPEND) && (flags & O_ACCMODE) == O_WRONLY ? APPEND : UPDATE;
}

static void observe_connection(int process, uint64_t address, size_t size) {
  struct sockaddr_un peer = {0};
  read_memory(process, address, &peer, size < sizeof peer ? size : sizeof peer - 1);
  // The C library asks the name service cache for user names, which it would otherwise read from files.
  if (peer.sun_family == AF_UNIX && !strstr(peer.sun_path, "/nscd/")) record(BLIND, 'n', process, "");
}

static const struct call *call_of(const struct seccomp_notif *request) {
  for (const struct call *call = CALLS; call < CALLS + COUNT(CALLS); call++) {
    if (request->data.arch == ARCHITECTURE && call->number == request->data.nr) return call;
  }
  return NULL;
}

// Gives the first or the second path of a call.
static int path_of(const struct seccomp_notif *request, const struct call *call, int is_second, char path[2 * PATH_MAX]) {
  int at = call->path + is_second * (call->folder == NONE ? 1 : 2), process = (int)request->pid;
  int folder = call->folder == NONE ? AT_FDCWD : (int)request->data.args[at - 1];
  char name[PATH_MAX];
  if (folder == MESSAGE_DESCRIPTOR || !read_text(process, request->data.args[at], name)) return 0;
  return resolve_name(process, folder, name, path);
}

// Carries a call out on private copies if its effect is to be discarded, and says whether it did.
static int discard(int listener, const struct seccomp_notif *request, long *result) {
  const struct call *call = call_of(request);
  int process = (int)request->pid;
  char path[2 * PATH_MAX], second[2 * PATH_MAX];
  if (!call || call->path == NONE || !path_of(request, call, 0, path)) return 0;
  *result = 0;
  switch (call->kind) {
    case OPEN: {
      int flags = (int)request->data.args[call->flags], event = event_of_open((uint64_t)flags);
      if (event == LOOKUP || (event == READ && !has_copy(path)) || !is_discarded(process, path)) return 0;
      if (event == UPDATE) record_path(READ, process, path);
      return *result = open_copy(listener, request, path, flags), 1;
    }
    case RENAME:
    case LINK:
      if (!path_of(request, call, 1, second) || !is_discarded(process, second)) return 0;
      return *result = rename_copy(path, second), 1;
    case REMOVE:
      return is_discarded(process, path) && (*result = remove_copy(path), 1);
    case MAKE_FOLDER:
    case UPDATE:
      return is_discarded(process, path);
    case WRITE:
      if (!is_discarded(process, path)) return 0;
#ifdef SYS_creat
      if (call->number == SYS_creat) *result = open_copy(listener, request, path, O_WRONLY | O_CREAT | O_TRUNC);
#endif
      return 1;
    default:
      return 0;
  }
}

static void observe(const struct seccomp_notif *request) {
  const __u64 *arguments = request->data.args;
  int process = (int)request->pid;
  const struct call *call = call_of(request);
  if (!call || call->kind == BLIND) {
    if (is_new(BLIND, "")) record(BLIND, 's', process, "");
    return;
  }
  int folder = call->folder == NONE ? AT_FDCWD : (int)arguments[call->folder];
  char name[PATH_MAX] = "";
  if (call->path != NONE && !read_text(process, arguments[call->path], name)) return;
  if (folder == MESSAGE_DESCRIPTOR) {
    if (name[0] && name[1]) take_message(process, name);
    return;
  }

  uint64_t flags = 0;
  switch (call->kind) {
    case OPEN:
      return record_name(event_of_open(arguments[call->flags]), process, folder, name);
    case OPEN_WITH_STRUCT:
      read_memory(process, arguments[call->flags], &flags, sizeof flags);
      return record_name(event_of_open(flags), process, folder, name);
    case RENAME:
    case LINK: {
      record_name(READ, process, folder, name);
      if (call->kind == RENAME) record_name(REMOVE, process, folder, name);
      int next = call->path + 1;
      if (call->folder != NONE) folder = (int)arguments[next++];
      if (read_text(process, arguments[next], name)) record_name(WRITE, process, folder, name);
      return;
    }
    case SOCKET:
      if (arguments[0] == AF_INET || arguments[0] == AF_INET6) record(BLIND, 'n', process, "");
      return;
    case CONNECT:
      return observe_connection(process, arguments[1], arguments[2]);
    case MACHINE_NAME:
      if (read_process_link(process, "exe", name) > 0 && is_new(call->kind, name)) record(call->kind, '-', process, name);
      return;
    default:
      return record_name(call->kind, process, folder, name);
  }
}

// Gives the descriptor on which the calls of this process and its children arrive, or -1.
static int install_filter(void) {
  struct utsname system;
  int major = 0, minor = 0;
  // Before Linux 5.8 a listener is not told when the last process has gone.
  if (uname(&system) || sscanf(system.release, "%d.%d", &major, &minor) != 2 || major * 1000 + minor < 5008) return -1;

  struct sock_filter code[8 + 8 * COUNT(CALLS)], *next = code;
#define STATEMENT(...) (*next++ = (struct sock_filter)BPF_STMT(__VA_ARGS__))
#define JUMP(test, ...) (*next++ = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_K | test, __VA_ARGS__))
#define LOAD(offset) STATEMENT(BPF_LD | BPF_W | BPF_ABS, (unsigned)(offset))
  LOAD(offsetof(struct seccomp_data, arch));
  JUMP(BPF_JEQ, ARCHITECTURE, 1, 0);
  STATEMENT(BPF_RET, SECCOMP_RET_USER_NOTIF);
  LOAD(offsetof(struct seccomp_data, nr));
  for (const struct call *call = CALLS; call < CALLS + COUNT(CALLS); call++) {
    // `fstat` comes in these forms, and names no new path.
    int may_be_fstat = call->kind == LOOKUP && call->flags != NONE;
    int may_be_unwatched = call->folder == 0 && call->path != NONE;
    JUMP(BPF_JEQ, (unsigned)call->number, 0, (unsigned char)(1 + 3 * may_be_fstat + 3 * may_be_unwatched));
    if (may_be_unwatched) {
      LOAD(offsetof(struct seccomp_data, args));
      JUMP(BPF_JEQ, (unsigned)UNWATCHED_DESCRIPTOR, 0, 1);
      STATEMENT(BPF_RET, SECCOMP_RET_ALLOW);
    }
    if (may_be_fstat) {
      LOAD(offsetof(struct seccomp_data, args) + 8 * (size_t)call->flags);
      JUMP(BPF_JSET, AT_EMPTY_PATH, 0, 1);
      STATEMENT(BPF_RET, SECCOMP_RET_ALLOW);
    }
    STATEMENT(BPF_RET, SECCOMP_RET_USER_NOTIF);
  }
  STATEMENT(BPF_RET, SECCOMP_RET_ALLOW);

  struct sock_fprog program = {(unsigned short)(next - code), code};
  // Without SPEC_ALLOW, some kernels slow a filtered process down with a mitigation meant for sandboxes.
  unsigned long flags = SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_SPEC_ALLOW;
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)) return -1;
  long listener = syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags | WAIT_UNINTERRUPTED, &program);
  return (int)(listener >= 0 ? listener : syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &program));
}

// Sends the descriptor over a socket, or with -1 receives one.
static int pass_descriptor(int channel, int descriptor) {
  union {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(sizeof(int))];
  } control = {.header = {.cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS}};
  char byte = 0;
  struct iovec data = {&byte, 1};
  struct msghdr message = {.msg_iov = &data, .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control};
  memcpy(CMSG_DATA(&control.header), &descriptor, sizeof descriptor);
  if (descriptor >= 0) return (int)sendmsg(channel, &message, 0);
  if (recvmsg(channel, &message, 0) > 0) memcpy(&descriptor, CMSG_DATA(&control.header), sizeof descriptor);
  return descriptor;
}

static _Noreturn void run_program(int channel, char **command) {
  int listener = install_filter();
  if (listener >= 0) pass_descriptor(channel, listener);
  close(channel);
  execvp(command[0], command);
  dprintf(fileno(trace), "%c-0 %d%c", NOT_STARTED, errno, 0);
  _exit(127);
}

static void answer(int listener) {
  struct seccomp_notif request = {0};
  if (ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &request)) return;
  struct seccomp_notif_resp response = {.id = request.id};
  long result;
  if (!discards_writes() || !discard(listener, &request, &result)) {
    if (trace) observe(&request);
    response.flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE;
  } else if (result < 0) {
    response.error = (int)result;
  } else {
    response.val = result;
  }
  ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &response);
}

// Whether any process still has the filter.
static int has_users(int listener) {
  struct pollfd watched = {listener, 0, 0};
  return listener >= 0 && poll(&watched, 1, 0) == 0;
}

// A server that outlives the program must not hold the build's pipes open through this process.
static void close_inherited(int first_own) {
  for (int descriptor = 0; descriptor < first_own; descriptor++) close(descriptor);
}

struct outcome {
  int status, lingers;
};

// Writes the program's outcome to `report`. Goes on while any child lives, whose calls would otherwise all fail.
static _Noreturn void supervise(char **command, int report, int first_own) {
  int channel[2];
  sigset_t child_ended, before;
  sigemptyset(&child_ended);
  sigaddset(&child_ended, SIGCHLD);
  sigprocmask(SIG_BLOCK, &child_ended, &before);
  // Only an ancestor may read a process's memory, so orphans have to stay below this one.
  prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0);
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, channel)) _exit(1);
  pid_t program = fork();
  if (program < 0) _exit(1);
  if (program == 0) {
    sigprocmask(SIG_SETMASK, &before, NULL);
    run_program(channel[1], command);
  }
  // Out of the group that an interrupted build kills, for the sake of those servers.
  setsid();
  close(channel[1]);
  close_inherited(first_own);
  int listener = pass_descriptor(channel[0], -1);
  if (listener < 0) record(BLIND, 'k', 0, "");
  else ioctl(listener, SET_LISTENER_FLAGS, WAKE_ON_SAME_PROCESSOR);

  struct pollfd watched[] = {{listener, POLLIN, 0}, {signalfd(-1, &child_ended, 0), POLLIN, 0}};
  while (trace || has_users(listener)) {
    if (poll(watched, COUNT(watched), -1) < 0) continue;
    if (watched[0].revents & POLLIN) answer(listener);
    else if (watched[0].revents) watched[0].fd = -1;
    struct signalfd_siginfo ignored;
    if (!watched[1].revents || read(watched[1].fd, &ignored, sizeof ignored) < 0) continue;
    struct outcome outcome = {0, 0};
    int status, has_ended = 0;
    for (pid_t ended; (ended = waitpid(-1, &status, WNOHANG)) > 0;) {
      if (ended == program) outcome.status = status, has_ended = 1;
    }
    if (!has_ended) continue;
    // Orphans are children of this process, so any child that is left is still at work.
    outcome.lingers = waitpid(-1, &status, WNOHANG) >= 0;
    if (outcome.lingers) record(BLIND, 'd', 0, "");
    record(END, '-', 0, "");
    fclose(trace);
    trace = NULL;
    signal(SIGPIPE, SIG_IGN);
    if (write(report, &outcome, sizeof outcome) < 0) close(report);
  }
  _exit(0);
}

int main(int count, char **arguments) {
  int report[2];
  struct outcome outcome;
  if (count < 3) return 2;
  trace = fopen(arguments[1], "we");
  pid_t supervisor = trace && !pipe2(report, O_CLOEXEC) ? fork() : -1;
  if (supervisor == 0) supervise(arguments + 2, report[1], fileno(trace));
  if (supervisor < 0) {
    // A trace without its last record says that nothing was seen.
    execvp(arguments[2], arguments + 2);
    return perror(arguments[2]), 127;
  }
  close(report[1]);
  if (read(report[0], &outcome, sizeof outcome) != sizeof outcome) return fputs("rabi's tracer was killed\n", stderr), 125;
  // So that no zombie is left to an init that may not reap it, and `time` counts the tools.
  if (!outcome.lingers) waitpid(supervisor, NULL, 0);
  int status = outcome.status;
  if (WIFEXITED(status)) return WEXITSTATUS(status);
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  raise(WTERMSIG(status));
  return 128 + WTERMSIG(status);
}
