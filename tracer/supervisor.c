// supervisor TRACE PROGRAM [ARGUMENT...]: runs a program, and writes to TRACE what it and its children used.
//
// A seccomp filter holds each system call of interest until this process has noted it (calls.c), and ptrace follows
// forks, programs and signals (threads.c). Neither takes a privilege. This observes well-meaning tools; it is no sandbox.
#include "supervisor.h"

#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/timerfd.h>

int listener = -1;
const char *target_folder, *discard_folder;
// This is null once the program has ended, while what it left running is still served.
static FILE *trace;
static sigset_t given_mask;

void record(int event, int detail, int process, const char *text) {
  if (trace) fprintf(trace, "%c%c%d %s%c", event, detail, process, text, 0);
}

void let_through(uint64_t request) { ioctl(listener, SEND_RESPONSE, &(struct response){request, 0, 0, CONTINUE_CALL}); }

// Sends a descriptor over a socket, or a negative errno in its place. With `is_sender` 0 it receives either.
static int pass_descriptor(int channel, int is_sender, int descriptor) {
  union {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(sizeof(int))];
  } control = {.header = {.cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS}};
  struct iovec data = {&descriptor, sizeof descriptor};
  struct msghdr message = {.msg_iov = &data, .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control};
  memcpy(CMSG_DATA(&control.header), &descriptor, sizeof descriptor);
  if (is_sender && descriptor < 0) message.msg_controllen = 0;
  if (is_sender) return (int)sendmsg(channel, &message, OWN_MESSAGE_FLAGS);
  if (recvmsg(channel, &message, 0) <= 0 || (descriptor >= 0 && !message.msg_controllen)) return -EIO;
  if (descriptor >= 0) memcpy(&descriptor, CMSG_DATA(&control.header), sizeof descriptor);
  return descriptor;
}

static _Noreturn void run_program(int channel, char **command) {
  char byte;
  pass_descriptor(channel, 1, install_filter());
  // The supervisor closes the channel once it follows this process.
  if (read(channel, &byte, 1) < 0) _exit(127);
  sigprocmask(SIG_SETMASK, &given_mask, NULL);
  execvp(command[0], command);
  dprintf(fileno(trace), "%c-0 %d%c", NOT_STARTED, errno, 0);
  _exit(127);
}

static void attach(int channel, int program) {
  char reason[256] = "";
  listener = pass_descriptor(channel, 0, -1);
  if (listener == -EBUSY) strcpy(reason, "another program, such as an outer rabi or WSL, has the one seccomp listener that Linux allows");
  else if (listener == -ENOTSUP) strcpy(reason, "tracing needs Linux 5.8 or later");
  else if (listener < 0) snprintf(reason, sizeof reason, "this system refuses a seccomp listener (%s)", strerror(-listener));
  else if (follow(program)) snprintf(reason, sizeof reason, "this system, or a debugger around rabi, refuses ptrace (%s)", strerror(errno));
  if (*reason) record(BLIND, 'k', 0, reason);
  ioctl(listener, SET_LISTENER_FLAGS, WAKE_ON_SAME_PROCESSOR);
  close(channel);
}

static void end_trace(int lingers) {
  if (lingers) record(BLIND, 'd', 0, "it left a process running");
  // A write that failed, as on a full disk, has left a hole, and then the trace must not look whole.
  if (!fflush(trace) && !ferror(trace)) record(END, '-', 0, "");
  fclose(trace);
  trace = NULL;
}

struct outcome {
  int status, lingers;
};

// Writes the program's outcome to `report`. It goes on while any child lives, whose calls would otherwise all fail.
static _Noreturn void supervise(char **command, int report) {
  int channel[2];
  sigset_t child_changed;
  sigemptyset(&child_changed);
  sigaddset(&child_changed, SIGCHLD);
  // Only an ancestor may read a process's memory, so orphans have to stay below this one.
  prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0);
  int signals = signalfd(-1, &child_changed, SFD_CLOEXEC);
  pid_t program = signals < 0 || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, channel) ? -1 : fork();
  if (program < 0) _exit(1);
  if (program == 0) close(channel[0]), run_program(channel[1], command);
  // This leaves the group that rabi pauses and kills, and the pipes that it waits on, for the sake of such children.
  setsid();
  close(channel[1]);
  for (int descriptor = 0; descriptor < fileno(trace); descriptor++) close(descriptor);
  attach(channel[0], program);

  struct outcome outcome = {-1, 0};
  int grace = timerfd_create(CLOCK_MONOTONIC, 0);
  for (struct pollfd watched[] = {{listener, POLLIN, 0}, {signals, POLLIN, 0}, {grace, POLLIN, 0}};;) {
    if (poll(watched, COUNT(watched), -1) < 0) continue;
    struct request request = {0};
    if (watched[0].revents & POLLIN) {
      if (!ioctl(listener, RECEIVE_REQUEST, &request)) answer(&request);
    } else if (watched[0].revents) watched[0].fd = -1;
    struct signalfd_siginfo ignored;
    int is_grace_over = grace < 0 || watched[2].revents;
    if (watched[1].revents ? read(signals, &ignored, sizeof ignored) < 0 : !watched[2].revents) continue;
    int status, changed;
    while ((changed = waitpid(-1, &status, WNOHANG | __WALL)) > 0) {
      handle_status(changed, status);
      if (changed != program || outcome.status >= 0 || WIFSTOPPED(status)) continue;
      outcome.status = status;
      // A child that the program has just killed needs a moment to end, and is not left running.
      timerfd_settime(grace, 0, &(struct itimerspec){.it_value.tv_nsec = 200 * 1000 * 1000}, NULL);
    }
    // Orphans are children of this process, so all have ended only when it has no child left.
    outcome.lingers = changed == 0;
    if (trace && outcome.status >= 0 && (!outcome.lingers || is_grace_over)) {
      watched[2].fd = -1;
      end_trace(outcome.lingers);
      if (write(report, &outcome, sizeof outcome) < 0) close(report);
    }
    if (!outcome.lingers) _exit(0);
  }
}

// These settings are for the supervisor alone, and the program does not get them.
static const char *take_setting(const char *name) {
  const char *value = getenv(name);
  unsetenv(name);
  return value && *value ? value : NULL;
}

int main(int count, char **arguments) {
  int report[2];
  struct outcome outcome;
  sigset_t all;
  if (count < 3) return 2;
  target_folder = take_setting("RABI_TRACED_TARGET");
  discard_folder = take_setting("RABI_DISCARD");
  // A signal to the group is meant for the program, and this process ends when and as the program does.
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, &given_mask);
  trace = fopen(arguments[1], "we");
  pid_t supervisor = trace && !pipe2(report, O_CLOEXEC) ? fork() : -1;
  if (supervisor == 0) supervise(arguments + 2, report[1]);
  if (supervisor < 0) {
    // A trace without its last record says that nothing was seen.
    sigprocmask(SIG_SETMASK, &given_mask, NULL);
    execvp(arguments[2], arguments + 2);
    return perror(arguments[2]), 127;
  }
  close(report[1]);
  if (read(report[0], &outcome, sizeof outcome) != sizeof outcome) return fputs("rabi's tracer was killed\n", stderr), 125;
  // Waiting leaves no zombie to an init that may not reap it, and lets `time` count the tools.
  if (!outcome.lingers) waitpid(supervisor, NULL, 0);
  if (WIFEXITED(outcome.status)) return WEXITSTATUS(outcome.status);
  int fatal = WTERMSIG(outcome.status);
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  sigdelset(&all, fatal);
  sigprocmask(SIG_SETMASK, &all, NULL);
  raise(fatal);
  return 128 + fatal;
}
