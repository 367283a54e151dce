// Preloaded into a compiler, this holds it just before `main` and runs each of rabi's requests in a fork of it.
// Loading and setting up LLVM is then paid for once, where it would be up to half of every small compile.
//
// It runs under the supervisor, and takes one request at a time, so that all that is traced belongs to that one.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "jobs.h"
#include "protocol.h"

typedef int main_function(int, char **, char **);

static main_function *tool_main;

static void tell_supervisor(char event, char detail) {
  syscall(SYS_faccessat, MESSAGE_DESCRIPTOR, (char[]){event, detail, 0}, 0);
}

// Orphans are children of this process, so any child that is left is still at work.
static void end_job(void) {
  if (waitpid(-1, NULL, WNOHANG) >= 0) tell_supervisor(BLIND, 'd');
  tell_supervisor(END, '-');
}

static int serve(int count, char **arguments, char **variables) {
  (void)count, (void)arguments, (void)variables;
  const char *is_single_threaded = dlsym(RTLD_DEFAULT, "__libc_single_threaded");
  void (*adopt_environment)(void) = (void (*)(void))dlsym(RTLD_DEFAULT, "rabi_adopt_environment");
  // A fork would lack the other threads. rabi then starts the tool in the usual way.
  if (!is_single_threaded || !*is_single_threaded || !adopt_environment) _exit(1);
  prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0);
  tell_supervisor(SERVING, '-');

  struct request request = serve_jobs(end_job);
  adopt_environment();
  tell_supervisor(NEXT_JOB, '-');
  close(request.failure);
  errno = 0;
  return tool_main(request.count, request.arguments, request.variables);
}

// glibc runs all constructors, and then the function that it is given here.
int __libc_start_main(main_function *own, int count, char **arguments, void *init, void *fini, void *unload, void *stack) {
  tool_main = own;
  __typeof__(&__libc_start_main) start = (__typeof__(start))dlsym(RTLD_NEXT, "__libc_start_main");
  // The supervisor is started with the same variables.
  int is_tool = count == 2 && !strcmp(arguments[1], "--rabi-fork-server");
  return start(is_tool ? serve : own, count, arguments, init, fini, unload, stack);
}
