// Follows every thread with ptrace, which reports forks, new programs and signals.
//
// A call that waits for the seccomp listener can be interrupted by a signal, and would then fail with EINTR, which no
// program expects of `stat`. So such a signal is held back until the call has been made again and has returned.
// A thread can have only one tracer, so it is handed over when a debugger or a leak checker asks for it.
#include "supervisor.h"

#include <elf.h>
#include <sys/user.h>

// C libraries differ in which of ptrace's names they have, and in the types of its arguments.
enum { PEEK = 2, CONTINUE = 7, DETACH = 17, RUN_TO_CALL = 24, EVENT_MESSAGE = 0x4201, REGISTERS = 0x4204, SET_REGISTERS };
enum { SEIZE = 0x4206, INTERRUPT, LISTEN, GET_MASK = 0x420a, SET_MASK };
enum { MARK_CALL_STOPS = 1, FOLLOW_FORKS = 2 | 4 | 8, REPORT_EXEC = 16, REPORT_EXIT = 64, KILL_ON_EXIT = 1 << 20 };
enum { EXEC_EVENT = 4, EXIT_EVENT = 6, STOP_EVENT = 128, CALL_STOP = SIGTRAP | 0x80 };
// The kernel's own results for a call that is made again, unless a handler runs that does not ask for that.
enum { RESTART_IF_ASKED = -512, RESTART_UNLESS_HANDLED = -514 };
#define PTRACE(request, id, address, data) syscall(SYS_ptrace, (long)(request), (long)(id), (long)(address), (long)(data))

static struct thread *threads;
static uint64_t last_image;

struct thread *find_thread(int id) {
  struct thread *thread = threads;
  while (thread && thread->id != id) thread = thread->next;
  return thread;
}

static struct thread *add_thread(int id, int process) {
  struct thread *leader = find_thread(process), *thread = malloc(sizeof *thread);
  if (!thread) _exit(1);
  *thread = (struct thread){.next = threads, .id = id, .process = process, .image = leader ? leader->image : ++last_image};
  return threads = thread;
}

static void forget(struct thread *thread) {
  struct thread **link = &threads;
  if (!thread) return;
  while (*link != thread) link = &(*link)->next;
  *link = thread->next;
  if (thread->is_wanted) let_through(thread->debugger_request);
  free(thread);
}

int follow(int process) {
  add_thread(process, process);
  return (int)PTRACE(SEIZE, process, 0, MARK_CALL_STOPS | FOLLOW_FORKS | REPORT_EXEC | REPORT_EXIT | KILL_ON_EXIT);
}

int hand_over(int id, uint64_t request) {
  char program[PATH_MAX];
  struct thread *thread = find_thread(id);
  // A main thread that has ended before the others has no program, and would never stop.
  if (!thread || read_process_link(id, "exe", program) < 0 || PTRACE(INTERRUPT, id, 0, 0)) return 0;
  if (thread->is_wanted) let_through(thread->debugger_request);
  thread->debugger_request = request;
  return thread->is_wanted = 1;
}

static void record_parent(int event, int process) {
  char text[16];
  snprintf(text, sizeof text, "%d", status_field(process, "PPid: %d"));
  record(event, '-', process, text);
}

// This fails for a 32-bit program, whose registers are fewer.
static int read_registers(int id, struct user_regs_struct *registers) {
  struct iovec place = {registers, sizeof *registers};
  return !PTRACE(REGISTERS, id, NT_PRSTATUS, &place) && place.iov_len == sizeof *registers;
}

static void record_program(int process) {
  char text[PATH_MAX], *argument = NULL;
  struct user_regs_struct registers;
  if (!read_registers(process, &registers)) record(BLIND, 's', process, "it ran a 32-bit program");
  if (read_process_link(process, "exe", text) < 0) record(BLIND, 'm', process, "it ran a program that rabi may not look into");
  record(STARTED, '-', process, text);
  record_parent(PARENT, process);
  if (read_process_link(process, "cwd", text) > 0) record(STARTED_IN, '-', process, text);
  FILE *arguments = open_process_file(process, "cmdline");
  for (size_t size = 0; arguments && getdelim(&argument, &size, 0, arguments) > 0;) record(ARGUMENT, '-', process, argument);
  free(argument);
  if (arguments) fclose(arguments);
}

// Whether the signal that the thread is about to get has come while its call waited for the listener.
static int has_broken_wait(struct thread *thread) {
  struct user_regs_struct now;
  if (!read_registers(thread->id, &now)) return 0;
#ifdef __x86_64__
  if ((long)now.orig_rax < 0) return 0;
  // Under ptrace even an ignored signal wakes a thread, and calls such as `epoll_wait` then give up.
  if ((long)now.rax == -EINTR && now.orig_rax != SYS_close) {
    now.rax = (unsigned long long)RESTART_UNLESS_HANDLED;
    PTRACE(SET_REGISTERS, thread->id, NT_PRSTATUS, (&(struct iovec){&now, sizeof now}));
  }
  uint64_t arguments[] = {now.rdi, now.rsi, now.rdx, now.r10, now.r8, now.r9};
  return (long)now.rax == RESTART_IF_ASKED && waits_only_for_listener(thread, (int)now.orig_rax, arguments);
#else
  // Here the kernel has already stepped back to the `svc` instruction of an interrupted call.
  uint64_t code = 0, arguments[6];
  memcpy(arguments, now.regs, sizeof arguments);
  PTRACE(PEEK, thread->id, now.pc, &code);
  return (uint32_t)code == 0xd4000001 && waits_only_for_listener(thread, (int)now.regs[8], arguments);
#endif
}

static void put_mask_back(struct thread *thread) {
  PTRACE(SET_MASK, thread->id, sizeof thread->mask, &thread->mask);
  thread->stops_left = 0;
}

void handle_status(int id, int status) {
  struct thread *thread = find_thread(id);
  if (!WIFSTOPPED(status)) return forget(thread);
  if (!thread) {
    thread = add_thread(id, status_field(id, "Tgid: %d"));
    if (thread->process == id) record_parent(FORKED, id);
  }
  int event = status >> 16, signal = WSTOPSIG(status), delivered = event || signal == CALL_STOP ? 0 : signal;
  if (event == EXEC_EVENT) {
    // The thread that made the call has taken the id of its process.
    unsigned long former = 0;
    PTRACE(EVENT_MESSAGE, id, 0, &former);
    struct thread *caller = find_thread((int)former);
    if (caller && caller != thread) forget(thread), thread = caller, thread->id = id;
    thread->image = ++last_image;
    thread->code_end = 0;
    record_program(id);
  }
  // A thread is let go as it exits. A parent cannot reap a traced child before its tracer has, though a pidfd says that
  // the child has ended, which tokio trusts.
  if (thread->is_wanted || event == EXIT_EVENT) {
    if (thread->stops_left) put_mask_back(thread);
    PTRACE(DETACH, id, 0, delivered);
    return forget(thread);
  }
  if (signal == CALL_STOP && thread->stops_left && --thread->stops_left == 0) put_mask_back(thread);
  if (delivered && !thread->stops_left && has_broken_wait(thread) && !PTRACE(GET_MASK, id, sizeof thread->mask, &thread->mask)) {
    // The kernel queues a blocked signal again and repeats the call, which then stops at its entry and at its exit.
    PTRACE(SET_MASK, id, sizeof thread->mask, &(uint64_t){UINT64_MAX});
    thread->stops_left = 2;
  }
  int is_paused = event == STOP_EVENT && signal != SIGTRAP;
  PTRACE(is_paused ? LISTEN : thread->stops_left ? RUN_TO_CALL : CONTINUE, id, 0, delivered);
}
