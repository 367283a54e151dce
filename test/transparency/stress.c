// stress SEED: threads make seeded random calls under a fast timer whose handler does not ask for restarts.
// Each prints a digest of all results and errnos, which depends on nothing but the seed.
#define _GNU_SOURCE
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { THREADS = 4, STEPS = 1200 };
static int ticks, queued_sum, sent_sum;
static char *self;

static void on_tick(int number) {
  int saved = errno;
  // A handler makes traced calls too, in the middle of others.
  if (access("/", F_OK) || time(NULL) < number) abort();
  __atomic_add_fetch(&ticks, 1, __ATOMIC_RELAXED);
  errno = saved;
}

static void on_queued(int number, siginfo_t *info, void *context) {
  (void)number, (void)context;
  __atomic_add_fetch(&queued_sum, info->si_value.sival_int, __ATOMIC_RELAXED);
}

static int status_of(pid_t child) {
  int status;
  while (waitpid(child, &status, 0) < 0)
    if (errno != EINTR) abort();
  return status;
}

// A signal that the tracer holds back must not leave a trace in the mask of a thread or of its children.
static int is_blocking(void) {
  sigset_t mask;
  pthread_sigmask(SIG_BLOCK, NULL, &mask);
  return sigismember(&mask, SIGTERM);
}

static long opened(int descriptor) { return descriptor < 0 ? -1 : close(descriptor); }

static long step(unsigned choice, const char *name, const char *other) {
  struct stat status;
  struct utsname system;
  char text[64], *again[] = {self, "child", NULL};
  pid_t child;
  switch (choice % 16) {
    case 0: return opened(open(name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644));
    case 1: return opened(open(name, O_RDONLY | O_CLOEXEC));
    case 2: return stat(name, &status) ?: (long)(status.st_mode & S_IFMT);
    case 3: return access(name, X_OK);
    case 4: return rename(name, other);
    case 5: return unlink(name);
    case 6: return mkdir(name, 0755);
    case 7: return rmdir(name);
    case 8: return symlink(strchr(other, '/') + 1, name);
    case 9: return readlink(name, text, sizeof text);
    case 10: return uname(&system) + (getuid() == geteuid()) + is_blocking();
    case 11: return (getenv(name) != NULL) + (getenv("PATH") != NULL);
    case 12:
      __atomic_add_fetch(&sent_sum, (int)(choice % 1000), __ATOMIC_RELAXED);
      return sigqueue(getpid(), SIGRTMIN, (union sigval){.sival_int = (int)(choice % 1000)});
    case 13:
      if (choice % 5) return 0;
      if ((child = fork()) == 0) _exit(getenv("HOME") && choice % 3 ? execvp(self, again) : raise(SIGTERM));
      return status_of(child);
    case 14: return choice % 5 ? 0 : posix_spawnp(&child, self, NULL, NULL, again, environ) ?: status_of(child);
    default: {
      DIR *folder = opendir(name);
      long count = 0;
      while (folder && readdir(folder)) count++;
      return folder ? count + closedir(folder) : -1;
    }
  }
}

static void *work(void *start) {
  unsigned seed = (unsigned)(uintptr_t)start, own = seed;
  uint64_t digest = 0;
  char name[32], other[32];
  snprintf(name, sizeof name, "%u", own);
  mkdir(name, 0755);
  for (int at = 0; at < STEPS; at++) {
    snprintf(name, sizeof name, "%u/%d", own, rand_r(&seed) % 6);
    snprintf(other, sizeof other, "%u/%d", own, rand_r(&seed) % 6);
    long result = step((unsigned)rand_r(&seed) >> 4, name, other);
    digest = digest * 1000003 + (uint64_t)(result < 0 ? -errno : result);
  }
  return (void *)digest;
}

int main(int count, char **arguments) {
  if (count != 2 || !strcmp(arguments[1], "child")) return 7 + is_blocking();
  self = arguments[0];
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_tick}, NULL);
  sigaction(SIGRTMIN, &(struct sigaction){.sa_sigaction = on_queued, .sa_flags = SA_SIGINFO}, NULL);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 700}, {0, 700}}, NULL);
  pthread_t threads[THREADS];
  for (int at = 0; at < THREADS; at++) pthread_create(&threads[at], NULL, work, (void *)(atol(arguments[1]) * THREADS + at));
  // With the signals blocked here, they all go to the threads at work.
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, &before);
  for (int at = 0; at < THREADS; at++) {
    void *digest;
    pthread_join(threads[at], &digest);
    printf("%p\n", digest);
  }
  setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  printf("%s, %s\n", ticks ? "ticked" : "no tick", queued_sum == sent_sum ? "no signal lost" : "signals lost");
}
