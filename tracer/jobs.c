// Starts programs as rabi asks, and passes their output on.
//
// Each program gets a session of its own. All numbers are 32 bits wide, in the machine's order. A request on standard
// input is an id, the number of arguments and a length, and then texts that each end in a NUL: those of `enum word`, the
// arguments, and the variables. A frame on standard output is an id, a kind and a length, and then that many bytes.
#define _GNU_SOURCE
#include "jobs.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

// STARTED has the process id, NOT_STARTED an errno, and ENDED the wait status, once both streams are closed too.
enum { STARTED, OUT, ERR, ENDED, NOT_STARTED };

// The file for standard output and the jobserver's named pipe may be empty.
enum word { FOLDER, OUT_FILE, JOBSERVER, PROGRAM };
// The descriptors that a program gets for the jobserver.
enum { TAKE_TOKEN = 3, RETURN_TOKEN };

static struct job {
  uint32_t id;
  int process, status, streams[2];
} *jobs;
static size_t job_count;
static sigset_t child_ended;

static void *present(void *memory) {
  if (!memory) _exit(1);
  return memory;
}

// Either fails only when rabi has gone.
static void read_all(void *into, size_t size) {
  for (ssize_t done; size > 0; into = (char *)into + done, size -= (size_t)done)
    if ((done = read(0, into, size)) <= 0) _exit(0);
}

static void send_frame(uint32_t id, uint32_t kind, const void *data, uint32_t length) {
  static uint32_t frame[3 + 16384];
  frame[0] = id, frame[1] = kind, frame[2] = length;
  memcpy(frame + 3, data, length);
  const char *next = (const char *)frame;
  for (ssize_t done, left = 12 + length; left > 0; next += done, left -= done)
    if ((done = write(1, next, (size_t)left)) <= 0) _exit(0);
}

void fail_job(const struct request *request) { _exit(write(request->failure, &errno, sizeof errno) < 0 ? 126 : 127); }

static void enter_job(const struct request *request, char **words, int out, int err) {
  sigprocmask(SIG_UNBLOCK, &child_ended, NULL);
  setsid();
  if (*words[OUT_FILE]) close(out), out = open(words[OUT_FILE], O_WRONLY | O_CREAT | O_TRUNC, 0666);
  int nothing = open("/dev/null", O_RDONLY);
  if (out < 0 || dup2(nothing, 0) != 0 || dup2(out, 1) != 1 || dup2(err, 2) != 2 || chdir(words[FOLDER])) fail_job(request);
  close(nothing), close(out), close(err);
  int tokens = open(words[JOBSERVER], O_RDWR);
  if (tokens < 0) close(TAKE_TOKEN), close(RETURN_TOKEN);
  else dup2(tokens, TAKE_TOKEN), dup2(tokens, RETURN_TOKEN), close(tokens);
  environ = request->variables;
}

// True in the new process.
static int start_job(struct request *request) {
  uint32_t header[3];
  read_all(header, sizeof header);
  char *text = present(malloc(header[2])), **words = present(calloc((size_t)header[2] + 2, sizeof *words));
  read_all(text, header[2]);
  size_t count = 0, end_of_arguments = PROGRAM + header[1];
  for (char *word = text; word < text + header[2]; word += strlen(word) + 1) {
    if (count == end_of_arguments) count++;
    words[count++] = word;
  }

  int out[2] = {-1, -1}, err[2] = {-1, -1}, failure[2] = {-1, -1}, cause = 0;
  int process = pipe2(out, O_CLOEXEC) || pipe2(err, O_CLOEXEC) || pipe2(failure, O_CLOEXEC) ? -1 : fork();
  if (process == 0) {
    *request = (struct request){(int)header[1], words + PROGRAM, words + end_of_arguments + 1, failure[1]};
    close(out[0]), close(err[0]), close(failure[0]);
    enter_job(request, words, out[1], err[1]);
    return 1;
  }
  if (process < 0) cause = errno;
  close(out[1]), close(err[1]), close(failure[1]);
  // The pipe closes without a word once the program has taken the child's place.
  if (cause || read(failure[0], &cause, sizeof cause) > 0) {
    close(out[0]), close(err[0]);
    send_frame(header[0], NOT_STARTED, &cause, sizeof cause);
  } else {
    jobs = present(realloc(jobs, (job_count + 1) * sizeof *jobs));
    jobs[job_count++] = (struct job){header[0], process, -1, {out[0], err[0]}};
    send_frame(header[0], STARTED, &process, sizeof process);
  }
  close(failure[0]);
  free(text), free(words);
  return 0;
}

static void pass_on(struct job *job, int stream) {
  static char bytes[65536];
  ssize_t length = read(job->streams[stream], bytes, sizeof bytes);
  if (length > 0) return send_frame(job->id, OUT + (uint32_t)stream, bytes, (uint32_t)length);
  close(job->streams[stream]);
  job->streams[stream] = -1;
}

static void report_ended(void (*on_end)(void)) {
  for (int status, process; (process = waitpid(-1, &status, WNOHANG)) > 0;) {
    for (size_t at = 0; at < job_count; at++)
      if (jobs[at].process == process && jobs[at].status < 0) jobs[at].status = status;
  }
  for (size_t at = job_count; at-- > 0;) {
    if (jobs[at].status < 0 || jobs[at].streams[0] >= 0 || jobs[at].streams[1] >= 0) continue;
    if (on_end) on_end();
    send_frame(jobs[at].id, ENDED, &jobs[at].status, sizeof jobs[at].status);
    jobs[at] = jobs[--job_count];
  }
}

struct request serve_jobs(void (*on_end)(void)) {
  // So that nothing else comes to lie there.
  dup2(2, TAKE_TOKEN), dup2(2, RETURN_TOKEN);
  sigemptyset(&child_ended);
  sigaddset(&child_ended, SIGCHLD);
  sigprocmask(SIG_BLOCK, &child_ended, NULL);
  int signals = signalfd(-1, &child_ended, SFD_CLOEXEC);
  for (struct pollfd *watched = NULL; signals >= 0;) {
    size_t count = 2 + 2 * job_count;
    watched = present(realloc(watched, count * sizeof *watched));
    for (size_t at = 0; at < count; at++)
      watched[at] = (struct pollfd){at == 0 ? 0 : at == 1 ? signals : jobs[at / 2 - 1].streams[at % 2], POLLIN, 0};
    if (poll(watched, count, -1) < 0) continue;
    for (size_t at = 2; at < count; at++)
      if (watched[at].revents) pass_on(&jobs[at / 2 - 1], (int)(at % 2));
    struct signalfd_siginfo ignored;
    if (watched[1].revents && read(signals, &ignored, sizeof ignored) < 0) break;
    report_ended(on_end);
    struct request request;
    if (watched[0].revents && start_job(&request)) return close(signals), request;
  }
  _exit(1);
}
